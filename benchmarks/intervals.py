"""Scores with 95% intervals, by a paired bootstrap over the test queries."""

import statistics
from collections.abc import Iterator, Sequence

import numpy as np

import hucrf
from hucrf.data.records import token_offsets

CLAIMS = ("Claim", "Theirs", "Ours (95% interval)", "Reproduced")
_DRAWS = 2000


def tagged(test: Sequence[hucrf.Record], labelled: object, **arguments: object) -> list:
    """The test queries, as tagged by a model that is trained with these arguments."""
    return hucrf.train(labelled, **arguments)._tag_records(test)


def span_f1(gold: Sequence[hucrf.Record], runs: Sequence[Sequence[hucrf.Tagged]]) -> np.ndarray:
    """The F1 of several runs together, in points: as measured, and then for each resample."""

    def counts(record: hucrf.Record, result: hucrf.Tagged) -> tuple[int, int]:
        true, found = ({span[:3] for span in item.spans} for item in (record, result))
        return 2 * len(true & found), len(true) + len(found)

    return _resampled([list(map(counts, gold, run)) for run in runs])


def word_accuracy(
    gold: Sequence[hucrf.Record], runs: Sequence[Sequence[hucrf.Tagged]]
) -> np.ndarray:
    """The same for the share of words that get the right slot type."""

    def counts(record: hucrf.Record, result: hucrf.Tagged) -> tuple[int, int]:
        true, found = (list(word_types(record, item.spans)) for item in (record, result))
        return sum(a == b for a, b in zip(true, found, strict=True)), len(true)

    return _resampled([list(map(counts, gold, run)) for run in runs])


def word_types(record: hucrf.Record, spans: Sequence[hucrf.Span]) -> Iterator[tuple[str, str]]:
    for start, end in token_offsets(record.text, record.tokens or record.text.split()):
        yield (
            record.text[start:end],
            next((s.label for s in spans if s.start <= start < s.end), "O"),
        )


def mean(scores: Sequence[np.ndarray]) -> np.ndarray:
    return np.mean(scores, axis=0)


def within(scores: np.ndarray) -> str:
    return "{:.1f} ({:.1f} to {:.1f})".format(*_interval(scores))


def gain(scores: np.ndarray, baseline: np.ndarray) -> str:
    """The difference between two systems on the same queries, with its interval."""
    measured, low, high = _interval(scores - baseline)
    return f"{_signed(measured)} ({_signed(low)} to {_signed(high)})"


def claim(text: str, theirs: str, scores: np.ndarray, baseline: np.ndarray) -> list[str]:
    """A row under `CLAIMS`. The verdict follows from our interval and the paper's difference.

    That difference is given as `+0.6`, `+4 to +9`, or with no figure as `a gain` or `a loss`.
    """
    _, *ends = _interval(scores - baseline)
    low, high = sorted(-end if theirs == "a loss" else end for end in ends)
    if low > 0:
        smaller = theirs.startswith("+") and high < float(theirs.split()[0])
        verdict = "yes, but smaller" if smaller else "yes"
    else:
        verdict = "no, the opposite" if high < 0 else "not shown"
    return [text, theirs, gain(scores, baseline), verdict]


def _interval(differences: np.ndarray) -> tuple[float, float, float]:
    low, *_, high = statistics.quantiles(differences[1:], n=40)
    return differences[0], low, high


def _signed(points: float) -> str:
    return f"{round(points, 1) + 0.0:+.1f}".replace("-", "\u2212")


def _resampled(counts: Sequence[Sequence[tuple[int, int]]]) -> np.ndarray:
    """The seed is the number of queries, so all systems on one test set get the same draws."""
    by_query = np.sum(counts, axis=0)
    size = len(by_query)
    draws = np.random.default_rng(size).multinomial(size, np.full(size, 1 / size), _DRAWS)
    right, total = (np.vstack([np.ones(size), draws]) @ by_query).T
    return 100 * right / total
