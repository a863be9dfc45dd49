"""The hidden units of a HUCRF (Kim et al. 2015, section 2.2), as Flax modules.

This file is imported only for models that have hidden units, so the others never load Flax. In
shapes, T counts tokens, H hidden units, K labels and D dense features.
"""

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
    """Binary hidden units between a token's features and its label.

    The units are independent given the features x and the label k, so each can be summed out in
    closed form. The score of label k is then c_k + sum_h softplus(b_h + w_h . x + V_hk).

    Attributes:
        states: The number of labels.
        kind: "binary" sums the units out. "hard" gives each unit its best state, so that ReLU
            replaces softplus. "mistakes" is "hard" with a gradient that suits only the perceptron.
        coupled: Whether k runs over pairs of neighbouring labels, as in the paper.
    """

    states: int
    kind: str
    coupled: bool

    @nn.compact
    def __call__(
        self, sparse: Float[Array, "R L H"], dense: Float[Array, "R L D"]
    ) -> Float[Array, "R L K"] | Float[Array, "R L K K"]:
        """Score the labels, given b + w . x over the sparse features, and the dense features."""
        units = sparse.shape[-1]
        labels = (self.states, self.states) if self.coupled else (self.states,)
        # Units with equal output weights would get equal gradients, and never come to differ.
        outputs = self.param("output", nn.initializers.normal(1.0), (int(np.prod(labels)), units))
        bias = self.param("label_bias", nn.initializers.zeros, labels)
        if dense.shape[-1]:
            weights = self.param("input", nn.initializers.zeros, (dense.shape[-1], units))
            sparse = sparse + dense @ weights
        by_kind: Any = {"binary": summed_out, "hard": best_states, "mistakes": for_perceptron}
        scores = by_kind[self.kind](sparse.reshape(-1, units), outputs)
        return bias + scores.reshape(*sparse.shape[:-1], *labels)


def summed_out(inputs: Float[Array, "T H"], outputs: Float[Array, "K H"]) -> Float[Array, "T K"]:
    """Score each label with the hidden units marginalised out.

    It uses softplus(z) = max(z, 0) + log(1 + exp(-|z|)). Multiplying the arguments of the logarithm
    across a group of units first saves all but one logarithm in each group.

    Args:
        inputs: Each unit's input from a token's features, [T, H].
        outputs: The weights between labels and units, [K, H].

    Returns:
        The sum over h of `softplus(inputs[t, h] + outputs[k, h])`, [T, K].
    """

    @functools.partial(jax.checkpoint, prevent_cse=False)
    def token(activation: Array) -> Array:
        terms = [(z, jnp.maximum(z, 0)) for z in _in_groups(activation, outputs)]
        product = math.prod(1 + jnp.exp(z - 2 * positive) for z, positive in terms)
        return (sum(positive for _, positive in terms) + jnp.log(product)).sum(-1)

    # Going through the tokens in blocks keeps the T x K x H terms out of memory.
    block = 1 << max(0, _BLOCK_BITS - outputs.size.bit_length())
    return jax.lax.map(token, inputs, batch_size=block)


def best_states(inputs: Float[Array, "T H"], outputs: Float[Array, "K H"]) -> Float[Array, "T K"]:
    """As `summed_out`, but each unit takes its best state, so that ReLU replaces softplus.

    This is the maximisation over z in Figure 2 of Kim et al. (2015).
    """

    def token(activation: Array) -> Array:
        return jnp.sum(sum(map(jax.nn.relu, _in_groups(activation, outputs))), -1)

    return jax.vmap(token)(inputs)


def _in_groups(activation: Float[Array, " H"], outputs: Float[Array, "K H"]) -> list[Array]:
    """Return each unit's total input for each label, as a list of slices of the units.

    XLA fuses a sum of slices into one loop. The units added as padding are never on.
    """
    width = _LANES * math.ceil(len(activation) / (_LANES * _MOST_SLICES))
    spare = -len(activation) % width
    activation = jnp.pad(activation, (0, spare), constant_values=_NEVER_ON).reshape(-1, width)
    outputs = jnp.pad(outputs, ((0, 0), (0, spare))).reshape(len(outputs), -1, width)
    return [activation[part] + outputs[:, part] for part in range(len(activation))]


@jax.custom_vjp
def for_perceptron(
    inputs: Float[Array, "T H"], outputs: Float[Array, "K H"]
) -> Float[Array, "T K"]:
    """`best_states`, with a backward pass that reads two labels of each token in place of K.

    The gradient is right only if it raises one label of a token and lowers one other, as a
    perceptron update does.
    """
    return best_states(inputs, outputs)


def _two_labels(kept: tuple[Array, Array], gradients: Float[Array, "T K"]) -> tuple[Array, Array]:
    inputs, outputs = kept
    labels = jnp.stack([gradients.argmax(-1), gradients.argmin(-1)], 1)
    states = inputs[:, None] + outputs[labels] > 0
    moves = states * jnp.take_along_axis(gradients, labels, 1)[..., None]
    # XLA would fuse a plain sum into each sparse feature's update and repeat it; not so an einsum.
    to_inputs = jnp.einsum("tlh,l->th", moves, jnp.ones(2), precision="highest")
    return to_inputs, jnp.zeros_like(outputs).at[labels].add(moves)


for_perceptron.defvjp(lambda *given: (best_states(*given), given), _two_labels)


def apply(
    architecture: Architecture,
    params: Params,
    sparse: Float[Array, "R L H"],
    dense: Float[Array, "R L D"],
    segments: Int[Array, "R L"],
    noise: Noise | None,
) -> Array:
    """Run the architecture's hidden units or hidden layers.

    Args:
        architecture: The model's structure.
        params: All parameters. Those whose names start with `PREFIX` are the module's.
        sparse: Each token's summed rows of the "hidden" table, [R, L, H].
        dense: The dense features, [R, L, D].
        segments: The query of each position, [R, L], with -1 at gaps.
        noise: The dropout to apply, in training. Only hidden layers use it.

    Returns:
        Label scores, [R, L, K], or scores of label pairs, [R, L, K, K], if the units are coupled.
    """
    own = {name.removeprefix(PREFIX): params[name] for name in params if name.startswith(PREFIX)}
    variables = {"params": traverse_util.unflatten_dict(own, sep="/")}
    extra = (segments, noise) if architecture.hidden == "layers" else ()
    return _module(architecture).apply(variables, sparse, dense, *extra)  # type: ignore[return-value]


def initialise(architecture: Architecture, seed: int) -> dict[str, np.ndarray]:
    """Draw the initial parameters of the hidden units or layers.

    Flax only traces their shapes and NumPy draws the numbers, which saves a compilation.
    """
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
        # Random output weights break the symmetry. In input weights, the noise would linger.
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
