"""Dropout from an integer hash. `jax.random` would add seconds of compilation to a short run."""

from __future__ import annotations

import math
import zlib
from typing import TYPE_CHECKING, NamedTuple

import jax.numpy as jnp
import numpy as np

from hucrf import hashing
from hucrf.config.settings import Dropout

if TYPE_CHECKING:
    from jaxtyping import Array, Bool, Float, UInt32


class Noise(NamedTuple):
    """The dropout rates, and the salt that seeds the masks of one training step."""

    rates: Dropout
    salt: UInt32[Array, ""]

    def drops(self, name: str, rate: float, shape: tuple[int, ...]) -> Bool[Array, "*shape"]:
        """Return a mask that is true with probability `rate`. Each name gives a different mask."""
        places = jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(shape)
        bits = places + self.salt + np.uint32(zlib.crc32(name.encode()))
        return hashing.mix_high_bits(bits) < np.uint32(rate * (2**32 - 1))


def dropout(
    noise: Noise | None, name: str, values: Float[Array, "*shape"]
) -> Float[Array, "*shape"]:
    """Apply inverted dropout at the rate for dense features, or do nothing without `noise`."""
    if noise is None or not noise.rates.dense:
        return values
    rate = noise.rates.dense
    return jnp.where(noise.drops(name, rate, values.shape), 0, values * (1 / (1 - rate)))
