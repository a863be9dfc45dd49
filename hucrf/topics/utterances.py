"""Sample or marginalise the tags of whole utterances, given the parameters.

The transition from tag j to tag k has the probability (1 - ψ) [j = k] + ψ θ[j, k], where ψ depends
on the word (Algorithm 1, lines 10 to 12). `hucrf.chain` would need a K x K matrix at each position
for that. Here one product with θ serves all rows, which saves building those matrices.

Arrays have the position first and the row last, so that the rows fill the SIMD lanes.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax.numpy as jnp
from jax import lax

from hucrf.chain.layout import PRECISION
from hucrf.topics import draws

if TYPE_CHECKING:
    from jaxtyping import Array, Bool, Float, Int

    from hucrf.topics.state import Parameters


class Block(NamedTuple):
    """Some packed rows, transposed."""

    words: Int[Array, "L R"]
    observed: Int[Array, "L R"]


def draw_chains(
    parameters: Parameters, block: Block, uniforms: Float[Array, "L R"]
) -> tuple[Int[Array, "L R"], Bool[Array, "L R"]]:
    """Sample all tags and switches jointly, by forward filtering and backward sampling.

    Each backward step chooses among K + 1 outcomes: the next word drew its tag and this word has
    one of the K tags, or the next word kept this word's tag. One draw thus gives a tag and a
    switch.

    Args:
        parameters: The model's probabilities.
        block: The words and observed tags, [L, R].
        uniforms: A uniform number for each position, [L, R].

    Returns:
        The tags, with -1 at gaps, and whether each was drawn rather than kept. Both are [L, R].
    """
    matrix, size = parameters.transitions[:-1], parameters.transitions.shape[1]
    filtered, onward = _filter(parameters, block)

    def step(after: Array, inputs: tuple[Array, ...]) -> tuple[Array, tuple[Array, Array]]:
        belief, switch, uniform_draw, real = inputs
        chosen = _one_hot(after, size)
        into = jnp.where(after < 0, 1, switch * jnp.dot(matrix, chosen, precision=PRECISION))
        kept = jnp.take_along_axis(belief, jnp.maximum(after, 0)[None], 0, mode="clip")[0]
        outcome = draws.choose(
            belief * into, uniform_draw, jnp.where(after < 0, 0, (1 - switch) * kept)
        )
        topic = jnp.where(real, jnp.where(outcome == size, after, outcome), -1)
        return topic, (topic, (after >= 0) & ((outcome < size) | ~real))

    last = jnp.full(block.words.shape[1], -1, jnp.int32)
    inputs = (filtered, onward, uniforms, block.words >= 0)
    topics, switched = lax.scan(step, last, inputs, reverse=True)[1]
    return topics, jnp.roll(switched, 1, 0)


def chain_marginals(parameters: Parameters, block: Block) -> Float[Array, "L K R"]:
    """Return each token's exact p(tag | utterance), [L, K, R], by forward-backward."""
    matrix = parameters.transitions[:-1]
    filtered, onward = _filter(parameters, block)

    def step(after: Array, inputs: tuple[Array, ...]) -> tuple[Array, Array]:
        belief, switch, ends = inputs
        ratio = after / _advance(matrix.T, belief, switch)
        marginal = jnp.where(ends, belief, belief * _advance(matrix, ratio, switch))
        return marginal, marginal

    inputs = (filtered, onward, jnp.roll(block.words, -1, 0) < 0)
    return lax.scan(step, filtered[-1], inputs, reverse=True)[1]


def draw_bags(
    parameters: Parameters,
    alpha: Float[Array, " K"],
    block: Block,
    topics: Int[Array, "L R"],
    uniforms: Float[Array, "L R"],
) -> tuple[Int[Array, "L R"], Float[Array, "L K R"]]:
    """Take one Gibbs pass for the bag-of-words models, LDA and w-LDA.

    Each token is resampled given the other tags of its utterance, whose topic proportions are
    integrated out. Running counts from both sides save recounting the utterance at each token.

    Args:
        parameters: The model's probabilities. Only the emissions are read.
        alpha: The Dirichlet prior on an utterance's topic proportions, [K].
        block: The words and observed tags, [L, R].
        topics: The current tags, or -1 for none, [L, R].
        uniforms: A uniform number for each position, [L, R].

    Returns:
        The new tags, [L, R], and the distributions that they were drawn from, [L, K, R].
    """
    size = parameters.emissions.shape[1]

    def count(later: Array, inputs: tuple[Array, Array]) -> tuple[Array, Array]:
        word, topic = inputs
        return jnp.where(word >= 0, later + _one_hot(topic, size), 0), later

    def step(earlier: Array, inputs: tuple[Array, ...]) -> tuple[Array, tuple[Array, Array]]:
        word, observed, later, uniform_draw = inputs
        weights = (earlier + later + alpha[:, None]) * _emissions(parameters, word, observed)
        topic = jnp.where(word >= 0, draws.choose(weights, uniform_draw), -1)
        earlier = jnp.where(word >= 0, earlier + _one_hot(topic, size), 0)
        return earlier, (topic, weights / weights.sum(0))

    none = jnp.zeros((size, topics.shape[1]), jnp.float32)
    later = lax.scan(count, none, (block.words, topics), reverse=True)[1]
    return lax.scan(step, none, (*block, later, uniforms))[1]


def _filter(
    parameters: Parameters, block: Block
) -> tuple[Float[Array, "L K R"], Float[Array, "L R"]]:
    """p(tag | the words so far), and the probability of a switch at the next word."""
    matrix, start = parameters.transitions[:-1].T, parameters.transitions[-1][:, None]
    onward = jnp.take(parameters.switches, jnp.roll(block.words, -1, 0), mode="clip")

    def step(predicted: Array, inputs: tuple[Array, ...]) -> tuple[Array, Array]:
        word, observed, switch = inputs
        joint = predicted * _emissions(parameters, word, observed)
        belief = joint * (1 / joint.sum(0))
        return jnp.where(word < 0, start, _advance(matrix, belief, switch)), belief

    first = jnp.broadcast_to(start, (len(start), onward.shape[1]))
    return lax.scan(step, first, (*block, onward))[1], onward


def _advance(matrix: Array, vectors: Array, switch: Array) -> Float[Array, "K R"]:
    return (1 - switch) * vectors + switch * jnp.dot(matrix, vectors, precision=PRECISION)


def _emissions(
    parameters: Parameters, words: Int[Array, " R"], observed: Int[Array, " R"]
) -> Float[Array, "K R"]:
    free = jnp.take(parameters.emissions, words, 0, mode="clip").T
    return jnp.where(observed < 0, free, _one_hot(observed, len(free)))


def _one_hot(topics: Int[Array, " R"], size: int) -> Float[Array, "K R"]:
    return (jnp.arange(size)[:, None] == topics).astype(jnp.float32)
