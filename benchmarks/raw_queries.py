"""The defaults with few labels, and the rest of a set's training text as raw queries."""

import random

import hucrf
from benchmarks import common, crfsuite

SETS = ("mit_restaurant", "snips", "queryner")


def row(name: str, count: int) -> list[object]:
    train, test = (hucrf.datasets.load(name, split) for split in ("train", "test"))
    random.Random(0).shuffle(train)
    few, tested = train[:count], {record.text for record in test}
    raw = [record.text for record in train[count:] if record.text not in tested]
    taggers = (
        hucrf.train(few, unlabelled=texts, preset=preset)
        for preset, texts in (("fast", None), ("fast", raw), ("accurate", raw))
    )
    scores = [crfsuite.best_f1(few, test), *(tagger.evaluate(test).f1 for tagger in taggers)]
    return [common.QUERY_SETS[name], count, *(100 * score for score in scores)]


def main() -> None:
    heading = ["Set", "Labels", "CRFsuite", "`fast`", "With raw queries", "`accurate` with them"]
    common.table(heading, (row(name, count) for name in SETS for count in (100, 500)))
