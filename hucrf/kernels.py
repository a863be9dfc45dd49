"""Loops that Numba compiles for the CPU. No compiler has to be installed."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from hucrf import kernel_cache

if TYPE_CHECKING:
    from jaxtyping import Float32, Real

_LANES = 32
# Sums may be reordered and fused, which SIMD needs. Infinities keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
}


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile a function on its first call, and keep the machine code for later processes.

    A kernel releases the interpreter's lock, so threads run it side by side. The cache is renewed
    when the function's own file or this one changes, so kernels call only those of the two.
    """
    compiled: Any = numba.njit(function, **_OPTIONS, **options)
    compiled._cache = kernel_cache.Cache(function)
    return compiled


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that only other kernels call, and that makes no array.

    It then need not count references, which would take an atomic operation for each argument.
    """
    return kernel(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def specialised(function: Any, *examples: Any) -> Callable[..., Any]:
    """A kernel for arguments of exactly these types, which it saves the time to check."""
    return function.compile(tuple(map(numba.typeof, examples)))


def padded(
    table: Real[np.ndarray, "*rows columns"], dtype: type = np.float32
) -> Real[np.ndarray, "*rows more"]:
    """A copy with columns of zeros added, so that its rows are whole SIMD vectors."""
    width = table.shape[-1]
    wider: np.ndarray = np.zeros((*table.shape[:-1], width + -width % _LANES), dtype)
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
    """`results[result] = vectors[vector] @ matrix`. At these sizes a call to BLAS costs more.

    The matrix must be `padded`.
    """
    for column in range(0, matrix.shape[1], _LANES):
        _multiply_lanes(results, result, vectors, vector, matrix, column)  # type: ignore[call-arg]


@intrinsic
def _multiply_lanes(
    typing: Any, results: Any, result: Any, vectors: Any, vector: Any, matrix: Any, column: Any
) -> Any:
    """`multiply` for `_LANES` columns, whose sums stay in registers. A loop would store them."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        _, result, _, vector, matrix, column = arguments
        lanes, zero = ir.VectorType(ir.FloatType(), _LANES), column.type(0)

        def address(place: int, *indices: Any) -> Any:
            kind = signature.args[place]
            array = context.make_array(kind)(context, builder, arguments[place])
            return cgutils.get_item_pointer(context, builder, kind, array, indices)

        total = cgutils.alloca_once_value(builder, lanes([0.0] * _LANES))
        shape = context.make_array(signature.args[4])(context, builder, matrix).shape
        with cgutils.for_range(builder, builder.extract_value(shape, 0)) as loop:
            factor = builder.insert_element(
                lanes(None), builder.load(address(2, vector, loop.index)), zero
            )
            factor = builder.shuffle_vector(
                factor, factor, ir.VectorType(ir.IntType(32), _LANES)(None)
            )
            row = builder.load(
                builder.bitcast(address(4, loop.index, column), lanes.as_pointer()), align=4
            )
            product = builder.fmul(factor, row, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        target = builder.bitcast(address(0, result, column), lanes.as_pointer())
        builder.store(builder.load(total), target, align=4)

    return numba.void(results, result, vectors, vector, matrix, column), generate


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
