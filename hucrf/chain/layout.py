"""The axis order of the fast recursions: time first, and last the axis that vectorises best."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, NamedTuple

import jax.numpy as jnp
from jax import lax

if TYPE_CHECKING:
    from collections.abc import Callable

    from jaxtyping import Array, Float

# Accelerators multiply in reduced precision unless told otherwise.
PRECISION = lax.Precision.HIGHEST


class Layout(NamedTuple):
    """A choice between [L, K, B], if `batch_last`, and [L, B, K].

    With few labels and many rows, the batch fills the SIMD lanes that the labels would leave idle.
    """

    batch_last: bool

    @classmethod
    def of(cls, shape: tuple[int, ...]) -> Layout:
        """Choose the layout for scores of shape [B, L, K]."""
        # An exported program's batch size is a symbol, which cannot be compared.
        return cls(isinstance(shape[0], int) and shape[0] >= 32 and 3 * shape[0] >= shape[2])

    @property
    def labels(self) -> int:
        """The axis that runs over the labels."""
        return -2 if self.batch_last else -1

    def inward(self, array: Array) -> Array:
        """Transpose [B, L, K] to this layout."""
        return array.transpose((1, 2, 0) if self.batch_last else (1, 0, 2))

    def outward(self, array: Array) -> Array:
        """Transpose this layout back to [B, L, K]."""
        return array.transpose((2, 0, 1) if self.batch_last else (1, 0, 2))

    def multiplier(self, matrix: Float[Array, "K K"]) -> Callable[[Array], Array]:
        """Return a function that maps each row's vector over labels, `v`, to `v @ matrix`."""
        if self.batch_last:
            return functools.partial(jnp.dot, matrix.T, precision=PRECISION)
        return lambda vectors: jnp.dot(vectors, matrix, precision=PRECISION)
