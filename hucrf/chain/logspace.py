"""Answers read off the semiring recursion. They hold for any scores, at some cost in speed."""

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
    return schedules.total(semirings.Log(), potentials, schedule)[0]


def gradients(
    potentials: Potentials, weights: Float[Array, " B"], schedule: Schedule = "sequential"
) -> tuple[Float[Array, "B L K"], Float[Array, "*pairwise"]]:
    """The gradient of the rows' weighted log Z, for the unary and the pairwise scores."""

    def of_scores(unary: Array, pairwise: Array) -> Array:
        return log_partition(Potentials(unary, pairwise, potentials.mask), schedule)

    return jax.vjp(of_scores, potentials.unary, potentials.pairwise)[1](weights)


def marginals(potentials: Potentials, schedule: Schedule = "sequential") -> Float[Array, "B L K"]:
    return gradients(potentials, jnp.ones_like(potentials.unary[:, 0, 0]), schedule)[0]


def pairwise_marginals(potentials: Potentials) -> Float[Array, "B L-1 K K"]:
    return gradients(potentials.per_position(), jnp.ones_like(potentials.unary[:, 0, 0]))[1]


def filtered(potentials: Potentials) -> tuple[Float[Array, "B L K"], Float[Array, "B L"]]:
    """log p(label | scores so far), and what each position adds to log Z."""
    forward = schedules.sequential(semirings.Log(), potentials)
    log_filtered, totals = semirings.log_normalise(forward.messages[0], -1)
    before = jnp.pad(totals[:, :-1], ((0, 0), (1, 0)))
    added = forward.shifts + totals - jnp.where(jnp.isneginf(totals), 0, before)
    return log_filtered, jnp.where(potentials.mask, added, 0)


def best_paths(
    semiring: semirings.Max | semirings.KBest, potentials: Potentials, schedule: Schedule
) -> Int[Array, "C B L"]:
    """The paths behind a maximising semiring's scores; -1 where there is none."""
    potentials = lax.stop_gradient(potentials)

    def of_unary(unary: Array) -> Array:
        return schedules.total(semiring, potentials._replace(unary=unary), schedule)

    scores, pull_back = jax.vjp(of_unary, potentials.unary)

    def path(rank: Array) -> Array:
        (marks,) = pull_back(jnp.broadcast_to(rank[:, None], scores.shape))
        return marks.argmax(-1)

    paths = lax.map(path, jnp.eye(len(scores), dtype=scores.dtype))
    return jnp.where(potentials.mask & (scores > -jnp.inf)[..., None], paths, -1)
