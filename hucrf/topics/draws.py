"""Random numbers made by hashing a salt (a 32-bit seed) with a position.

A draw therefore does not depend on which device or block computes it. The hash also saves time:
`jax.random` would take seconds to compile, and then most of the time of each sweep.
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
    """Hash each number with the salt, to give random bits or a new salt.

    Mixing twice keeps the streams of two salts from being shifted copies of each other.
    """
    salt = jnp.asarray(salt, jnp.uint32)
    return mix(mix(jnp.asarray(number, jnp.uint32) + salt + np.uint32(GOLDEN_RATIO)) ^ salt)


def uniform(salt: Salt, places: Int[ArrayLike, "*shape"]) -> Float[Array, "*shape"]:
    """Return a uniform number strictly between 0 and 1 for each position in `places`."""
    return ((fold(salt, places) >> 9).astype(jnp.int32).astype(jnp.float32) + 0.5) * 2.0**-23


def places_of(shape: tuple[int, ...]) -> UInt32[Array, "*shape"]:
    """Number the cells of an array of this shape, for use as the `places` of `uniform`."""
    return jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(shape)


def log_gamma(salt: Salt, shapes: Float[Array, " N"]) -> Float[Array, " N"]:
    """Sample Gamma(a, 1) variables by Marsaglia and Tsang's rejection method, in log space.

    It samples Gamma(a + 1) and multiplies by U^(1 / a) for a uniform U, which holds for any a > 0.
    With a small shape the sample itself would underflow, so its logarithm is returned.

    Args:
        salt: Seeds the draws.
        shapes: The shape parameters a, [N].

    Returns:
        The logarithms of the samples, [N].
    """
    places, offset = places_of(shapes.shape), shapes + 2 / 3

    def attempt(state: tuple[Array, Array]) -> tuple[Array, Array]:
        number, found = state
        first, second = (uniform(fold(salt, 2 * number + n), places) for n in (1, 2))
        normal = math.sqrt(2) * lax.erf_inv(2 * first - 1)
        step = jnp.maximum(normal * lax.rsqrt(9 * offset), -1)
        # The large terms are cancelled algebraically, since float32 would lose the difference.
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
    """Sample from R categorical distributions, by inverting their cumulative sums.

    One product with a triangular matrix gives all the sums, which saves a scan over the outcomes.

    Args:
        weights: Unnormalised probabilities, with one distribution in each column, [K, R].
        uniform_draw: A uniform number for each column, [R].
        rest: The weight of one further outcome, whose index is K.

    Returns:
        The index of each column's outcome, [R].
    """
    size = len(weights)
    sums = jnp.dot(np.tri(size, dtype=np.float32), weights, precision=PRECISION)
    return (sums < uniform_draw * (sums[-1] + rest)).sum(0, dtype=jnp.int32)
