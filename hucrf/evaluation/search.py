"""How good a list of products is, and how sure a difference between two systems is."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from pyroaring import AbstractBitMap

from hucrf.evaluation.uncertainty import Measured

DEPTH = 10
HIDING_SHARE = 0.25


def ndcg(ranked: Iterable[int], gains: Mapping[int, float]) -> float:
    """Of the first ten products. One that was not judged counts as irrelevant.

    >>> round(ndcg([7, 3], {3: 1.0}), 3)
    0.631
    """

    def discounted(found: Iterable[float]) -> float:
        return sum(
            gain / math.log2(rank + 2) for rank, gain in zip(range(DEPTH), found, strict=False)
        )

    ideal = discounted(sorted(gains.values(), reverse=True))
    return discounted(gains.get(record, 0) for record in ranked) / ideal


def hides(returned: AbstractBitMap, gains: Mapping[int, float]) -> bool:
    """Whether over a quarter of the best products are not returned at all, on any page."""
    highest = max(gains.values())
    best = [record for record, gain in gains.items() if gain == highest]
    return sum(record not in returned for record in best) > HIDING_SHARE * len(best)


def paired(ours: Sequence[float], theirs: Sequence[float]) -> dict[str, float | None]:
    """The mean `difference` over the same queries, with its 95% interval if there are two."""
    found = Measured.ratio(np.subtract(ours, theirs, dtype=float), np.ones(len(ours)))
    low, high = found.interval() if len(ours) > 1 else (None, None)
    return {"difference": found.value, "low": low, "high": high}
