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
    """The sufficient statistics of the model, or the pseudo-counts of its priors.

    Attributes:
        emissions: How often each word has each tag, [V, K].
        transitions: How often each tag is drawn after each tag, [K + 1, K]. Kept tags do not count.
            The last row is for the start of an utterance.
        switches: How often each word keeps the previous tag, and how often it draws one, [V, 2].
            The first word of an utterance does not count.
    """

    emissions: Num[Array | np.ndarray, "V K"]
    transitions: Num[Array | np.ndarray, "K+1 K"]
    switches: Num[Array | np.ndarray, "V 2"]

    def plus(self, other: Counts) -> Counts:
        return Counts(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


class State(NamedTuple):
    """The state of a Gibbs sampler.

    Attributes:
        topics: Each token's tag, the paper's s, with -1 at gaps, [R, L].
        switched: Whether the tag was drawn rather than kept, the paper's c, [R, L].
        counts: The counts of these assignments.
    """

    topics: Int[Array, "R L"]
    switched: Bool[Array, "R L"]
    counts: Counts


class Parameters(NamedTuple):
    """The model's probabilities.

    Attributes:
        emissions: φ, or p(word | tag), with each word's row scaled to a maximum of 1, [V, K].
        transitions: θ, or p(drawn tag | previous tag), with the start in the last row, [K + 1, K].
        switches: ψ, each word's probability of drawing a new tag, [V].
    """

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
    """Add a block's assignments to the counts.

    Counts are integers, so the result does not depend on the order of blocks or on sharding.

    Args:
        counts: The counts so far.
        words: Word ids, with -1 at gaps, [L, R].
        topics: Tags, with -1 at gaps and where there is none yet, [L, R].
        switched: Whether each tag was drawn, [L, R].
        markov: Whether to count transitions and switches as well as emissions.
    """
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
    """Sample the parameters from their Dirichlet and Beta posteriors.

    `totals` holds counts plus pseudo-counts. All three tables are normalised Gamma samples, drawn
    in one call so that only one rejection loop is compiled.
    """
    flat = draws.log_gamma(salt, jnp.concatenate([part.ravel() for part in totals]))
    parts = jnp.split(flat, np.cumsum([part.size for part in totals[:2]]))
    logs = Counts(*(part.reshape(like.shape) for part, like in zip(parts, totals, strict=True)))
    return _normalise(logs, jax.nn.logsumexp(logs.emissions, 0))


def mean_parameters(totals: Counts, sizes: Float[Array, " K"]) -> Parameters:
    """Return the posterior means, given counts plus pseudo-counts.

    `sizes`, [K], is each topic's total over the training vocabulary. It is passed separately so
    that rows for new words do not change the probabilities of the old ones.
    """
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
