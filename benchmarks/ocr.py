"""Letter error on the OCR words: train on nine folds, test on the tenth."""

from collections.abc import Iterator

import hucrf
from benchmarks import common
from configs import ocr

# Units, margin, and the error that van der Maaten, Welling and Saul (2011) report.
SYSTEMS = ((0, 0.0, 12.9), (100, 0.0, 7.7), (500, 0.0, 5.8), (500, 3000.0, 4.1))
TEST_FOLD = 0


def rows() -> Iterator[list]:
    train = [hucrf.datasets.load("ocr_letters", f"fold{n}") for n in range(10)]
    test = train.pop(TEST_FOLD)
    for units, margin, published in SYSTEMS:
        tagger = hucrf.train(
            [r for fold in train for r in fold], config=ocr.get_config(units, margin)
        )
        yield [
            units,
            "yes" if margin else "no",
            100 * (1 - tagger.evaluate(test).token_accuracy),
            published,
        ]


def main() -> None:
    common.table(["Hidden units", "Margin", "Letter error, %", "Published"], rows())
