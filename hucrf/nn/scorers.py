"""hucrf's own scorers, as a Flax module that keeps to the encoder protocol."""

from __future__ import annotations

from typing import TYPE_CHECKING

import flax.linen as nn
import jax.numpy as jnp

from hucrf.models import hidden, scorer
from hucrf.models.encoder_protocol import Features, Sizes
from hucrf.models.layers import Layers

if TYPE_CHECKING:
    from jaxtyping import Array, Float


class Scorer(nn.Module):
    """The scorer of the presets, to put inside an encoder of your own.

    The presets train the same function, but update only the rows of its tables that a batch reads.

    Attributes:
        sizes: Those of the data.
        hidden: "none" for a linear scorer; or "binary", "hard" or "layers", as in `model.hidden`.
        units: How many hidden units there are.
    """

    sizes: Sizes
    hidden: str = "none"
    units: int = 64

    @nn.compact
    def __call__(self, features: Features, train: bool = False) -> Float[Array, "B L tags"]:
        """Score each tag of each token, [B, L, tags]."""
        sizes, (words, sparse, dense, segments, _) = self.sizes, features

        def table(name: str, rows: int, width: int = sizes.tags) -> Array:
            return jnp.asarray(self.param(name, nn.initializers.zeros, (rows, width)))

        scores = table("direct", sizes.sparse)[sparse].sum(-2)
        scores += scorer.context_scores(table("context", sizes.words)[words], segments)
        if sizes.dense:
            scores += dense @ table("dense", sizes.dense)
        if self.hidden == "layers":
            embedded = table("hidden", sizes.words, self.units)[words]
            scores += Layers(sizes.tags, 0, name="network")(embedded, dense, segments, None)
        elif self.hidden != "none":
            summed = table("hidden", sizes.sparse, self.units)[sparse].sum(-2)
            units = hidden.HiddenUnits(sizes.tags, self.hidden, False, name="network")
            scores += units(summed, dense)
        return scores


def hidden_unit_scores(
    inputs: Float[Array, "*batch H"], outputs: Float[Array, "K H"], hard: bool = False
) -> Float[Array, "*batch K"]:
    """Score each tag through H binary hidden units (Kim et al. 2015, section 2.2).

    Args:
        inputs: What each token's features give each unit, with the unit's bias.
        outputs: The weights between tags and units, [K, H]. Draw them at random to begin with,
            since units that start alike stay alike.
        hard: Give each unit its best state, as the paper's perceptron does, and not the sum over
            both. It must be static under `jit`.

    Returns:
        The sum over units of `softplus(inputs[..., h] + outputs[k, h])`, or of ReLU if `hard`.
    """
    combine = hidden.best_states if hard else hidden.summed_out
    scores = combine(jnp.reshape(inputs, (-1, inputs.shape[-1])), jnp.asarray(outputs))
    return scores.reshape(*inputs.shape[:-1], len(outputs))
