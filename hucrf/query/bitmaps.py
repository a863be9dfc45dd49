"""Sets of records, as compressed bitmaps."""

from __future__ import annotations

import array
from typing import TYPE_CHECKING

import numpy as np
from pyroaring import FrozenBitMap

if TYPE_CHECKING:
    from jaxtyping import Int


def bitmap_of(records: Int[np.ndarray, " N"]) -> FrozenBitMap:
    """PyRoaring copies an `array` in one call, and would iterate over NumPy's."""
    return FrozenBitMap(array.array("I", records.astype(np.uint32).tobytes()), optimize=False)
