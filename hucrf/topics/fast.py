"""The blocked Gibbs sampler: sample the parameters given the tags, then the tags given those.

Given the parameters, utterances are independent, so many are sampled in parallel where the
collapsed sampler visits one token at a time. Both have the same stationary distribution.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
from jax import lax

from hucrf.topics import draws, utterances
from hucrf.topics.corpus import LANES, Rows
from hucrf.topics.state import Counts, Parameters, State, draw_parameters, tally

if TYPE_CHECKING:
    from jaxtyping import Array, Float


def sweep(
    rows: Rows, state: State, prior: Counts, salt: draws.Salt, markov: bool, lanes: int = LANES
) -> State:
    """Sample the parameters from their posterior, and then resample all tags and switches.

    Args:
        rows: The packed words and observed tags, [R, L]. Observed tags do not change.
        state: The current tags and switches, with their counts.
        prior: The pseudo-counts of the Dirichlet and Beta priors.
        salt: Seeds this sweep's random numbers.
        markov: Whether tags form a Markov chain. If not, an utterance is a bag of words, as in LDA.
        lanes: The most rows to process at once.

    Returns:
        The new state. It depends neither on `lanes` nor on how the rows are sharded.
    """
    parameters = draw_parameters(draws.fold(salt, 0), state.counts.plus(prior))
    alpha = jnp.asarray(prior.transitions)[0]
    return redraw(rows, state, parameters, alpha, draws.fold(salt, 1), markov, lanes)


def redraw(
    rows: Rows,
    state: State,
    parameters: Parameters,
    alpha: Float[Array, " K"],
    salt: draws.Salt,
    markov: bool,
    lanes: int = LANES,
) -> State:
    """Resample the tags and switches of all rows given the parameters, and count them afresh.

    Rows are processed in blocks of at most `lanes`, which saves holding K probabilities for every
    token. `alpha`, [K], is the prior on an utterance's topics, and is read only without `markov`.
    The other arguments are as for `sweep`.
    """
    count, length = rows.words.shape
    lanes = math.gcd(count, lanes)
    blocks = count // lanes

    # A block takes rows from the whole range, so that every device has a share of each.
    def split(array: Array) -> Array:
        return array.reshape(lanes, blocks, length).transpose(1, 2, 0)

    def join(array: Array) -> Array:
        return array.transpose(2, 0, 1).reshape(count, length)

    def step(counts: Counts, inputs: tuple[Array, ...]) -> tuple[Counts, Any]:
        number, words, observed, topics = inputs
        places = (jnp.arange(lanes) * blocks + number) * length + jnp.arange(length)[:, None]
        block, uniforms = utterances.Block(words, observed), draws.uniform(salt, places)
        if markov:
            topics, switched = utterances.draw_chains(parameters, block, uniforms)
        else:
            topics = utterances.draw_bags(parameters, alpha, block, topics, uniforms)[0]
            switched = words >= 0
        counts = tally(counts, words, topics, switched, markov)
        return counts, (topics.astype(state.topics.dtype), switched)

    inputs = (jnp.arange(blocks), *(split(jnp.asarray(part)) for part in (*rows, state.topics)))
    counts, (topics, switched) = lax.scan(step, Counts(*map(jnp.zeros_like, state.counts)), inputs)
    return State(join(topics), join(switched), counts)
