"""Mine the real Best Buy log, and print the funnel and a fixed sample of projections to judge."""

import json
import random
import sys
import tempfile
from pathlib import Path

import hucrf
from benchmarks import common

SAMPLE = 200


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
    print(f"\n{SAMPLE} of the {len(spans):,} projected spans:\n")
    for text, span in random.Random(0).sample(spans, SAMPLE):
        print(f"{text[: span.start]}[{span.text}]{span.label}{text[span.end :]}")
