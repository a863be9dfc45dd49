"""How the tuned recursions hold arrays: time first, and last the axis that vectorises best."""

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
    batch_last: bool

    @classmethod
    def of(cls, shape: tuple[int, ...]) -> Layout:
        # An exported program's batch size is a symbol, which cannot be compared.
        return cls(isinstance(shape[0], int) and shape[0] >= 32 and 3 * shape[0] >= shape[2])

    @property
    def labels(self) -> int:
        return -2 if self.batch_last else -1

    def inward(self, array: Array) -> Array:
        return array.transpose((1, 2, 0) if self.batch_last else (1, 0, 2))

    def outward(self, array: Array) -> Array:
        return array.transpose((2, 0, 1) if self.batch_last else (1, 0, 2))

    def multiplier(self, matrix: Float[Array, "K K"]) -> Callable[[Array], Array]:
        """The function from a vector over labels, `v`, to `v @ matrix`."""
        if self.batch_last:
            return functools.partial(jnp.dot, matrix.T, precision=PRECISION)
        return lambda vectors: jnp.dot(vectors, matrix, precision=PRECISION)
