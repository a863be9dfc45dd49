"""Ordinary hidden layers for the `accurate` preset: one for a word, one for its surroundings."""

from __future__ import annotations

from typing import TYPE_CHECKING

import flax.linen as nn
import jax.numpy as jnp
import numpy as np

from hucrf.models.architecture import FAR_DECAY, FAR_WEIGHT
from hucrf.models.by_word import VECTOR_GAIN
from hucrf.models.noise import Noise, dropout
from hucrf.models.windows import shift

if TYPE_CHECKING:
    from jaxtyping import Array, Float, Int


class Layers(nn.Module):
    """A feed-forward network from a token and its surroundings to label scores, [R, L, K].

    Attributes:
        states: The number of labels, K.
        vectors: How many of the dense features, counted from the end, are word vectors.
    """

    states: int
    vectors: int

    @nn.compact
    def __call__(
        self,
        sparse: Float[Array, "R L H"],
        dense: Float[Array, "R L D"],
        segments: Int[Array, "R L"],
        noise: Noise | None,
    ) -> Float[Array, "R L K"]:
        units, width = sparse.shape[-1], dense.shape[-1]
        words = sparse
        if width:
            gains = np.repeat(
                np.array([1, VECTOR_GAIN], np.float32), [width - self.vectors, self.vectors]
            )
            words += nn.Dense(units, name="word")(dense * gains)
        around = _surroundings(dropout(noise, "word", words), segments)
        mixed = words + nn.relu(nn.Dense(units, name="surroundings")(around))
        return nn.Dense(self.states, name="labels")(dropout(noise, "labels", mixed))


def _surroundings(
    words: Float[Array, "R L H"], segments: Int[Array, "R L"]
) -> Float[Array, "R L 3H"]:
    """Concatenate each token's representation with a summary of its context.

    The first half of the units is copied from the left and right neighbours. The second half is
    summed over all earlier and over all later tokens of the query, with weights that decay
    exponentially with distance. Each sum is one matrix product, so no recurrence is needed.
    """
    near, far = jnp.array_split(words, 2, -1)
    position = jnp.arange(segments.shape[1])
    distance = position[:, None] - position
    same_query = (segments[:, :, None] == segments[:, None]) & (segments[:, :, None] >= 0)
    weights = same_query * (FAR_WEIGHT * FAR_DECAY ** jnp.abs(distance))
    sums = [(weights * side) @ far for side in (distance > 0, distance < 0)]
    return jnp.concatenate([words, shift(near, segments, -1), shift(near, segments, 1), *sums], -1)
