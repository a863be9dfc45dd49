"""Both presets against both CRFsuite trainers: whole cold processes on one file."""

import sys
import tempfile
from pathlib import Path

import hucrf
from benchmarks import common, crfsuite
from hucrf.data import writing

PRESETS = ("fast", "accurate")


def main() -> None:
    results = {title: measure(name) for name, title in common.QUERY_SETS.items()}
    systems = ["CRFsuite L-BFGS", "CRFsuite perceptron", *(f"`{preset}`" for preset in PRESETS)]
    common.table(["Span F1", *systems], ([title, *found[0]] for title, found in results.items()))
    common.table(
        ["Training, seconds (times as fast as L-BFGS)", *systems],
        (
            [title, *(f"{t:.1f} ({times[0] / t:.1f}×)" for t in times)]
            for title, (_, times) in results.items()
        ),
    )


def measure(name: str) -> tuple[list[float], list[float]]:
    train, test = (hucrf.datasets.load(name, split) for split in ("train", "test"))
    with tempfile.TemporaryDirectory() as scratch:
        folder, data = Path(scratch), Path(scratch, "train.bio")
        data.write_text(writing.as_conll(train), "utf-8")
        commands = [["benchmarks.crfsuite", a, data, folder / a] for a in crfsuite.SETTINGS]
        commands += [
            ["hucrf", "train", "--labelled", data, "--preset", p, "--workdir", folder / p]
            for p in PRESETS
        ]
        times = [common.process_seconds(sys.executable, "-m", *command) for command in commands]
        taggers = [hucrf.Tagger.load(folder / preset) for preset in PRESETS]
        scores = [crfsuite.f1(folder / algorithm, test) for algorithm in crfsuite.SETTINGS]
        scores += [tagger.evaluate(test).f1 for tagger in taggers]
    return [100 * score for score in scores], times
