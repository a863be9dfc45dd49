"""One Gibbs sweep of Markov Topic Regression, over padded queries and with a JAX key."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp

from hucrf.topics import fast
from hucrf.topics.corpus import GAP, Rows
from hucrf.topics.state import Counts, State, tally

if TYPE_CHECKING:
    from jaxtyping import Array, ArrayLike, Bool, Float, Int, PRNGKeyArray


class TopicPrior(NamedTuple):
    """The pseudo-counts of MTR's priors (Celikyilmaz et al. 2013, section 3). All are positive.

    Attributes:
        emissions: For each word under each tag, [V, K]. The paper's regression predicts these.
        transitions: For each tag that is drawn after each tag, [K + 1, K]. The last row is for
            the start of a query.
        switches: For each word, for keeping the tag before it and for drawing a new one, [V, 2].
    """

    emissions: Float[ArrayLike, "V K"]
    transitions: Float[ArrayLike, "K+1 K"]
    switches: Float[ArrayLike, "V 2"]


class TopicState(NamedTuple):
    """Where the sampler stands. Start from `TopicState(observed, observed >= 0)`.

    Attributes:
        tags: Each token's tag, or -1 in padding and where there is none yet, [B, L].
        switched: Whether that tag was drawn anew, and not kept from the token before, [B, L].
    """

    tags: Int[ArrayLike, "B L"]
    switched: Bool[ArrayLike, "B L"]


@jax.jit
def gibbs_sweep(
    key: PRNGKeyArray,
    state: TopicState,
    prior: TopicPrior,
    words: Int[ArrayLike, "B L"],
    lengths: Int[ArrayLike, " B"],
    observed: Int[ArrayLike, "B L"],
) -> TopicState:
    """Draw the model's probabilities given the tags, and then all tags given those.

    Args:
        key: A JAX random key.
        state: The result of the last sweep.
        prior: The pseudo-counts. A draw is discrete, so no gradient flows back to them.
        words: Word ids from 0 to V - 1, [B, L].
        lengths: The number of tokens in each query, [B].
        observed: The tags that are known, which never change, and -1 elsewhere, [B, L].

    Returns:
        The next state of the Markov chain.
    """
    real = jnp.arange(jnp.shape(words)[1]) < jnp.asarray(lengths)[:, None]

    def between_gaps(values: ArrayLike, gap: int) -> Array:
        inside = jnp.where(real, jnp.asarray(values, jnp.int32), gap)
        return jnp.pad(inside, ((0, 0), (1, 1)), constant_values=gap)

    rows = Rows(between_gaps(words, GAP), between_gaps(observed, GAP))
    tags, switched = between_gaps(state.tags, GAP), between_gaps(state.switched, 0) > 0
    pseudo_counts = Counts(*(jax.lax.stop_gradient(jnp.asarray(p, jnp.float32)) for p in prior))
    none = Counts(*(jnp.zeros(part.shape, jnp.int32) for part in pseudo_counts))
    before = State(tags, switched, tally(none, jnp.transpose(rows.words), tags.T, switched.T, True))
    salt = jax.random.bits(key, dtype=jnp.uint32)
    after = fast.sweep(rows, before, pseudo_counts, salt, markov=True, lanes=len(tags))
    return TopicState(after.topics[:, 1:-1], after.switched[:, 1:-1])
