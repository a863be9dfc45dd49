"""The collapsed Gibbs sampler (section 3.2), which is the reference for the fast one.

It resamples one token at a time, with every parameter integrated out. A kept tag ties a token to
its neighbour, so a tag is sampled jointly with the switches on both of its sides. With both
switches on, its weight is Eq. 4, with the product of the two indicators where the paper prints
their sum.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax.numpy as jnp
from jax import lax

from hucrf.topics import draws
from hucrf.topics.state import Counts, State

if TYPE_CHECKING:
    from jaxtyping import Array, Float

    from hucrf.topics.corpus import Rows


class _Token(NamedTuple):
    """A word and its neighbours. Before the first word stands tag K; after the last, -1."""

    word: Array
    next_word: Array
    before: Array
    after: Array


def sweep(rows: Rows, state: State, prior: Counts, salt: draws.Salt, markov: bool) -> State:
    """Resample every token once, in order, each conditioned on all the others.

    Args:
        rows: The packed words and observed tags, [R, L]. Observed tags do not change.
        state: The current tags and switches, with their counts.
        prior: The pseudo-counts of the Dirichlet and Beta priors.
        salt: Seeds this sweep's random numbers.
        markov: Whether tags form a Markov chain. If not, an utterance is a bag of words, as in LDA.

    Returns:
        The new state.
    """
    words, observed = jnp.ravel(rows.words), jnp.ravel(rows.observed)
    size, length = prior.emissions.shape[1], rows.words.shape[1]
    prior, tags = Counts(*map(jnp.asarray, prior)), jnp.arange(size)
    owners = jnp.cumsum(words < 0)

    def token_at(place: Array, topics: Array) -> _Token:
        before = jnp.where(topics[place - 1] < 0, size, topics[place - 1])
        return _Token(words[place], words[place + 1], before, topics[place + 1])

    def settle(place: Array, state: State, outcome: Array) -> State:
        into, out, topic = jnp.unravel_index(outcome, (2, 2, size))
        real, followed = words[place] >= 0, words[place + 1] >= 0
        topics = state.topics.at[place].set(jnp.where(real, topic, -1))
        pair = jnp.stack([(into > 0) & real, ((out > 0) | ~real) & followed])
        token = token_at(place, topics)
        counts = _count(state.counts, token, topic, into, out, real.astype(jnp.int32), markov)
        return State(topics, lax.dynamic_update_slice(state.switched, pair, (place,)), counts)

    # Writing each draw at the next visit saves a copy: XLA copies an array that is read and then
    # written in one iteration.
    def visit(place: Array, carry: tuple[State, Array, Array]) -> tuple[State, Array, Array]:
        state, sizes, outcome = carry
        topics, switched, counts = settle(place - 1, state, outcome)
        token, old = token_at(place, topics), topics[place]
        real = (token.word >= 0).astype(jnp.int32)
        counts = _count(counts, token, old, switched[place], switched[place + 1], -real, markov)
        others = sizes - (tags == old)
        weights = (counts.emissions[token.word] + prior.emissions[token.word]) / (others + masses)
        weights = jnp.where(observed[place] < 0, weights / weights.max(), tags == observed[place])
        if markov:
            context = _chain_weights(counts, prior, token)
        else:
            near = place // length * length + jnp.arange(length)
            mates = jnp.where((owners[near] == owners[place]) & (near != place), topics[near], -1)
            shares = (mates[:, None] == tags).sum(0) + prior.transitions[0]
            context = jnp.zeros((2, 2, size)).at[1, 1].set(shares)
        sums = jnp.cumsum((weights * context).ravel())
        outcome = (sums < draws.uniform(salt, place) * sums[-1]).sum(dtype=jnp.int32)
        return State(topics, switched, counts), others + real * (tags == outcome % size), outcome

    masses, sizes = prior.emissions.sum(0), state.counts.emissions.sum(0)
    flat = State(state.topics.ravel().astype(jnp.int32), state.switched.ravel(), state.counts)
    # The first and the last place are gaps, so every token's draw is written.
    topics, switched, counts = lax.fori_loop(1, len(words), visit, (flat, sizes, jnp.int32(0)))[0]
    topics = topics.reshape(-1, length).astype(state.topics.dtype)
    return State(topics, switched.reshape(-1, length), counts)


def _count(
    counts: Counts, token: _Token, topic: Array, into: Array, out: Array, by: Array, markov: bool
) -> Counts:
    """Add or remove all that depends on a token's tag and on the switches beside it."""
    emissions, transitions, switches = map(jnp.asarray, counts)
    emissions = emissions.at[token.word, topic].add(by)
    if markov:
        into, out = into.astype(jnp.int32), out.astype(jnp.int32)
        follows, leads = token.before < emissions.shape[1], token.after >= 0
        transitions = transitions.at[token.before, topic].add(by * into)
        transitions = transitions.at[topic, token.after].add(by * out * leads)
        switches = switches.at[token.word, into].add(by * follows)
        switches = switches.at[token.next_word, out].add(by * leads)
    return Counts(emissions, transitions, switches)


def _chain_weights(counts: Counts, prior: Counts, token: _Token) -> Float[Array, "2 2 K"]:
    """Return the transition and switch factors of a token's conditional probability.

    The result, [2, 2, K], is indexed by the switch into the token, the switch out, and the tag.
    """
    size = prior.emissions.shape[1]
    into, out, tags = jnp.indices((2, 2, size), sparse=True)
    moves = jnp.asarray(counts.transitions + prior.transitions)
    here, there = (counts.switches[w] + prior.switches[w] for w in (token.word, token.next_word))
    follows = token.before < size
    entering = jnp.where(
        into, moves[token.before] / moves[token.before].sum(), tags == token.before
    )
    entering *= jnp.where(follows, here[into], 1)
    # The transition in adds to the counts on which the transition out is conditioned.
    same_row = into * (tags == token.before)
    drawn = moves[:-1, token.after] + same_row * (tags == token.after)
    leaving = jnp.where(out, drawn / (moves[:-1].sum(1) + same_row), tags == token.after)
    leaving *= there[out] + (follows & (token.word == token.next_word) & (into == out))
    return entering * jnp.where(token.after >= 0, leaving, out)
