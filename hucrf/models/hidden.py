"""Hidden units between features and labels, as Flax modules. Only models with some import this."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from flax import traverse_util

from hucrf.models.architecture import INPUT_WEIGHTS
from hucrf.models.layers import Layers

if TYPE_CHECKING:
    from jaxtyping import Array, Float, Int

    from hucrf.models.architecture import Architecture, Params
    from hucrf.models.noise import Noise

PREFIX = "network/"
_LANES, _MOST_SLICES = 16, 32
_BLOCK_BITS = 20
_NEVER_ON = -1e30


class HiddenUnits(nn.Module):
    """The score of label k is c_k + sum_h softplus(b_h + w_h . x + V_hk): each unit summed out.

    `sparse` is b + w . x over the sparse features. With `coupled`, k runs over pairs of labels.
    `kind` is `binary`; `hard`, where each unit takes its best state; or `mistakes`, which is `hard`
    with a backward pass for the perceptron alone.
    """

    states: int
    kind: str
    coupled: bool

    @nn.compact
    def __call__(
        self, sparse: Float[Array, "R L H"], dense: Float[Array, "R L D"]
    ) -> Float[Array, "R L K"] | Float[Array, "R L K K"]:
        units, labels = sparse.shape[-1], (self.states,) * (1 + self.coupled)
        outputs = self.param("output", nn.initializers.zeros, (int(np.prod(labels)), units))
        bias = self.param("label_bias", nn.initializers.zeros, labels)
        if dense.shape[-1]:
            sparse = sparse + dense @ self.param(
                "input", nn.initializers.zeros, (dense.shape[-1], units)
            )
        combine: Any = {"binary": summed_out, "hard": best_states, "mistakes": for_perceptron}[
            self.kind
        ]
        scores = combine(sparse.reshape(-1, units), outputs)
        return bias + scores.reshape(*sparse.shape[:-1], *labels)


def summed_out(inputs: Float[Array, "T H"], outputs: Float[Array, "K H"]) -> Float[Array, "T K"]:
    """softplus(z) = max(z, 0) + log(1 + exp(-|z|)), with one logarithm for a group of units."""

    @functools.partial(jax.checkpoint, prevent_cse=False)
    def token(activation: Array) -> Array:
        terms = [(z, jnp.maximum(z, 0)) for z in _in_groups(activation, outputs)]
        product = math.prod(1 + jnp.exp(z - 2 * positive) for z, positive in terms)
        return (sum(positive for _, positive in terms) + jnp.log(product)).sum(-1)

    # Going through the tokens in blocks keeps the T x K x H terms out of memory.
    block = 1 << max(0, _BLOCK_BITS - outputs.size.bit_length())
    return jax.lax.map(token, inputs, batch_size=block)


def best_states(inputs: Float[Array, "T H"], outputs: Float[Array, "K H"]) -> Float[Array, "T K"]:
    def token(activation: Array) -> Array:
        return jnp.sum(sum(map(jax.nn.relu, _in_groups(activation, outputs))), -1)

    return jax.vmap(token)(inputs)


def _in_groups(activation: Float[Array, " H"], outputs: Float[Array, "K H"]) -> list[Array]:
    """Each unit's total input for each label, in slices. Adding up slices fuses into one loop."""
    width = _LANES * math.ceil(len(activation) / (_LANES * _MOST_SLICES))
    spare = -len(activation) % width
    activation = jnp.pad(activation, (0, spare), constant_values=_NEVER_ON).reshape(-1, width)
    outputs = jnp.pad(outputs, ((0, 0), (0, spare))).reshape(len(outputs), -1, width)
    return [activation[part] + outputs[:, part] for part in range(len(activation))]


@jax.custom_vjp
def for_perceptron(
    inputs: Float[Array, "T H"], outputs: Float[Array, "K H"]
) -> Float[Array, "T K"]:
    """`best_states`, for gradients that raise one label of a token and lower one other."""
    return best_states(inputs, outputs)


def _two_labels(kept: tuple[Array, Array], gradients: Float[Array, "T K"]) -> tuple[Array, Array]:
    inputs, outputs = kept
    labels = jnp.stack([gradients.argmax(-1), gradients.argmin(-1)], 1)
    states = inputs[:, None] + outputs[labels] > 0
    moves = states * jnp.take_along_axis(gradients, labels, 1)[..., None]
    # A product, since a plain sum would be fused into, and redone for, every sparse feature.
    return jnp.einsum("tlh,l->th", moves, jnp.ones(2)), jnp.zeros_like(outputs).at[labels].add(
        moves
    )


for_perceptron.defvjp(lambda *given: (best_states(*given), given), _two_labels)


def apply(
    architecture: Architecture,
    params: Params,
    sparse: Float[Array, "R L H"],
    dense: Float[Array, "R L D"],
    segments: Int[Array, "R L"],
    noise: Noise | None,
) -> Array:
    own = {name.removeprefix(PREFIX): params[name] for name in params if name.startswith(PREFIX)}
    variables = {"params": traverse_util.unflatten_dict(own, sep="/")}
    extra = (segments, noise) if architecture.hidden == "layers" else ()
    return _module(architecture).apply(variables, sparse, dense, *extra)  # type: ignore[return-value]


def initialise(architecture: Architecture, seed: int) -> dict[str, np.ndarray]:
    """Flax gives the shapes and NumPy the numbers, which spares a compilation."""
    sparse, dense = (
        jax.ShapeDtypeStruct((1, 4, n), np.float32)
        for n in (architecture.units, architecture.dense_width)
    )
    extra = (np.zeros((1, 4), np.int32), None) if architecture.hidden == "layers" else ()
    key = jax.eval_shape(lambda: jax.random.key(0))
    variables = jax.eval_shape(_module(architecture).init, key, sparse, dense, *extra)
    shapes = {
        PREFIX + name: leaf.shape
        for name, leaf in traverse_util.flatten_dict(variables["params"], sep="/").items()
    }
    shapes["hidden"] = (
        architecture.words if architecture.hidden == "layers" else architecture.rows,
        architecture.units,
    )
    rng = np.random.default_rng(seed)

    def spread(name: str, shape: tuple[int, ...]) -> float:
        # Random output weights tell the units apart. Noise in the input weights would only stay.
        if name in INPUT_WEIGHTS or name.endswith("bias"):
            return 0.0
        return shape[0] ** -0.5 if architecture.hidden == "layers" else architecture.spread

    def drawn(name: str, shape: tuple[int, ...]) -> np.ndarray:
        size = spread(name, shape)
        return (
            size * rng.standard_normal(shape, np.float32) if size else np.zeros(shape, np.float32)
        )

    return {name: drawn(name, shape) for name, shape in sorted(shapes.items())}


def _module(architecture: Architecture) -> nn.Module:
    if architecture.hidden == "layers":
        return Layers(
            architecture.labels.states, architecture.vectors * (2 * architecture.vector_window + 1)
        )
    return HiddenUnits(architecture.labels.states, architecture.hidden, architecture.coupled)
