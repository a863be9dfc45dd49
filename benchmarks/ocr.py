"""Letter error on the OCR words: train on nine folds, test on the tenth."""

import hucrf
from benchmarks import common, intervals
from configs import ocr

# Units, margin, and the error that van der Maaten, Welling and Saul (2011) report.
SYSTEMS = ((0, 0.0, 12.9), (100, 0.0, 7.7), (500, 0.0, 5.8), (500, 1000.0, 4.1))
TEST_FOLD = 0


def main() -> None:
    folds = [hucrf.datasets.load("ocr_letters", f"fold{n}") for n in range(10)]
    test = folds.pop(TEST_FOLD)
    train = [record for fold in folds for record in fold]

    def row(units: int, margin: float, published: float) -> list[object]:
        tagged = intervals.tagged(test, train, config=ocr.get_config(units, margin))
        right, total = intervals.word_counts(test, tagged)
        return [units, "yes" if margin else "no", published, intervals.within(total - right, total)]

    heading = ["Hidden units", "Margin", "Published letter error, %", "Ours (95% interval)"]
    common.table(heading, (row(*system) for system in SYSTEMS))
