"""The compiled half of tagging: packed features in, paths and probabilities out."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from hucrf import devices
from hucrf.chain import logspace, packed, semirings
from hucrf.chain.layout import PRECISION
from hucrf.chain.potentials import Potentials, path_scores, pick
from hucrf.models import scorer

if TYPE_CHECKING:
    from jaxtyping import Array, Bool, Float, Int

    from hucrf.chain.schedules import Schedule
    from hucrf.data.labels import LabelSet
    from hucrf.models.architecture import Architecture, Params


class Decoded(NamedTuple):
    """k paths for each row. The product of `factors` over a span is the span's probability."""

    paths: Int[Array, "k R L"]
    factors: Float[Array, "k R L"]
    probabilities: Float[Array, "k R"] | None
    trusted: Bool[Array, ""]


_score = devices.scorer_program(scorer.score, static_argnames="architecture")


def score(architecture: Architecture, *arguments: Any) -> Potentials:
    return _score(architecture.is_linear, architecture, *arguments)


@devices.program()
def word_tables(vectors: Float[Array, "U V"], maps: Params) -> Params:
    return {name: jnp.dot(vectors, matrix, precision=PRECISION) for name, matrix in maps.items()}


@devices.program(one_thread=True, static_argnames=("labels", "schedule", "nbest", "exact"))
def decode(
    labels: LabelSet, schedule: Schedule, potentials: Potentials, nbest: int | None, exact: bool
) -> Decoded:
    """With `nbest`, each row must hold one query; a path that does not exist is all -1."""
    posterior = packed.posterior(potentials, exact, schedule)
    factors = functools.partial(_span_factors, labels, potentials, posterior)
    if nbest is None:
        path = packed.best_path(potentials, schedule)
        return Decoded(path[None], factors(path)[None], None, posterior.trusted)
    paths = logspace.best_paths(semirings.KBest(nbest), potentials, "sequential")
    shares = jax.vmap(functools.partial(path_scores, potentials))(paths) - posterior.log_normalisers
    probabilities = jnp.exp(jnp.minimum(shares.sum(-1), 0))
    return Decoded(paths, jax.vmap(factors)(paths), probabilities, posterior.trusted)


def _span_factors(
    labels: LabelSet, potentials: Potentials, posterior: packed.Posterior, path: Int[Array, "R L"]
) -> Float[Array, "R L"]:
    """p(span) = p(its last label, and no more of it) x the steps back from there to its first."""
    here = pick(posterior.marginals, path)
    if labels.plain:
        return jnp.minimum(here, 1)
    inside = jnp.asarray(np.where(labels.type_of >= 0, 2 * labels.type_of + 2, 0))[path[:, :-1]]
    back = packed.backward_steps(potentials, posterior, path[:, :-1], inside)
    ending = here[:, :-1] - back * pick(posterior.marginals[:, 1:], inside)
    factors = jnp.where(path[:, 1:] == inside, back, jnp.clip(ending, 0, 1))
    return jnp.pad(factors, ((0, 0), (0, 1)))
