"""Scores in points, and the claims that their differences bear out."""

from collections.abc import Iterator, Sequence

import numpy as np

import hucrf
from hucrf.data.records import token_offsets
from hucrf.evaluation import uncertainty
from hucrf.evaluation.uncertainty import Measured

CLAIMS = ("Claim", "Theirs", "Ours (95% interval)", "Reproduced")
Runs = Sequence[Sequence[hucrf.Tagged]]


def tagged(test: Sequence[hucrf.Record], labelled: object, **arguments: object) -> list:
    """The test queries, as tagged by a model that is trained with these arguments."""
    return hucrf.train(labelled, **arguments)._tag_records(test)


def span_f1(gold: Sequence[hucrf.Record], runs: Runs) -> Measured:
    """The F1 of several runs together."""
    return _in_points(sum(uncertainty.span_counts(gold, run)[uncertainty.ALL] for run in runs))


def word_accuracy(gold: Sequence[hucrf.Record], runs: Runs) -> Measured:
    """The same for the share of words that get the right slot type."""
    return _in_points(sum(word_counts(gold, run) for run in runs))


def word_counts(gold: Sequence[hucrf.Record], run: Sequence[hucrf.Tagged]) -> np.ndarray:
    """The words that are right in each query, and all its words."""

    def counts(record: hucrf.Record, result: hucrf.Tagged) -> tuple[int, int]:
        true, found = (list(word_types(record, item.spans)) for item in (record, result))
        return sum(a == b for a, b in zip(true, found, strict=True)), len(true)

    return np.transpose(list(map(counts, gold, run)))


def word_types(record: hucrf.Record, spans: Sequence[hucrf.Span]) -> Iterator[tuple[str, str]]:
    for start, end in token_offsets(record.text, record.tokens or record.text.split()):
        yield (
            record.text[start:end],
            next((s.label for s in spans if s.start <= start < s.end), "O"),
        )


def mean(scores: Sequence[Measured]) -> Measured:
    """Scores with the same number of queries are taken to be of the same test set."""
    by_set: dict[int, np.ndarray] = {}
    for score in scores:
        size = len(score.influence)
        by_set[size] = by_set.get(size, 0) + score.influence / len(scores)
    value = float(np.mean([score.value for score in scores]))
    return Measured(value, np.concatenate(list(by_set.values())))


def column_means(rows: Sequence[Sequence[Measured]]) -> list[Measured]:
    return list(map(mean, zip(*rows, strict=True)))


def within(right: np.ndarray, total: np.ndarray) -> str:
    """A share of some counts by query, with its interval."""
    low, high = uncertainty.share_interval(right, total)
    return f"{100 * right.sum() / total.sum():.1f} ({100 * low:.1f} to {100 * high:.1f})"


def gain(score: Measured, baseline: Measured) -> str:
    """The difference between two systems on the same queries, with its interval."""
    low, high = (difference := score - baseline).interval()
    return f"{signed(difference.value)} ({signed(low)} to {signed(high)})"


def claim(text: str, theirs: str, score: Measured, baseline: Measured) -> list[str]:
    """A row under `CLAIMS`. The verdict follows from our interval and the paper's difference.

    That difference is given as `+0.6`, `+4 to +9`, or with no figure as `a gain` or `a loss`.
    """
    low, high = sorted(-end if theirs == "a loss" else end for end in (score - baseline).interval())
    if low > 0:
        smaller = theirs.startswith("+") and high < float(theirs.split()[0])
        verdict = "yes, but smaller" if smaller else "yes"
    else:
        verdict = "no, the opposite" if high < 0 else "not shown"
    return [text, theirs, gain(score, baseline), verdict]


def signed(points: float) -> str:
    return f"{points:+.1f}".replace("-", "\u2212")


def _in_points(counts: np.ndarray) -> Measured:
    return Measured.ratio(100 * counts[0], counts[1])
