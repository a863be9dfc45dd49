"""Small model files: large tables are rounded to a grid, and stored as compressed bytes.

Training ends with the rounding, so a model tags alike before and after it is saved. Storing loses
nothing: a table that lies on no grid, as in a model of format 1, is stored as it is.
"""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from hucrf.data.files import zstd
from hucrf.features.vectors import WordVectors
from hucrf.models.model import Model

if TYPE_CHECKING:
    from jaxtyping import Float, Int8, UInt8

_LEAST_ENTRIES, _LEVELS = 1 << 16, 127


def rounded(model: Model) -> Model:
    """The model with each large table of weights or word vectors on a grid of 255 values."""

    def on_grid(table: np.ndarray) -> np.ndarray:
        step = _step(table)
        return (np.rint(table / step) * step).astype(table.dtype) + 0 if step else table

    featurizer = model.featurizer
    if featurizer.vectors:
        arrays = {name: on_grid(array) for name, array in featurizer.vectors.arrays.items()}
        featurizer = dataclasses.replace(featurizer, vectors=WordVectors(arrays))
    params = {name: on_grid(table) for name, table in model.params.items()}
    return dataclasses.replace(model, featurizer=featurizer, params=params)


def levels_of(table: np.ndarray) -> tuple[Int8[np.ndarray, "*shape"], float] | None:
    """A table that lies on a grid as multiples of its step, and that step."""
    if not (step := _step(table)):
        return None
    levels = (table / step).astype(np.int8)
    return (levels, float(step)) if np.array_equal(levels * step, table) else None


def pack(table: np.ndarray) -> tuple[UInt8[np.ndarray, " bytes"], dict[str, Any]] | None:
    """The compressed bytes of a table that lies on a grid, and what `unpack` needs besides."""
    if not (found := levels_of(table)):
        return None
    packed = np.frombuffer(zstd.compress(found[0].tobytes()), np.uint8)
    return packed, {"shape": table.shape, "dtype": table.dtype.name, "step": found[1]}


def unpack(
    packed: UInt8[np.ndarray, " bytes"], shape: list[int], dtype: str, step: float
) -> Float[np.ndarray, "*shape"]:
    levels = np.frombuffer(zstd.decompress(packed.tobytes()), np.int8).reshape(shape)
    return (levels * np.float32(step)).astype(dtype, copy=False)


def _step(table: np.ndarray) -> np.float32 | None:
    """A power of two, so that scaling by it is exact. None for a table that is not worth it."""
    if table.dtype.kind != "f" or table.size < _LEAST_ENTRIES:
        return None
    largest = float(np.abs(table, dtype=np.float32).max())
    if not 1e-4 < largest < math.inf:
        return None
    return np.float32(2.0 ** math.ceil(math.log2(largest / _LEVELS)))
