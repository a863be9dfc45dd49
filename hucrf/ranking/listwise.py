"""Fit the ranking's weights with a listwise loss."""

from __future__ import annotations

from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Bool, Float

from hucrf.ranking.candidates import Candidates

# The prior counts as this many queries, so a small log moves the weights only a little.
PRIOR_QUERIES = 10.0
_STEPS, _RATE = 300, 0.03


def loss(
    weights: Float[Array, " F"],
    features: Float[Array, "Q C F"],
    gains: Float[Array, "Q C"],
    real: Bool[Array, "Q C"],
) -> Float[Array, " Q"]:
    """ListNet's: the cross-entropy of a softmax over a query's products, against their gains."""
    log_probabilities = jax.nn.log_softmax(jnp.where(real, features @ weights, -1e9))
    targets = gains / jnp.maximum(gains.sum(-1, keepdims=True), 1e-9)
    return -(targets * jnp.where(real, log_probabilities, 0)).sum(-1)


@jax.jit
def minimise(
    prior: Float[Array, " F"],
    floor: Float[Array, " F"],
    features: Float[Array, "Q C F"],
    gains: Float[Array, "Q C"],
    real: Bool[Array, "Q C"],
    shares: Float[Array, " Q"],
) -> Float[Array, " F"]:
    """Projected Adam. No weight is negative: engines refuse that, and popularity may only raise."""
    optimizer = optax.adam(optax.cosine_decay_schedule(_RATE, _STEPS))

    def objective(weights: Float[Array, " F"]) -> Float[Array, ""]:
        penalty = PRIOR_QUERIES * jnp.square(weights - prior).sum()
        return (shares @ loss(weights, features, gains, real) + penalty) / (shares.sum() + 1)

    def step(state: tuple, _: None) -> tuple[tuple, None]:
        weights, moments = state
        updates, moments = optimizer.update(jax.grad(objective)(weights), moments)
        return (jnp.maximum(weights + updates, floor), moments), None

    return jax.lax.scan(step, (prior, optimizer.init(prior)), length=_STEPS)[0][0]


def fit(found: Candidates, prior: Mapping[str, float], floor: float = 0.0) -> dict[str, float]:
    """The weights that rank these candidates best. One that they lack keeps its prior.

    No weight falls below `floor` times its prior.
    """
    start = np.array([prior.get(name, 0.0) for name in found.names], np.float32)
    shares = found.weights / found.weights.mean()
    weights = np.asarray(
        minimise(start, floor * start, found.features, found.gains, found.real, shares), float
    )
    fitted = dict(prior) | dict(zip(found.names, weights.round(3).tolist(), strict=True))
    return {name: weight for name, weight in sorted(fitted.items()) if weight}
