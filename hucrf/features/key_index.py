"""A hash table over 64-bit keys that answers a whole array of questions at once."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from jaxtyping import Int, UInt64


class KeyIndex:
    """Sorted keys, which may repeat, in buckets by their top bits."""

    def __init__(self, keys: UInt64[np.ndarray, " E"]) -> None:
        bits = len(keys).bit_length() + 1
        self.keys = keys
        self._shift = np.uint64(64 - bits)
        sizes = np.bincount((keys >> self._shift).view(np.int64), minlength=1 << bits)
        self._stops = sizes.cumsum(dtype=np.int32)
        self._sizes = sizes.astype(np.min_scalar_type(sizes.max()))

    def find(
        self, wanted: UInt64[np.ndarray, " Q"]
    ) -> tuple[Int[np.ndarray, " M"], Int[np.ndarray, " M"]]:
        """Every pair of places in `wanted` and in `keys` that hold the same key."""
        buckets = (wanted >> self._shift).view(np.int64)
        sizes = self._sizes.take(buckets)
        asked = np.arange(len(wanted)).repeat(sizes)
        entries = (self._stops.take(buckets) - sizes.cumsum(dtype=np.int64)).take(asked)
        entries += np.arange(len(asked))
        same = (self.keys.take(entries) == wanted.take(asked)).nonzero()[0]
        return asked.take(same), entries.take(same)
