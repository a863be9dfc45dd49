"""Forward-backward for rows that hold several sequences end to end.

Packing saves the work that padding would waste. The caller separates the sequences by gaps, which
have a label of their own. It needs log Z and gradients for each sequence rather than each row, so
the results here are given position by position.

`exact` is a static argument. A caller first runs the fast, scaled recursion and checks `trusted`,
so the log-space program is compiled only if it is ever needed.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp

from hucrf.chain import decoding, logspace, scaled, schedules, semirings
from hucrf.chain.potentials import Potentials, pick, transition_scores

if TYPE_CHECKING:
    from jaxtyping import Array, Bool, Float, Int

    from hucrf.chain.schedules import Schedule


class Expectations(NamedTuple):
    """Log normalisers, and the gradient of their weighted sum.

    Attributes:
        log_normalisers: Each position's term of log Z, unweighted.
        unary: The marginals, times their positions' weights.
        pairwise: The weighted expected transition counts.
        trusted: False if underflow may have spoilt the rest; run again with `exact`.
    """

    log_normalisers: Float[Array, "B L"]
    unary: Float[Array, "B L K"]
    pairwise: Float[Array, "K K"] | Float[Array, "B L-1 K K"]
    trusted: Bool[Array, ""]


class Posterior(NamedTuple):
    """The result of forward-backward.

    Attributes:
        log_filtered: The log probability of each label given the scores up to its position.
        log_normalisers: Each position's term of log Z.
        marginals: The probability of each label given the whole row.
        trusted: False if underflow may have spoilt the rest; run again with `exact`.
    """

    log_filtered: Float[Array, "B L K"]
    log_normalisers: Float[Array, "B L"]
    marginals: Float[Array, "B L K"]
    trusted: Bool[Array, ""]


def expectations(
    potentials: Potentials, weights: Float[Array, "B L"], exact: bool, schedule: Schedule = "auto"
) -> Expectations:
    """Compute the weighted expected counts of labels and transitions, the gradient of log Z.

    Args:
        potentials: The scores of B packed rows of length L over K labels.
        weights: The weight of each position, [B, L]. It may change along a row only after a
            position whose label is certain, such as a gap.
        exact: Whether to work in log space. Per-position transitions always do.
        schedule: "auto", "sequential" or "associative", which works in log space too.
    """
    schedule = _chosen(schedule, potentials)
    if exact or schedule == "associative" or not potentials.shares_transitions:
        ones = jnp.ones_like(weights[:, 0])
        marginals, pairs = logspace.gradients(potentials.per_position(), ones, schedule)
        pairs *= weights[:, 1:, None, None]
        counts = pairs.sum((0, 1)) if potentials.shares_transitions else pairs
        shares, trusted = logspace.filtered(potentials, schedule)[1], jnp.array(True)
    else:
        messages = scaled.forward_backward(potentials)
        marginals, counts = messages.marginals, scaled.transition_counts(messages, weights)
        shares, trusted = messages.log_normalisers, messages.trusted.all()
    return Expectations(shares, marginals * weights[..., None], counts, trusted)


def posterior(potentials: Potentials, exact: bool, schedule: Schedule = "auto") -> Posterior:
    """Run forward-backward on packed rows: in log space if `exact`, and otherwise scaled."""
    schedule = _chosen(schedule, potentials)
    if exact or schedule == "associative" or not potentials.shares_transitions:
        log_filtered, shares = logspace.filtered(potentials, schedule)
        marginals = logspace.marginals(potentials, schedule)
        return Posterior(log_filtered, shares, marginals, jnp.array(True))
    messages = scaled.forward_backward(potentials)
    log_filtered = jnp.log(scaled.filtered_by_row(messages))
    trusted = messages.trusted.all()
    return Posterior(log_filtered, messages.log_normalisers, messages.marginals, trusted)


def best_path(potentials: Potentials, schedule: Schedule = "auto") -> Int[Array, "B L"]:
    """Viterbi on packed rows, step by step or by the associative scan."""
    if _chosen(schedule, potentials) == "associative":
        return logspace.best_paths(semirings.Max(), potentials, "associative")[0]
    return decoding.best_path(potentials)


def _chosen(schedule: Schedule, potentials: Potentials) -> Schedule:
    return schedules.choose(schedule, potentials.unary.shape, jax.default_backend())


def backward_steps(
    potentials: Potentials,
    found: Posterior,
    before: Int[Array, "B L-1"],
    after: Int[Array, "B L-1"],
) -> Float[Array, "B L-1"]:
    """Compute the posterior probability of given labels, conditioned on the label after each.

    Args:
        potentials: The scores of B packed rows of length L over K labels.
        found: Their posterior.
        before: A label at each position t, [B, L - 1].
        after: A label at each position t + 1, [B, L - 1].

    Returns:
        p(y_t = before | y_{t+1} = after), [B, L - 1], or 0 where `after` cannot occur.
    """
    reached = pick(found.log_filtered[:, 1:], after)
    possible = reached > -jnp.inf
    gained = pick(potentials.unary[:, 1:], after) - found.log_normalisers[:, 1:]
    joint = pick(found.log_filtered[:, :-1], before) + transition_scores(potentials, before, after)
    log_step = jnp.where(possible, joint + gained - reached, -jnp.inf)
    return jnp.exp(jnp.minimum(log_step, 0))
