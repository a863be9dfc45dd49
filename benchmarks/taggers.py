"""Both presets against both CRFsuite trainers."""

import tempfile
from pathlib import Path

import hucrf
from benchmarks import common, crfsuite

PRESETS = ("fast", "accurate")


def scores(name: str, sizes: list[list[object]]) -> list[float]:
    (train, test), found = (hucrf.datasets.load(name, s) for s in ("train", "test")), []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for algorithm in crfsuite.SETTINGS:
            crfsuite.train(algorithm, ((r.tokens, r.tags) for r in train), folder / algorithm)
            found.append(crfsuite.f1(folder / algorithm, test))
        for preset in PRESETS:
            tagger = hucrf.train(train, preset=preset)
            tagger.save(folder / preset)
            found.append(tagger.evaluate(test).f1)
        models = [*crfsuite.SETTINGS, *(f"{preset}/*" for preset in PRESETS)]
        megabytes = (sum(path.stat().st_size for path in folder.glob(m)) / 2**20 for m in models)
        sizes.append([common.QUERY_SETS[name], *megabytes])
    return [100 * score for score in found]


def main() -> None:
    systems = ["CRFsuite L-BFGS", "CRFsuite perceptron", *(f"`{preset}`" for preset in PRESETS)]
    sizes: list[list[object]] = []
    rows = ([title, *scores(name, sizes)] for name, title in common.QUERY_SETS.items())
    common.table(["Span F1", *systems], rows)
    common.table(["Model, MB", *systems], sizes)
