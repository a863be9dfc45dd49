"""BERT and its relatives in Flax: RoBERTa, XLM-R, DistilBERT and MPNet share these layers.

In shapes, R counts rows, L their positions, H the width of the model and A its attention heads. A
row may hold several queries, which do not attend to each other.
"""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np

from hucrf.config.settings import Dropout
from hucrf.models.noise import Noise, dropout

if TYPE_CHECKING:
    from jaxtyping import Array, Float, Int

    from hucrf.features.pieces import Pieces
    from hucrf.models.encoder_protocol import Features, Sizes

ACTIVATIONS: dict[str, Any] = {
    "gelu": functools.partial(nn.gelu, approximate=False),
    "gelu_new": nn.gelu,
    "relu": nn.relu,
}
_MAX_DISTANCE = 128  # MPNet gives all pieces that are further apart the same bias


class Shape(NamedTuple):
    """What a model's config.json says. `buckets` counts MPNet's relative positions, or is 0."""

    layers: int
    width: int
    inner_width: int
    heads: int
    positions: int
    buckets: int
    epsilon: float
    activation: str


class Transformer(nn.Module):
    """An encoder that scores each word from the mean of its pieces, as BERT sees them.

    Catalog features enter beside it, through the scorer's direct weights. Adding them to the
    pieces as well gained nothing.

    Attributes:
        sizes: Those of the data.
        shape: The fields of a `Shape`.
        dropout: The rate on each layer's outputs, in training.
        bfloat16: Whether training multiplies in bfloat16. Weights and tagging stay in float32.
    """

    sizes: Sizes
    shape: tuple[Any, ...]
    dropout: float = 0.1
    bfloat16: bool = False

    @nn.compact
    def __call__(self, features: Features, train: bool = False) -> Float[Array, "R L tags"]:
        assert features.pieces is not None
        shape, zeros = Shape(*self.shape), nn.initializers.zeros
        noise = None
        if train:
            noise = Noise(Dropout(dense=self.dropout), jax.random.bits(self.make_rng("dropout")))
        spells = jax.nn.one_hot(features.pieces.owners, features.words.shape[1])
        dtype = jnp.bfloat16 if self.bfloat16 and train else jnp.float32
        states = Bert(shape, dtype, name="pretrained")(features.pieces, noise)
        words = (spells / jnp.maximum(spells.sum(1, keepdims=True), 1)).mT @ states
        head = nn.Dense(self.sizes.tags, kernel_init=zeros, name="tags")
        return head(dropout(noise, "tags", words))


class Bert(nn.Module):
    """From the vectors of pieces to their last hidden states."""

    shape: Shape
    dtype: Any = jnp.float32

    @nn.compact
    def __call__(self, pieces: Pieces, noise: Noise | None = None) -> Float[Array, "R L H"]:
        shape, zeros = self.shape, nn.initializers.zeros
        # A query that is longer than the model has positions is read in windows.
        window, positions = jnp.divmod(jnp.asarray(pieces.positions), shape.positions)
        segments = jnp.asarray(pieces.segments)
        together = (segments[..., None] == segments[:, None]) & (
            window[..., None] == window[:, None]
        )
        bias = jnp.where(together, 0, -jnp.inf)[:, None]
        if shape.buckets:
            by_bucket = self.param("distances", zeros, (shape.buckets, shape.heads))
            bias += by_bucket[_buckets(positions.shape[1], shape.buckets)].transpose(2, 0, 1)
        by_position = self.param("positions", zeros, (shape.positions, shape.width))
        states = _norm(shape, "norm")(pieces.vectors + by_position[positions])
        states = dropout(noise, "embeddings", states)
        for number in range(shape.layers):
            states = Layer(shape, self.dtype, name=f"layer{number}")(states, bias, noise)
        return states


class Layer(nn.Module):
    """Self-attention and then a feed-forward network, each with a residual and a layer norm."""

    shape: Shape
    dtype: Any

    @nn.compact
    def __call__(
        self, states: Float[Array, "R L H"], bias: Float[Array, "R A L L"], noise: Noise | None
    ) -> Float[Array, "R L H"]:
        shape, rows = self.shape, states.shape[:2]

        def dense(name: str, width: int, values: Array) -> Array:
            # A plain matrix of all positions is the form that XLA multiplies fastest.
            flat = values.reshape(-1, values.shape[-1])
            product = nn.Dense(width, dtype=self.dtype, name=name)(flat)
            return product.astype(jnp.float32).reshape(*rows, width)

        query, key, value = (
            dense(name, shape.width, states).reshape(*rows, shape.heads, -1)
            for name in ("query", "key", "value")
        )
        scores = jnp.einsum("rqad,rkad->raqk", query, key) * query.shape[-1] ** -0.5
        attended = jnp.einsum("raqk,rkad->rqad", nn.softmax(scores + bias), value)
        attended = dense("output", shape.width, attended.reshape(states.shape))
        states += dropout(noise, f"{self.name} attention", attended)
        states = _norm(shape, "attention_norm")(states)
        inner = ACTIVATIONS[shape.activation](dense("inner", shape.inner_width, states))
        states += dropout(noise, f"{self.name} outer", dense("outer", shape.width, inner))
        return _norm(shape, "norm")(states)


def _norm(shape: Shape, name: str) -> nn.LayerNorm:
    return nn.LayerNorm(shape.epsilon, use_fast_variance=False, name=name)


def _buckets(length: int, count: int) -> Int[np.ndarray, "L L"]:
    """Each side has half of the buckets. Half of those are exact, and the rest logarithmic."""
    offsets = np.arange(length) - np.arange(length)[:, None]
    distances, side, exact = np.abs(offsets), count // 2, count // 4
    growth = np.log2(np.maximum(distances, exact) / exact) / np.log2(_MAX_DISTANCE / exact)
    far = np.minimum(exact + (growth * (side - exact)).astype(int), side - 1)
    return np.where(distances < exact, distances, far) + side * (offsets > 0)
