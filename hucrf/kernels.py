"""Loops that Numba compiles for the CPU. No compiler has to be installed."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numba
import numpy as np

if TYPE_CHECKING:
    from jaxtyping import Float, Float32

_LANES = 8
# Sums may be reordered and fused, which SIMD needs. Infinities keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
}


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile a function on its first call, and keep the machine code for later processes.

    A kernel releases the interpreter's lock, so threads run it side by side. Numba renews its
    cache only when the function's own file changes. So kernels call only those of their own file
    and of this one, and after a change here, delete the `*.nbi` files.
    """
    try:
        return numba.njit(function, cache=True, **_OPTIONS, **options)
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return numba.njit(function, **_OPTIONS, **options)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that only other kernels call, and that makes no array.

    It then need not count references, which would take an atomic operation for each argument.
    """
    return kernel(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def specialised(function: Any, *examples: Any) -> Callable[..., Any]:
    """A kernel for arguments of exactly these types, which it saves the time to check."""
    return function.compile(tuple(map(numba.typeof, examples)))


def padded(table: Float[np.ndarray, "*rows columns"]) -> Float32[np.ndarray, "*rows more"]:
    """A copy with columns of zeros added, so that its rows are whole SIMD vectors."""
    width = table.shape[-1]
    wider = np.zeros((*table.shape[:-1], width + -width % _LANES), np.float32)
    wider[..., :width] = table
    return wider


@inner
def multiply(
    results: Float32[np.ndarray, "_ columns"],
    result: int,
    vectors: Float32[np.ndarray, "_ rows"],
    vector: int,
    matrix: Float32[np.ndarray, "rows columns"],
) -> None:
    """`results[result] = vectors[vector] @ matrix`. At these sizes a call to BLAS costs more."""
    rows, width = matrix.shape
    for column in range(width):
        results[result, column] = 0
    for row in range(0, rows - 3, 4):
        a, b = vectors[vector, row], vectors[vector, row + 1]
        c, d = vectors[vector, row + 2], vectors[vector, row + 3]
        for column in range(width):
            results[result, column] += (
                a * matrix[row, column]
                + b * matrix[row + 1, column]
                + c * matrix[row + 2, column]
                + d * matrix[row + 3, column]
            )
    for row in range(rows - rows % 4, rows):
        a = vectors[vector, row]
        for column in range(width):
            results[result, column] += a * matrix[row, column]


@inner
def exp_of_negative(x: np.float32) -> np.float32:
    """exp(x) for x <= 0, to about five digits; 0 under -60. Unlike libm's, it runs in SIMD.

    It takes the Taylor series of exp(x / 64), and squares that six times.
    """
    y, series = min(max(x, np.float32(-60)), np.float32(0)) * np.float32(1 / 64), np.float32(1)
    for term in range(9, 0, -1):
        series = np.float32(1) + series * y * np.float32(1 / term)
    for _ in range(6):
        series *= series
    return series if x > np.float32(-60) else np.float32(0)
