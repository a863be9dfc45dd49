"""The tag-word prior, exp(λ_k · x_v): a Poisson regression of each topic's counts on features.

It predicts a word's share in a topic, with the word's total count as the exposure.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import jax.numpy as jnp
from jax import lax

from hucrf.chain.layout import PRECISION

if TYPE_CHECKING:
    from jaxtyping import Array, Float, Num

# Without a penalty, a tag that never meets a feature would send its weight to minus infinity.
RIDGE = 1.0
_SMOOTHING = 0.01
_STEPS, _TOLERANCE, _LARGEST_LOG = 50, 1e-2, 20.0


def predict(weights: Float[Array, "K M+1"], features: Float[Array, "V M"]) -> Float[Array, "V K"]:
    logs = jnp.dot(weights, inputs_of(features), precision=PRECISION).T
    return jnp.exp(jnp.clip(logs, -_LARGEST_LOG, _LARGEST_LOG))


def inputs_of(features: Float[Array, "V M"]) -> Float[Array, "M+1 V"]:
    """Logarithms, so that the prior can be proportional to a feature; and 1 for the intercept."""
    logs = jnp.log1p(features / _SMOOTHING) / math.log1p(1 / _SMOOTHING)
    return jnp.pad(logs, ((0, 0), (0, 1)), constant_values=1).T


def refit(
    weights: Float[Array, "K M+1"], features: Float[Array, "U M"], counts: Num[Array, "U K"]
) -> Float[Array, "K M+1"]:
    """Newton's method from the last weights, one topic after another."""
    inputs, exposure = inputs_of(features), counts.sum(1)
    penalty = RIDGE * jnp.eye(len(inputs))

    def solve(start: Array, targets: Array) -> Array:
        def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            number, _, found = state
            means = exposure * jnp.exp(jnp.dot(found, inputs, precision=PRECISION))
            gradient = jnp.dot(inputs, targets - means, precision=PRECISION) - RIDGE * found
            curve = jnp.dot(inputs * means, inputs.T, precision=PRECISION) + penalty
            change = jnp.linalg.solve(curve, gradient)
            # The quadratic model of an exponential holds only while the exponent moves little.
            reach = jnp.abs(jnp.dot(change, inputs, precision=PRECISION)).max()
            return number + 1, reach, found + change / jnp.maximum(reach, 1)

        def unfinished(state: tuple[Array, Array, Array]) -> Array:
            return (state[0] < _STEPS) & (state[1] > _TOLERANCE)

        return lax.while_loop(unfinished, step, (jnp.int32(0), jnp.float32(jnp.inf), start))[2]

    return lax.map(lambda pair: solve(*pair), (weights, counts.T.astype(jnp.float32)))
