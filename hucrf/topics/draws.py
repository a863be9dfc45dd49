"""Random numbers from a hash of a salt and a place, so that no draw depends on who makes it.

`jax.random` would take seconds to compile, and most of the time of a sweep.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import jax.numpy as jnp
import numpy as np
from jax import lax

from hucrf.chain.layout import PRECISION
from hucrf.hashing import GOLDEN_RATIO, mix

if TYPE_CHECKING:
    from jaxtyping import Array, ArrayLike, Float, Int, UInt32

    Salt = UInt32[Array, ""]


def fold(salt: ArrayLike, number: ArrayLike) -> UInt32[Array, "*shape"]:
    """Fresh bits for each number. Mixing twice keeps two salts' streams from overlapping."""
    salt = jnp.asarray(salt, jnp.uint32)
    return mix(mix(jnp.asarray(number, jnp.uint32) + salt + np.uint32(GOLDEN_RATIO)) ^ salt)


def uniform(salt: Salt, places: Int[ArrayLike, "*shape"]) -> Float[Array, "*shape"]:
    """Strictly between 0 and 1."""
    return ((fold(salt, places) >> 9).astype(jnp.int32).astype(jnp.float32) + 0.5) * 2.0**-23


def places_of(shape: tuple[int, ...]) -> UInt32[Array, "*shape"]:
    return jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(shape)


def log_gamma(salt: Salt, shapes: Float[Array, " N"]) -> Float[Array, " N"]:
    """Logarithms of Gamma draws, by Marsaglia and Tsang's rejection; small shapes underflow."""
    places, offset = places_of(shapes.shape), shapes + 2 / 3

    def attempt(state: tuple[Array, Array]) -> tuple[Array, Array]:
        number, found = state
        first, second = (uniform(fold(salt, 2 * number + n), places) for n in (1, 2))
        normal = math.sqrt(2) * lax.erf_inv(2 * first - 1)
        step = jnp.maximum(normal * lax.rsqrt(9 * offset), -1)
        # In this form the large terms cancel on paper, not in float32.
        excess = 3 * jnp.log1p(step) - step * (3 + step * (3 + step))
        accepted = jnp.log(second) < normal**2 / 2 + offset * excess
        return number + 1, jnp.where((found == 0) & accepted, offset * (1 + step) ** 3, found)

    def unfinished(state: tuple[Array, Array]) -> Array:
        # An attempt fails one time in twenty at most; the limit only stops a NaN from looping.
        return (state[1].min() == 0) & (state[0] < 32)

    _, found = lax.while_loop(unfinished, attempt, (jnp.uint32(0), jnp.zeros_like(shapes)))
    return jnp.log(found) + jnp.log(uniform(fold(salt, 0), places)) / shapes


def choose(
    weights: Float[Array, "K R"],
    uniform_draw: Float[Array, " R"],
    rest: Float[Array, " R"] | float = 0.0,
) -> Int[Array, " R"]:
    """Draw from each column by its running sum. K stands for one more outcome, of weight `rest`."""
    size = len(weights)
    sums = jnp.dot(np.tri(size, dtype=np.float32), weights, precision=PRECISION)
    return (sums < uniform_draw * (sums[-1] + rest)).sum(0, dtype=jnp.int32)
