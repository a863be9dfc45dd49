"""Sets of records, as compressed bitmaps."""

from __future__ import annotations

import array
from typing import TYPE_CHECKING

import numpy as np
from pyroaring import AbstractBitMap, FrozenBitMap

if TYPE_CHECKING:
    from jaxtyping import Int

NO_RECORDS = FrozenBitMap()


def bitmap_of(records: Int[np.ndarray, " N"]) -> FrozenBitMap:
    """PyRoaring copies an `array` in one call, and would iterate over NumPy's."""
    if not len(records):
        return NO_RECORDS
    return FrozenBitMap(array.array("I", records.astype(np.uint32).tobytes()), optimize=False)


def records_of(bitmap: AbstractBitMap) -> Int[np.ndarray, " N"]:
    """In rising order, and in the type that NumPy indexes with."""
    return np.frombuffer(bitmap.to_array(), np.uint32).astype(np.intp)
