"""`hucrf clusters` on a million tokens of real text, as a whole process."""

import sys
import tempfile
from pathlib import Path

import hucrf
from benchmarks import common

SETS = ("conll2000", "ud_ewt", "mit_movie_trivia", *common.QUERY_SETS)


def main() -> None:
    texts = [
        record.text
        for name in SETS
        for split in ("train", "test")
        for record in hucrf.datasets.load(name, split)
    ]
    with tempfile.TemporaryDirectory() as folder:
        text, paths = Path(folder, "text"), Path(folder, "paths")
        text.write_text("\n".join(texts), "utf-8")
        taken = common.process_seconds(
            sys.executable, "-m", "hucrf", "clusters", text, "--output", paths
        )
        rows = [line.split("\t") for line in paths.read_text("utf-8").splitlines()]
    tokens, classes = sum(int(row[2]) for row in rows), len({row[0] for row in rows})
    common.table(
        ["Tokens", "Words", "Classes", "Seconds"],
        [[f"{tokens:,}", f"{len(rows):,}", classes, taken]],
    )
