"""The one objective: minus the weighted log probability of each example's lattice."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp

from hucrf.chain import packed
from hucrf.chain.layout import PRECISION
from hucrf.chain.potentials import Potentials, finite_or_zero
from hucrf.devices import stored
from hucrf.models import scorer

if TYPE_CHECKING:
    from jaxtyping import Array, Bool, Float, Int

    from hucrf.chain.schedules import Schedule
    from hucrf.models.architecture import Architecture, Params
    from hucrf.models.noise import Noise
    from hucrf.training.examples import Batch


class ChainGradients(NamedTuple):
    """A loss and its gradient for the potentials."""

    loss: Float[Array, ""]
    unary: Float[Array, "R L K"]
    pairwise: Float[Array, "K K"] | Float[Array, "R L-1 K K"]
    trusted: Bool[Array, ""]


class Gradients(NamedTuple):
    """`sums` holds, for each table, the gradient of the sum of rows that a token looked up."""

    loss: Float[Array, ""]
    trusted: Bool[Array, ""]
    dense: Params
    sums: dict[str, Float[Array, "R L _"]]
    lookups: dict[str, scorer.Lookup]


def gradients(
    architecture: Architecture,
    params: Params,
    batch: Batch,
    loss: Callable[[Potentials, Batch], ChainGradients],
    noise: Noise | None = None,
) -> Gradients:
    """Carry a loss on the potentials back to the parameters. An untrusted batch gives zeros."""
    lookups = stored(scorer.lookups(architecture, params, batch.inputs, noise))

    def scores(dense: Params, sums: dict[str, Array]) -> tuple[tuple[Array, Array], Potentials]:
        found = scorer.potentials(architecture, dense, sums, batch.inputs, noise)
        return (found.unary, found.pairwise), found

    dense, sums = dense_part(params), stored(scorer.sum_rows(params, lookups))
    _, pull_back, potentials = jax.vjp(scores, dense, sums, has_aux=True)
    chain = loss(stored(potentials), batch)
    value, unary, pairwise = (jnp.where(chain.trusted, part, 0) for part in chain[:3])
    dense, sums = stored(pull_back(stored((unary, pairwise))))
    return Gradients(value, chain.trusted, dense, sums, lookups)


def dense_part(params: dict[str, Any]) -> Params:
    return {name: value for name, value in params.items() if name not in scorer.TABLES}


def with_margin(
    potentials: Potentials, batch: Batch, margin: float, for_outside: float = 0.0
) -> Potentials:
    """Softmax-margin: a head start for each tag outside the lattice, and more for `O`."""
    if not (margin or for_outside):
        return potentials
    margins = margin + for_outside * (jnp.arange(potentials.unary.shape[-1]) == 0)
    return potentials._replace(unary=potentials.unary + jnp.where(batch.allowed, 0, margins))


def likelihood(
    potentials: Potentials, batch: Batch, partial: bool, exact: bool, schedule: Schedule = "auto"
) -> ChainGradients:
    if batch.targets is not None:
        return _cross_entropy(potentials, batch, exact, schedule)
    if batch.hinges is not None:
        return _with_hinges(potentials, batch, partial, exact, schedule)
    weights, allowed = jnp.asarray(batch.weights), jnp.asarray(batch.allowed)
    if not partial:
        # A lattice with one path needs no second pass: its expected counts are that path's.
        free = packed.expectations(potentials, weights, exact, schedule)
        score, unary, pairwise = path_counts(potentials, allowed, weights)
        loss = (free.log_normalisers * weights).sum() - score
        return ChainGradients(loss, free.unary - unary, free.pairwise - pairwise, free.trusted)
    # The free and the constrained chain share one pass, as rows with opposite weights.
    signed, rows = jnp.concatenate([weights, -weights]), len(weights)
    both = packed.expectations(with_lattice(potentials, allowed), signed, exact, schedule)
    pairwise = both.pairwise
    if not potentials.shares_transitions:
        pairwise = pairwise[:rows] + pairwise[rows:]
    loss = (both.log_normalisers * signed).sum()
    return ChainGradients(loss, both.unary[:rows] + both.unary[rows:], pairwise, both.trusted)


def _cross_entropy(
    potentials: Potentials, batch: Batch, exact: bool, schedule: Schedule
) -> ChainGradients:
    """Against the teacher: a legal path has the product of its labels' target probabilities."""
    weights = jnp.asarray(batch.weights)
    legal = jnp.where(potentials.pairwise > -jnp.inf, 0.0, -jnp.inf)
    teacher = Potentials(jnp.log(jnp.asarray(batch.targets)), legal, potentials.mask)
    free, wanted = (packed.expectations(p, weights, exact, schedule) for p in (potentials, teacher))
    score = (finite_or_zero(potentials.unary) * wanted.unary).sum()
    score += (finite_or_zero(potentials.pairwise) * wanted.pairwise).sum()
    return ChainGradients(
        (free.log_normalisers * weights).sum() - score,
        free.unary - wanted.unary,
        free.pairwise - wanted.pairwise,
        free.trusted & wanted.trusted,
    )


