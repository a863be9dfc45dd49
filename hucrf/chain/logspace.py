"""Inference in log space, by the semiring recursion and automatic differentiation.

It is slower than `scaled`, but cannot underflow, and allows a transition matrix for each position.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
from jax import lax

from hucrf.chain import schedules, semirings
from hucrf.chain.potentials import Potentials

if TYPE_CHECKING:
    from jaxtyping import Array, Float, Int

    from hucrf.chain.schedules import Schedule


def log_partition(potentials: Potentials, schedule: Schedule = "sequential") -> Float[Array, " B"]:
    """Return log Z of each row, [B], by the forward algorithm."""
    return schedules.total(semirings.Log(), potentials, schedule)[0]


def gradients(
    potentials: Potentials, weights: Float[Array, " B"], schedule: Schedule = "sequential"
) -> tuple[Float[Array, "B L K"], Float[Array, "*pairwise"]]:
    """Differentiate the weighted sum of the rows' log Z, which gives weighted expected counts.

    Args:
        potentials: The scores of B chains of length L over K labels.
        weights: The weight of each row, [B].
        schedule: "sequential" or "associative".

    Returns:
        The gradients for the unary scores, [B, L, K], and for the pairwise scores, in their shape.
    """

    def of_scores(unary: Array, pairwise: Array) -> Array:
        return log_partition(Potentials(unary, pairwise, potentials.mask), schedule)

    return jax.vjp(of_scores, potentials.unary, potentials.pairwise)[1](weights)


def marginals(potentials: Potentials, schedule: Schedule = "sequential") -> Float[Array, "B L K"]:
    """Return p(y_t = k), [B, L, K], as the gradient of log Z for the unary scores."""
    return gradients(potentials, jnp.ones_like(potentials.unary[:, 0, 0]), schedule)[0]


def pairwise_marginals(potentials: Potentials) -> Float[Array, "B L-1 K K"]:
    """Return p(y_t = i, y_{t+1} = j), [B, L - 1, K, K], as the gradient for the pairwise scores."""
    return gradients(potentials.per_position(), jnp.ones_like(potentials.unary[:, 0, 0]))[1]


def filtered(
    potentials: Potentials, schedule: Schedule = "sequential"
) -> tuple[Float[Array, "B L K"], Float[Array, "B L"]]:
    """Run the forward algorithm, and normalise its message at each position.

    Returns:
        The log probability of each label given the scores up to its position, [B, L, K], and each
        position's log normaliser, [B, L]. A row's log normalisers add up to its log Z.
    """
    run = schedules.associative if schedule == "associative" else schedules.sequential
    forward = run(semirings.Log(), potentials)
    log_filtered, totals = semirings.log_normalise(forward.messages[0], -1)
    before = jnp.pad(totals[:, :-1], ((0, 0), (1, 0)))
    added = forward.shifts + totals - jnp.where(jnp.isneginf(totals), 0, before)
    return log_filtered, jnp.where(potentials.mask, added, 0)


def best_paths(
    semiring: semirings.Max | semirings.KBest, potentials: Potentials, schedule: Schedule
) -> Int[Array, "C B L"]:
    """Recover the best paths by differentiating their scores.

    The gradient of a path's score for the unary scores is one-hot along that path, so no
    backpointers are needed.

    Args:
        semiring: `Max` for the best path (C = 1), or `KBest` for the C best.
        potentials: The scores of B chains of length L over K labels.
        schedule: "sequential" or "associative".

    Returns:
        The labels, [C, B, L], with -1 in padding and where there is no such path.
    """
    potentials = lax.stop_gradient(potentials)

    def of_unary(unary: Array) -> Array:
        return schedules.total(semiring, potentials._replace(unary=unary), schedule)

    scores, pull_back = jax.vjp(of_unary, potentials.unary)

    def path(rank: Array) -> Array:
        (marks,) = pull_back(jnp.broadcast_to(rank[:, None], scores.shape))
        return marks.argmax(-1)

    ranks = jnp.eye(len(scores), dtype=scores.dtype)
    paths = lax.map(path, ranks) if len(ranks) > 1 else path(ranks[0])[None]
    return jnp.where(potentials.mask & (scores > -jnp.inf)[..., None], paths, -1)
