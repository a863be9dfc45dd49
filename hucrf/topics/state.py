"""What both samplers share: assignments, their counts, and the parameters that counts imply."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from hucrf.topics import draws

if TYPE_CHECKING:
    from jaxtyping import Array, Bool, Float, Int, Num

# A forward step multiplies one of each, and the product must stay a normal float32.
_LEAST_EMISSION, _LEAST_TRANSITION, _LEAST_SWITCH = 1e-15, 1e-12, 1e-7


class Counts(NamedTuple):
    """Counts, or the pseudo-counts of a prior.

    `transitions` counts only drawn tags; its last row is for the start of an utterance.
    `switches` counts, for each word after the first, the tags kept and the tags drawn.
    """

    emissions: Num[Array | np.ndarray, "V K"]
    transitions: Num[Array | np.ndarray, "K+1 K"]
    switches: Num[Array | np.ndarray, "V 2"]

    def plus(self, other: Counts) -> Counts:
        return Counts(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


class State(NamedTuple):
    """`topics` is -1 at a gap. `switched` tells whether a tag was drawn rather than kept."""

    topics: Int[Array, "R L"]
    switched: Bool[Array, "R L"]
    counts: Counts


class Parameters(NamedTuple):
    """`emissions` is p(word | tag) up to a factor for each word; `switches` is p(draw | word)."""

    emissions: Float[Array, "V K"]
    transitions: Float[Array, "K+1 K"]
    switches: Float[Array, " V"]


def tally(
    counts: Counts,
    words: Int[Array, "L R"],
    topics: Int[Array, "L R"],
    switched: Bool[Array, "L R"],
    markov: bool,
) -> Counts:
    """Add some rows, position first. Integer sums come out the same in any order."""
    size, topics = counts.emissions.shape[1], topics.astype(jnp.int32)
    emissions = _add(counts.emissions, words * size + topics, topics >= 0)
    if not markov:
        return counts._replace(emissions=emissions)
    first, before, after = words[:-1] < 0, topics[:-1], topics[1:]
    known = (after >= 0) & (first | (before >= 0))
    steps = jnp.where(first, size, before) * size + after
    return Counts(
        emissions,
        _add(counts.transitions, steps, known & switched[1:]),
        _add(counts.switches, 2 * words[1:] + switched[1:], known & ~first),
    )


def draw_parameters(salt: draws.Salt, totals: Counts) -> Parameters:
    """One draw from the Dirichlet and Beta posteriors, given counts plus pseudo-counts."""
    flat = draws.log_gamma(salt, jnp.concatenate([part.ravel() for part in totals]))
    parts = jnp.split(flat, np.cumsum([part.size for part in totals[:2]]))
    logs = Counts(*(part.reshape(like.shape) for part, like in zip(parts, totals, strict=True)))
    return _normalise(logs, jax.nn.logsumexp(logs.emissions, 0))


def mean_parameters(totals: Counts, sizes: Float[Array, " K"]) -> Parameters:
    """Posterior means. `sizes` holds each topic's total over the vocabulary of training."""
    return _normalise(Counts(*map(jnp.log, totals)), jnp.log(sizes))


def _normalise(logs: Counts, log_sizes: Float[Array, " K"]) -> Parameters:
    emissions = logs.emissions - log_sizes
    return Parameters(
        jnp.maximum(jnp.exp(emissions - emissions.max(1, keepdims=True)), _LEAST_EMISSION),
        jnp.maximum(jax.nn.softmax(logs.transitions), _LEAST_TRANSITION),
        jnp.maximum(jax.nn.sigmoid(logs.switches[:, 1] - logs.switches[:, 0]), _LEAST_SWITCH),
    )


def _add(table: Array | np.ndarray, cells: Array, counted: Array) -> Array:
    cells, ones = jnp.where(counted, cells, 0).ravel(), counted.ravel().astype(table.dtype)
    return jnp.ravel(table).at[cells].add(ones, mode="promise_in_bounds").reshape(table.shape)
