"""The tag-word prior exp(λ_k · x_v) of Eqs. 2 and 3, fitted by Poisson regression.

For each topic k, it predicts from a word's features x_v the share of the word's tokens that have
that topic. The word's total count is the exposure.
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
    """Predict each word's share in each topic (Eq. 2).

    Args:
        weights: Each topic's λ_k, with the intercept last, [K, M + 1].
        features: Each word's M features, between 0 and 1, [V, M].

    Returns:
        The shares, [V, K]. They are positive, but a row need not sum to one.
    """
    logs = jnp.dot(weights, inputs_of(features), precision=PRECISION).T
    return jnp.exp(jnp.clip(logs, -_LARGEST_LOG, _LARGEST_LOG))


def inputs_of(features: Float[Array, "V M"]) -> Float[Array, "M+1 V"]:
    """Build the transposed design matrix, [M + 1, V], whose last row is the intercept's.

    Features enter as smoothed logarithms, so that the prior can be proportional to a feature.
    """
    logs = jnp.log1p(features / _SMOOTHING) / math.log1p(1 / _SMOOTHING)
    return jnp.pad(logs, ((0, 0), (0, 1)), constant_values=1).T


def refit(
    weights: Float[Array, "K M+1"], features: Float[Array, "U M"], counts: Num[Array, "U K"]
) -> Float[Array, "K M+1"]:
    """Maximise each topic's ridge-penalised Poisson likelihood, by damped Newton steps.

    Args:
        weights: Where to start, [K, M + 1]. The last fit's weights save most of the steps.
        features: The features of the U words to fit, [U, M].
        counts: How often each of those words has each topic, [U, K].

    Returns:
        The new weights, [K, M + 1].
    """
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
