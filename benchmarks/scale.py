"""Peak memory on two million generated queries: as weak examples, and in a round."""

import json
import random
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import hucrf
from benchmarks import common
from benchmarks.movie_data import source

COUNT = 2_000_000


def generated() -> Iterator[dict[str, object]]:
    """MIT Movie's training queries, with slot values drawn anew."""
    records, rng, values = hucrf.datasets.load("mit_movie"), random.Random(0), {}
    for span in (span for record in records for span in record.spans):
        values.setdefault(span.label, []).append(span.text)
    for _ in range(COUNT):
        record, text, spans, end = rng.choice(records), "", [], 0
        for span in record.spans:
            text, value, end = (
                text + record.text[end : span.start],
                rng.choice(values[span.label]),
                span.end,
            )
            spans.append({"start": len(text), "end": len(text) + len(value), "label": span.label})
            text += value
        yield {"text": text + record.text[end:], "spans": spans}


def measured(name: str, workdir: Path, *flags: object) -> list[object]:
    labels = ["--labelled", source("labelled_500_0.bio"), "--workdir", workdir]
    seconds, peak = common.process_cost(sys.executable, "-m", "hucrf", "train", *labels, *flags)
    return [name, peak, f"{seconds:.0f}"]


def rows(folder: Path) -> Iterator[list[object]]:
    weak, raw = folder / "weak.jsonl", folder / "raw.txt"
    with weak.open("w") as records, raw.open("w") as texts:
        for number, record in enumerate(generated()):
            # One more word gives the vocabulary a tail, and keeps the queries distinct.
            record["text"] += f" w{number % 20_011}"
            records.write(json.dumps({**record, "partial": True}) + "\n")
            texts.write(f"{record['text']}\n")
    yield measured(
        "An epoch over weak examples", folder / "a", "--labelled", weak, "--config.train.epochs=1"
    )
    changes = {
        "rounds.count": 1,
        "rounds.max_queries": COUNT,
        "rounds.sweeps": 2,
    }
    flags = [f"--config.{key}={value}" for key, value in changes.items()]
    yield measured(
        "A round of SSL-MTR", folder / "b", "--unlabelled", raw, "--preset=ssl_mtr", *flags
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        common.table([f"{COUNT:,} generated queries", "Peak GB", "Seconds"], rows(Path(folder)))
