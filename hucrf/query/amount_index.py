"""One numeric column in sorted order, so that a range costs a search and not a scan."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from pyroaring import FrozenBitMap

from hucrf.query.bitmaps import bitmap_of

if TYPE_CHECKING:
    from jaxtyping import Float

Bounds = Iterable[tuple[str, float]]  # such as ("lt", 50)
_BLOCKS = 32  # Each costs a bit for every record, and a range lists at most two blocks' records.


class AmountIndex:
    """Threads may share it. A record whose amount is NaN lies in no range."""

    def __init__(self, amounts: Float[np.ndarray, " records"]) -> None:
        self._records = amounts.argsort()[: np.count_nonzero(~np.isnan(amounts))]
        self._sorted, self._block = amounts[self._records], len(self._records) // _BLOCKS + 1
        starts = range(0, len(self._records), self._block)
        blocks = (self._listed(start, start + self._block) for start in starts)
        self._before_block = [*itertools.accumulate(blocks, operator.or_, initial=FrozenBitMap())]

    def amounts(self, bounds: Bounds) -> Float[np.ndarray, " N"]:
        """Those that meet all the bounds, in rising order."""
        return self._sorted[slice(*self._places(bounds))]

    def records(self, bounds: Bounds) -> FrozenBitMap:
        start, stop = self._places(bounds)
        first, last = -(-start // self._block), stop // self._block
        if first >= last:
            return self._listed(start, stop)
        inner = self._before_block[last] - self._before_block[first]
        edges = self._listed(start, first * self._block), self._listed(last * self._block, stop)
        return FrozenBitMap.union(inner, *edges)

    def _places(self, bounds: Bounds) -> tuple[int, int]:
        start, stop = 0, len(self._sorted)
        for name, bound in bounds:
            is_past_equals = name in ("gt", "lte")
            place = int(self._sorted.searchsorted(bound, "right" if is_past_equals else "left"))
            if name in ("gt", "gte"):
                start = max(start, place)
            else:
                stop = min(stop, place)
        return start, stop

    def _listed(self, start: int, stop: int) -> FrozenBitMap:
        return bitmap_of(self._records[start:stop])
