"""The parts of speech of Table 2 in Celikyilmaz et al. (2013): from newswire to questions."""

import functools
from collections.abc import Sequence

import hucrf
from benchmarks import common, intervals, questions, semisupervised
from benchmarks.semisupervised import SYSTEMS
from hucrf.evaluation.uncertainty import Measured

CURVE = ("Self-CRF", "SSL-MTR", "R-SSL-MTR")
FIRST_TESTED = 2000  # Settings are chosen on the half of QuestionBank before it.


def either_what(tagged: Sequence[hucrf.Record | hucrf.Tagged]) -> list[hucrf.Record]:
    """The newswire tags `what` as a pronoun even before a noun, and QuestionBank does not."""

    def merged(span: hucrf.Span) -> hucrf.Span:
        is_determiner = (span.text.lower(), span.label) == ("what", "WDT")
        return span._replace(label="WP") if is_determiner else span

    return [hucrf.Record(each.text, list(map(merged, each.spans))) for each in tagged]


def main() -> None:
    news, raw = hucrf.datasets.load("conll2000_pos", "train"), questions.raw()
    test, damaged = (questions.bank(repaired)[FIRST_TESTED:] for repaired in (True, False))

    @functools.cache
    def tagged(system: str, count: int) -> list[list[hucrf.Tagged]]:
        config = common.config(SYSTEMS[system], "pos")
        found = intervals.tagged(test + damaged, news, config=config, unlabelled=raw[:count])
        return [found[: len(test)], found[len(test) :]]

    def accuracy(system: str, count: int = len(raw)) -> Measured:
        return intervals.word_accuracy(test, tagged(system, count)[:1])

    runs = [tagged(system, len(raw)) for system in SYSTEMS]
    lenient = [intervals.word_accuracy(either_what(test), [either_what(run)]) for run, _ in runs]
    rows = [
        ["With `<` for apostrophes", *(intervals.word_accuracy(damaged, [run]) for _, run in runs)],
        ["Repaired", *map(accuracy, SYSTEMS)],
        ["Repaired, and either tag for `what`", *lenient],
    ]
    common.table(["Word accuracy", *SYSTEMS], rows)
    theirs = "+0.2", "+2.3", "+1.0", "+0.2", "+3.5"
    common.table(intervals.CLAIMS, semisupervised.claims(list(map(accuracy, SYSTEMS)), theirs))
    curve = (
        [f"{count:,}", *(intervals.gain(accuracy(name, count), accuracy("CRF")) for name in CURVE)]
        for count in (5_000, 25_000, len(raw))
    )
    common.table(["Raw questions", *(f"{name} over CRF" for name in CURVE)], curve)
