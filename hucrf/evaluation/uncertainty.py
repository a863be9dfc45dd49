"""How far an F1 that was measured on a few queries may be from the F1 on all such queries."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hucrf.data.records import Record, Tagged
from hucrf.evaluation.scores import scored_spans

_Z = 1.96  # for 95%


class Estimate(NamedTuple):
    """Span F1 and its 95% confidence interval, as fractions of 1, from this many queries."""

    f1: float
    low: float
    high: float
    queries: int


def estimate(gold: Sequence[Record], predicted: Sequence[Tagged]) -> Estimate | None:
    """The F1 of the predictions, with Wilson's interval; None if no gold query has a span.

    The spans of one query are often wrong together, so they do not count as separate trials. The
    number of trials is that which gives F1's variance over queries, by the delta method.
    """
    if not any(record.spans for record in gold):
        return None
    pairs = list(zip((record.spans for record in gold), scored_spans(gold, predicted), strict=True))
    hits = np.array([2 * len({s[:3] for s in true} & {s[:3] for s in got}) for true, got in pairs])
    sizes = np.array([len(true) + len(got) for true, got in pairs])
    f1 = hits.sum() / sizes.sum()
    variance = np.square(hits - f1 * sizes).sum() / sizes.sum() ** 2
    trials = min(f1 * (1 - f1) / variance, sizes.sum() / 2) if variance else (sizes > 0).sum()
    centre, scale = f1 + _Z**2 / (2 * trials), 1 + _Z**2 / trials
    reach = _Z * np.sqrt(f1 * (1 - f1) / trials + (_Z / (2 * trials)) ** 2)
    low, high = np.clip([(centre - reach) / scale, (centre + reach) / scale], 0, 1).tolist()
    return Estimate(float(f1), low, high, len(gold))
