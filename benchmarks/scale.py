"""Peak memory on two million generated queries: as weak examples, and in a round."""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import hucrf
from benchmarks import common
from benchmarks.few_labels import source

COUNT = 2_000_000


def generated() -> Iterator[dict[str, object]]:
    """MIT Movie's training queries, with slot values drawn anew and other words unlabelled."""
    records, rng, values = hucrf.datasets.load("mit_movie"), random.Random(0), {}
    for span in (span for record in records for span in record.spans):
        values.setdefault(span.label, []).append(span.text)
    for number in range(COUNT):
        record, text, spans, end = rng.choice(records), "", [], 0
        for span in record.spans:
            text, value, end = (
                text + record.text[end : span.start],
                rng.choice(values[span.label]),
                span.end,
            )
            spans.append({"start": len(text), "end": len(text) + len(value), "label": span.label})
            text += value
        yield {
            "text": f"{text}{record.text[end:]} w{number % 20_000}",
            "spans": spans,
            "partial": True,
        }


def measured(name: str, workdir: Path, *flags: object) -> list[object]:
    labels = ["--labelled", source("labelled_500_0.bio"), "--workdir", workdir]
    start = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-m", "hucrf", "train", *map(str, [*labels, *flags])]
    ) as run:
        _, status, usage = os.wait4(run.pid, 0)
    if status:
        raise SystemExit(f"{name}: training failed")
    return [name, usage.ru_maxrss / 2**20, f"{time.perf_counter() - start:.0f}"]


def rows(folder: Path) -> Iterator[list[object]]:
    weak, raw = folder / "weak.jsonl", folder / "raw.txt"
    with weak.open("w") as records, raw.open("w") as texts:
        for record in generated():
            records.write(json.dumps(record) + "\n")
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
