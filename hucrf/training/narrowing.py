"""Narrow weak lattices to the tags that a first model, trained without them, finds plausible.

Weak labels fix only the slots that their source knows. If the other tokens may take any tag,
training drifts toward giving them those slots too, and the model forgets the remaining ones.
"""

from __future__ import annotations

import dataclasses
import functools
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np

from hucrf import devices
from hucrf.chain import packed
from hucrf.config import presets
from hucrf.config.settings import Config
from hucrf.models import scorer
from hucrf.training import fit

if TYPE_CHECKING:
    from jaxtyping import Array, Bool

    from hucrf.models.architecture import Architecture, Params
    from hucrf.models.model import Model
    from hucrf.training.examples import Batch, Examples

_POSITIONS, _ENOUGH_VISITS = 4096, 5000


def narrowed(
    model: Model, examples: Examples, weak: Bool[np.ndarray, " N"], config: Config
) -> Examples:
    """Train a first model from `model`, and use it to narrow the examples marked `weak`, [N]."""
    first = first_model(model, examples, weak, config)
    return narrow(first, examples, weak, config.clicks.narrowing) if first else examples


def first_model(
    model: Model, examples: Examples, weak: Bool[np.ndarray, " N"], config: Config
) -> Model | None:
    """Train on the examples that are not weak. Returns None if there is nothing to narrow."""
    if not (config.clicks.narrowing and examples.visits[weak].any()) or weak.all():
        return None
    visits = np.minimum(examples.visits * ~weak, max(_ENOUGH_VISITS / (~weak).sum(), 1))
    if model.architecture.encoder:
        # A linear model narrows well enough, and costs a small part of a second fine-tuning.
        linear = dataclasses.replace(model.architecture, encoder=None, direct=True)
        params, config = scorer.initialise(linear, config.seed), presets.without_encoder(config)
        model = dataclasses.replace(model, architecture=linear, params=params)
    return fit.fit(model, dataclasses.replace(examples, visits=visits), config)


def narrow(
    first: Model, examples: Examples, weak: Bool[np.ndarray, " N"], share: float
) -> Examples:
    """Remove the improbable tags from the lattices of the weak examples.

    Args:
        first: The model whose marginals are computed, within each lattice.
        examples: All N examples.
        weak: Which of them to narrow, [N].
        share: A tag stays if its marginal is at least this fraction of the token's largest, or if
            it lies on the Viterbi path.

    Returns:
        The examples with their new lattices.
    """
    params, lattices = jax.device_put(first.params), examples.lattices
    allowed = lattices.sets[np.append(lattices.ids, 0)]
    plans = dataclasses.replace(examples, visits=examples.visits * weak).plan(_POSITIONS, None)
    plausible = functools.partial(_plausible, first.architecture.is_linear, first.architecture)
    for planned, batch in zip(plans, examples.batches(plans), strict=True):
        kept, _ = devices.exact_if_needed(plausible, params, batch, share)
        allowed[examples.rows(planned).tokens] = kept
    changed = weak[lattices.tokens.owners]
    sets, places = np.unique(np.packbits(allowed[:-1][changed], 1), axis=0, return_inverse=True)
    ids = lattices.ids.copy()
    ids[changed] = len(lattices.sets) + places.ravel()
    sets = np.concatenate([lattices.sets, np.unpackbits(sets, 1, allowed.shape[1]).astype(bool)])
    return dataclasses.replace(examples, lattices=lattices._replace(ids=ids, sets=sets))


def _plausible_tags(
    architecture: Architecture, params: Params, batch: Batch, share: float, exact: bool
) -> tuple[Bool[Array, "R L K"], Bool[Array, ""]]:
    potentials = scorer.score(architecture, params, batch.inputs)
    inside = potentials._replace(unary=jnp.where(batch.allowed, potentials.unary, -jnp.inf))
    posterior = packed.posterior(inside, exact, architecture.schedule)
    likely = posterior.marginals >= share * posterior.marginals.max(-1, keepdims=True)
    # The best path stays too, since likely tags need not form a legal one.
    best = jax.nn.one_hot(
        packed.best_path(inside, architecture.schedule), likely.shape[-1], dtype=bool
    )
    return likely | best, posterior.trusted


_plausible = devices.scorer_program(_plausible_tags, static_argnames=("architecture", "exact"))
