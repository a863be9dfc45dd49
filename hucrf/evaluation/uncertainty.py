"""How far a score that was measured on some queries may be from the score on all such queries.

Every interval that hucrf gives comes from here. A score is a ratio of two sums over the queries,
and its variance is found from each query's influence on it (the delta method). So the spans of one
query, which are often wrong together, do not count as separate trials.
"""

from __future__ import annotations

import collections
import dataclasses
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.data.records import Record, Tagged
from hucrf.evaluation.scores import scored_spans

if TYPE_CHECKING:
    from jaxtyping import Float, Real

ALL = None
_Z = 1.96  # for 95%


@dataclasses.dataclass(frozen=True)
class Measured:
    """A score or a difference of scores, and what each of N queries adds to its error."""

    value: float
    influence: Float[np.ndarray, " N"]

    @classmethod
    def ratio(cls, right: Real[np.ndarray, " N"], total: Real[np.ndarray, " N"]) -> Measured:
        value = right.sum() / total.sum()
        return cls(float(value), (right - value * total) / total.sum())

    def __sub__(self, other: Measured) -> Measured:
        """Both must be of the same queries."""
        return Measured(self.value - other.value, self.influence - other.influence)

    @property
    def variance(self) -> float:
        return float(np.square(self.influence).sum())

    def interval(self) -> tuple[float, float]:
        """The 95% interval of a difference, by Student's t. It needs two queries."""
        import scipy.special

        count = len(self.influence)
        error = math.sqrt(self.variance * count / (count - 1))
        reach = float(scipy.special.stdtrit(count - 1, 0.975)) * error
        return self.value - reach, self.value + reach


class Estimate(NamedTuple):
    """Span F1 and its 95% confidence interval, as fractions of 1, from this many queries."""

    f1: float
    low: float
    high: float
    queries: int


def share_interval(
    right: Real[np.ndarray, " N"], total: Real[np.ndarray, " N"], most_trials: float = math.inf
) -> tuple[float, float]:
    """The 95% interval of a ratio between 0 and 1.

    Wilson's formula keeps it within those ends, and open where nothing was wrong. Its number of
    trials is that which gives the ratio's variance.
    """
    found = Measured.ratio(right, total)
    share, variance = found.value, found.variance
    trials = min(share * (1 - share) / variance, most_trials) if variance else (total > 0).sum()
    centre, scale = share + _Z**2 / (2 * trials), 1 + _Z**2 / trials
    reach = _Z * math.sqrt(share * (1 - share) / trials + (_Z / (2 * trials)) ** 2)
    return max(float((centre - reach) / scale), 0.0), min(float((centre + reach) / scale), 1.0)


def span_counts(
    gold: Sequence[Record], predicted: Sequence[Tagged]
) -> dict[str | None, Real[np.ndarray, "2 N"]]:
    """Each query's part of F1: twice its right spans, and its gold and predicted spans.

    They are counted for each label, and for `ALL`.
    """
    counts = collections.defaultdict[str | None, np.ndarray](lambda: np.zeros((2, len(gold)), int))
    for number, (record, spans) in enumerate(zip(gold, scored_spans(gold, predicted), strict=True)):
        true = {span[:3] for span in record.spans}
        for span in (*record.spans, *spans):
            counts[span.label][1, number] += 1
        for span in spans:
            counts[span.label][0, number] += 2 * (span[:3] in true)
    return {**counts, ALL: sum(counts.values(), np.zeros((2, len(gold)), int))}


def intervals(
    gold: Sequence[Record], predicted: Sequence[Tagged]
) -> dict[str | None, tuple[float, float]]:
    """The 95% interval of F1, for each label and for `ALL`."""
    return {
        label: share_interval(hits, sizes, sizes.sum() / 2) if sizes.any() else (0.0, 0.0)
        for label, (hits, sizes) in span_counts(gold, predicted).items()
    }


def estimate(gold: Sequence[Record], predicted: Sequence[Tagged]) -> Estimate | None:
    """The F1 of the predictions; None if no gold query has a span."""
    if not any(record.spans for record in gold):
        return None
    f1 = Measured.ratio(*span_counts(gold, predicted)[ALL]).value
    return Estimate(f1, *intervals(gold, predicted)[ALL], len(gold))
