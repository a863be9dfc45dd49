"""Dropout from an integer hash. `jax.random` would add seconds of compilation to a short run."""

from __future__ import annotations

import math
import zlib
from typing import TYPE_CHECKING, NamedTuple

import jax.numpy as jnp
import numpy as np

if TYPE_CHECKING:
    from jaxtyping import Array, Bool, Float, UInt32


class Rates(NamedTuple):
    """The chance of losing a word, a sparse feature, or a dense value."""

    word: float = 0.0
    feature: float = 0.0
    dense: float = 0.0


class Noise(NamedTuple):
    rates: Rates
    salt: UInt32[Array, ""]

    def drops(self, name: str, rate: float, shape: tuple[int, ...]) -> Bool[Array, "*shape"]:
        """The mixing steps are those of MurmurHash3's finaliser."""
        places = jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(shape)
        bits = places + self.salt + np.uint32(zlib.crc32(name.encode()))
        bits = (bits ^ (bits >> 16)) * np.uint32(0x85EBCA6B)
        bits = (bits ^ (bits >> 13)) * np.uint32(0xC2B2AE35)
        return bits < np.uint32(rate * (2**32 - 1))


def dropout(
    noise: Noise | None, name: str, values: Float[Array, "*shape"]
) -> Float[Array, "*shape"]:
    if noise is None or not noise.rates.dense:
        return values
    rate = noise.rates.dense
    return jnp.where(noise.drops(name, rate, values.shape), 0, values * (1 / (1 - rate)))
