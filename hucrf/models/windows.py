"""Reading a token's neighbours in a packed row, without crossing into another query."""

from __future__ import annotations

from typing import TYPE_CHECKING

import jax.numpy as jnp
from jax import lax

if TYPE_CHECKING:
    from jaxtyping import Array, Int


def shift(values: Array, segments: Int[Array, "R L"], offset: int) -> Array:
    """Give each token the values of its neighbour at `offset`.

    Args:
        values: A vector for each position, [R, L, D].
        segments: The query of each position, [R, L], with -1 at gaps.
        offset: How far to look; a negative one looks left.

    Returns:
        `values[:, t + offset]` at position `t`, or 0 where that lies outside the token's query.
    """
    if offset == 0:
        return values
    inside = _roll(segments[..., None], offset) == segments[..., None]
    return jnp.where(inside, _roll(values, offset), 0)


def _roll(values: Array, offset: int) -> Array:
    return lax.pad(
        values, jnp.zeros((), values.dtype), [(0, 0, 0), (-offset, offset, 0), (0, 0, 0)]
    )
