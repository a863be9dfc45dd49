"""What a model believes of each token, for the stages that learn from it or explain it."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax.numpy as jnp
import numpy as np

from hucrf import devices
from hucrf.chain import packed
from hucrf.tagger import scoring
from hucrf.text import packing

if TYPE_CHECKING:
    from jaxtyping import Array, Bool, Float, Int

    from hucrf.chain.potentials import Potentials
    from hucrf.chain.schedules import Schedule
    from hucrf.features.featurizer import Encoded
    from hucrf.models.model import Model
    from hucrf.text.tokens import Tokens


class Beliefs(NamedTuple):
    marginals: Float[np.ndarray, "T K"]
    path: Int[np.ndarray, " T"]
    log_partitions: Float[np.ndarray, " N"]


def marginals(model: Model, tokens: Tokens) -> Float[np.ndarray, "T K"]:
    return beliefs(model, model.featurizer.encode(tokens), tokens.bounds).marginals


def beliefs(
    model: Model,
    encoded: Encoded,
    bounds: Int[np.ndarray, " N+1"],
    allowed: Bool[np.ndarray, "T K"] | None = None,
    temperature: float = 1.0,
) -> Beliefs:
    """With `allowed`, only the paths inside that lattice count."""
    count, states = int(bounds[-1]), model.architecture.labels.states
    found, path = np.zeros((count + 1, states), np.float32), np.zeros(count + 1, np.int32)
    lattice = np.ones((count + 1, states), bool)
    if allowed is not None:
        lattice[:-1] = allowed
    cut = packing.cut_overlong(bounds)
    totals = np.zeros(len(cut))
    for rows, potentials in scoring.packed(scoring.scorer_of(model), encoded, cut):
        arguments = (
            potentials,
            lattice[rows.tokens],
            np.float32(temperature),
            model.architecture.schedule,
        )
        answers = devices.exact_if_needed(_believe, *arguments)
        found[rows.tokens], path[rows.tokens], shares, _ = answers
        np.add.at(totals, rows.owners, np.asarray(shares))
    if len(cut) == len(bounds):
        return Beliefs(found[:-1], path[:-1], totals[:-1])
    queries = np.minimum(bounds.searchsorted(cut[:-1], "right"), len(bounds) - 1) - 1
    return Beliefs(found[:-1], path[:-1], np.bincount(queries, totals[:-1], len(bounds) - 1))


@devices.program(one_thread=True, static_argnames=("schedule", "exact"))
def _believe(
    potentials: Potentials,
    allowed: Bool[Array, "R L K"],
    temperature: Array,
    schedule: Schedule,
    exact: bool,
) -> tuple[Array, ...]:
    inside = potentials._replace(
        unary=jnp.where(allowed, potentials.unary / temperature, -jnp.inf),
        pairwise=potentials.pairwise / temperature,
    )
    found = packed.posterior(inside, exact, schedule)
    return found.marginals, packed.best_path(inside, schedule), found.log_normalisers, found.trusted