def _with_hinges(
    potentials: Potentials, batch: Batch, partial: bool, exact: bool, schedule: Schedule
) -> ChainGradients:
    """Add hinge x max(0, 1 - log odds of the lattice) to each example's loss.

    The hinge's gradient is a multiple of that of -log p, so it only changes the example's weight.
    """
    both = packed.posterior(with_lattice(potentials, jnp.asarray(batch.allowed)), exact, schedule)
    free, inside = jnp.split(both.log_normalisers, 2)
    query = query_numbers(jnp.asarray(batch.inputs.segments))
    nll = jnp.zeros(query.size).at[query].add(free - inside)[query]
    outside = -jnp.expm1(-jnp.maximum(nll, 1e-6))  # 1 - p, from the negative log-likelihood
    shortfall, hinges = 1 + nll + jnp.log(outside), jnp.asarray(batch.hinges)
    weights = batch.weights + jnp.where(shortfall > 0, hinges / outside, 0)
    reweighted = batch._replace(weights=weights, hinges=None)
    found = likelihood(potentials, reweighted, partial, exact, schedule)
    closing = jnp.asarray(batch.inputs.segments) < 0
    loss = (batch.weights * (free - inside) + closing * hinges * jnp.maximum(shortfall, 0)).sum()
    return found._replace(loss=loss, trusted=found.trusted & both.trusted)


def query_numbers(segments: Int[Array, "R L"]) -> Int[Array, "R L"]:
    """One number for a query's tokens and the gap that closes it."""
    gaps = segments < 0
    return (gaps.cumsum() - gaps.ravel()).reshape(gaps.shape)


def with_lattice(potentials: Potentials, allowed: Bool[Array, "R L K"]) -> Potentials:
    """Twice the rows: first as they are, then held inside the lattice."""
    unary, pairwise, mask = potentials
    return Potentials(
        jnp.concatenate([unary, jnp.where(allowed, unary, -jnp.inf)]),
        pairwise if potentials.shares_transitions else jnp.concatenate([pairwise, pairwise]),
        jnp.concatenate([mask, mask]),
    )


def path_counts(
    potentials: Potentials, path: Bool[Array, "R L K"], weights: Float[Array, "R L"]
) -> tuple[Float[Array, ""], Float[Array, "R L K"], Array]:
    """A one-hot path's weighted score, label counts and transition counts."""
    unary = path * weights[..., None]
    pattern = "rti,rtj->ij" if potentials.shares_transitions else "rti,rtj->rtij"
    pairwise = jnp.einsum(
        pattern, path[:, :-1].astype(unary.dtype), unary[:, 1:], precision=PRECISION
    )
    score = (finite_or_zero(potentials.unary) * unary).sum()
    return score + (finite_or_zero(potentials.pairwise) * pairwise).sum(), unary, pairwise


def add_rows(table: Array, lookup: scorer.Lookup, scales: Array, gradient: Array) -> Array:
    """Add each token's gradient, scaled for each feature, to the rows that it looked up."""
    return table.at[lookup.rows].add(scales[..., None] * gradient[:, :, None], **scorer.IN_BOUNDS)
