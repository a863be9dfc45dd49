"""Both presets against both CRFsuite trainers."""

import tempfile
from pathlib import Path

import hucrf
from benchmarks import common, crfsuite

PRESETS = ("fast", "accurate")


def scores(name: str) -> list[float]:
    (train, test), found = (hucrf.datasets.load(name, s) for s in ("train", "test")), []
    with tempfile.TemporaryDirectory() as folder:
        for algorithm in crfsuite.SETTINGS:
            crfsuite.train(algorithm, ((r.tokens, r.tags) for r in train), Path(folder, algorithm))
            found.append(crfsuite.f1(Path(folder, algorithm), test))
    found += [hucrf.train(train, preset=preset).evaluate(test).f1 for preset in PRESETS]
    return [100 * score for score in found]


def main() -> None:
    systems = ["CRFsuite L-BFGS", "CRFsuite perceptron", *(f"`{preset}`" for preset in PRESETS)]
    rows = ([title, *scores(name)] for name, title in common.QUERY_SETS.items())
    common.table(["Span F1", *systems], rows)
