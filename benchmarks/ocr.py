"""Letter error on the OCR words: train on nine folds, test on the tenth."""

from collections.abc import Iterator

import hucrf
from benchmarks import common
from hucrf.recipe import config

# Van der Maaten, Welling and Saul (2011).
PUBLISHED = {
    "ocr_linear": 12.9,
    "ocr_100_units": 7.7,
    "ocr_500_units": 5.8,
    "ocr_500_units_margin": 4.1,
}
TEST_FOLDS = (0,)


def error(name: str, fold: int) -> float:
    folds = [hucrf.datasets.load("ocr_letters", f"fold{n}") for n in range(10)]
    train = [record for n, records in enumerate(folds) if n != fold for record in records]
    tagger = hucrf.train(train, config=config.read_file(f"configs/{name}.py"))
    return 1 - tagger.evaluate(folds[fold]).token_accuracy


def rows() -> Iterator[list]:
    for name, published in PUBLISHED.items():
        yield [f"`{name}`", published, *(100 * error(name, fold) for fold in TEST_FOLDS)]


def main() -> None:
    common.table(["Letter error, %", "Published", *(f"Fold {fold}" for fold in TEST_FOLDS)], rows())
