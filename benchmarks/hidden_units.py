"""Table 4 of Kim et al. (2015) on public sets. Pre-training reads the training text."""

from collections.abc import Iterator

import hucrf
from benchmarks import common

SEEDS = (0, 1, 2)


def row(name: str) -> Iterator[str]:
    train, test = (hucrf.datasets.load(name, split) for split in ("train", "test"))
    yield common.QUERY_SETS[name]
    # L-BFGS starts from zero and draws nothing, so one run stands for every seed.
    yield f"{100 * hucrf.train(train, preset='crf').evaluate(test).f1:.1f}"
    for preset in ("hucrf", "hucrf_plus"):
        taggers = (hucrf.train(train, preset=preset, seed=seed) for seed in SEEDS)
        yield common.spread([tagger.evaluate(test).f1 for tagger in taggers])


def main() -> None:
    common.table(
        ["Span F1", "CRF", "HUCRF", "HUCRF+"], (list(row(name)) for name in common.QUERY_SETS)
    )
