"""Answers position by position, for rows that hold several sequences end to end.

A caller packs sequences by giving the gaps between them a label of their own. It then needs log Z
and gradients for each stretch of a row, not for the row. `exact` is static here: a caller runs the
scaled path, looks at `trusted`, and compiles the log-space path only if it ever needs it.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax.numpy as jnp

from hucrf.chain import logspace, scaled
from hucrf.chain.potentials import Potentials, pick, transition_scores

if TYPE_CHECKING:
    from jaxtyping import Array, Bool, Float, Int


class Expectations(NamedTuple):
    """Each position's share of log Z, and the gradient of the weighted sum of those shares."""

    log_normalisers: Float[Array, "B L"]
    unary: Float[Array, "B L K"]
    pairwise: Float[Array, "K K"] | Float[Array, "B L-1 K K"]
    trusted: Bool[Array, ""]


class Posterior(NamedTuple):
    log_filtered: Float[Array, "B L K"]
    log_normalisers: Float[Array, "B L"]
    marginals: Float[Array, "B L K"]
    trusted: Bool[Array, ""]


def expectations(potentials: Potentials, weights: Float[Array, "B L"], exact: bool) -> Expectations:
    """Expected counts. `weights` may change only after a position whose label is certain."""
    if exact or not potentials.shares_transitions:
        ones = jnp.ones_like(weights[:, 0])
        marginals, pairs = logspace.gradients(potentials.per_position(), ones)
        pairs *= weights[:, 1:, None, None]
        counts = pairs.sum((0, 1)) if potentials.shares_transitions else pairs
        shares, trusted = logspace.filtered(potentials)[1], jnp.array(True)
    else:
        messages = scaled.forward_backward(potentials)
        marginals, counts = messages.marginals, scaled.transition_counts(messages, weights)
        shares, trusted = messages.log_normalisers, messages.trusted.all()
    return Expectations(shares, marginals * weights[..., None], counts, trusted)


def posterior(potentials: Potentials, exact: bool) -> Posterior:
    if exact or not potentials.shares_transitions:
        log_filtered, shares = logspace.filtered(potentials)
        return Posterior(log_filtered, shares, logspace.marginals(potentials), jnp.array(True))
    messages = scaled.forward_backward(potentials)
    log_filtered = jnp.log(scaled.filtered_by_row(messages))
    trusted = messages.trusted.all()
    return Posterior(log_filtered, messages.log_normalisers, messages.marginals, trusted)


def backward_steps(
    potentials: Potentials,
    found: Posterior,
    before: Int[Array, "B L-1"],
    after: Int[Array, "B L-1"],
) -> Float[Array, "B L-1"]:
    """p(label `before` at t | label `after` at t + 1), or 0 where `after` cannot occur."""
    reached = pick(found.log_filtered[:, 1:], after)
    possible = reached > -jnp.inf
    gained = pick(potentials.unary[:, 1:], after) - found.log_normalisers[:, 1:]
    joint = pick(found.log_filtered[:, :-1], before) + transition_scores(potentials, before, after)
    log_step = jnp.where(possible, joint + gained - reached, -jnp.inf)
    return jnp.exp(jnp.minimum(log_step, 0))
