"""Mine the real Best Buy log, and print the funnel and a fixed sample of projections to judge."""

import hashlib
import json
import random
import sys
import tempfile
from pathlib import Path

import hucrf
from benchmarks import common

SAMPLE = 200
# Model-labelled verdicts on the sample with this checksum, by line number from 1.
JUDGED = "c0bc16a0c6c1b745"
WRONG_TYPE = "1 30 34 43 48 60 113 117 152 154"
WRONG_EDGES = (
    "12 13 21 22 26 39 59 63 74 76 98 114 116 120 121 124 132 135 148 158 161 168 170 179 182"
)


def main() -> None:
    log = [
        hucrf.datasets.path(f"clicks/bestbuy_xbox/{name}")
        for name in ("train_part1.csv", "train_part2.csv", "sku_name.tsv")
    ]
    catalog = hucrf.datasets.path("catalogs/video_games/Video_Games_Sales_as_at_22_Dec_2016.csv")
    slots = {
        "Name": "title",
        "Year_of_Release": "year",
        "Genre": "genre",
        "Publisher": "maker",
        "Developer": "maker",
        "Platform": "platform",
    }
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--clicks", log[0], "--clicks", log[1], "--aliases", log[2], "--catalog", catalog]
        flags += [f"--map={column}={slot}" for column, slot in slots.items()]
        flags += ["--output", Path(folder, "mined"), "--funnel", Path(folder, "funnel")]
        common.process_seconds(sys.executable, "-m", "hucrf", "mine", *flags)
        funnel = json.loads(Path(folder, "funnel").read_text())
        spans = [
            (r.text, span) for r in hucrf.read_labelled(Path(folder, "mined")) for span in r.spans
        ]
    common.table(["Best Buy", "Count"], ([name, f"{count:,}"] for name, count in funnel.items()))
    lines = [
        f"{text[: span.start]}[{span.text}]{span.label}{text[span.end :]}"
        for text, span in random.Random(1).sample(spans, SAMPLE)
    ]
    print(f"\n{SAMPLE} of the {len(spans):,} projected spans:\n", *lines, sep="\n")
    if hashlib.sha256("\n".join(lines).encode()).hexdigest().startswith(JUDGED):
        typed = SAMPLE - len(WRONG_TYPE.split())
        common.table(
            ["Right type", "Right type and edges"], [[typed, typed - len(WRONG_EDGES.split())]]
        )
    else:
        print("\nThis sample differs from the one that was judged, so it needs judging anew.")
