"""A fitted topic model, and the tags that it gives to text."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from hucrf import devices
from hucrf.errors import InputError
from hucrf.topics import draws, regression, switches, utterances
from hucrf.topics.corpus import LANES, Corpus, Rows, fill, place
from hucrf.topics.settings import Settings
from hucrf.topics.state import Counts, Parameters, mean_parameters

if TYPE_CHECKING:
    from jaxtyping import Array, Float, Int


class Progress(NamedTuple):
    """One point of a convergence trace. Each figure is a mean over the tokens."""

    sweep: int
    log_likelihood: float  # of a word given its tag
    moved: float  # the tag differs from that of a lag before
    switched: float  # the tag was drawn, not kept


@dataclasses.dataclass(frozen=True, eq=False)
class Topics:
    """A fitted topic model.

    Attributes:
        settings: The model and the sampler.
        corpus: The utterances that it was fitted to.
        counts: The counts, averaged over the kept samples.
        prior: The pseudo-counts after the last refit.
        labelled: How often each word has each tag among the labelled tokens, [V, K].
        weights: The regression's weights λ after the last refit, [K, K + 1].
        trace: The progress at each lag.
    """

    settings: Settings
    corpus: Corpus
    counts: Counts
    prior: Counts
    labelled: Int[np.ndarray, "V K"]
    weights: Float[np.ndarray, "K K+1"]
    trace: list[Progress]

    @property
    def word_given_tag(self) -> Float[np.ndarray, "V K"]:
        """p(word | tag), the paper's φ, [V, K]. Each column sums to one."""
        totals = np.asarray(self.counts.emissions + self.prior.emissions)
        return totals / totals.sum(0, dtype=np.float64).astype(np.float32)

    @property
    def tag_given_word(self) -> Float[np.ndarray, "V K"]:
        """p(tag | word), [V, K], by Bayes' rule, with the tags' frequencies as the prior."""
        joint = self.word_given_tag * np.asarray(self.counts.emissions).sum(0)
        return joint / joint.sum(1, keepdims=True)

    def marginals(self, part: Corpus | None = None) -> Float[np.ndarray, "T K"]:
        """Return each token's p(tag | utterance), [T, K], in the fitted corpus or its `part`."""
        return np.concatenate([self.labelled[:0], *self.marginal_chunks(part)], dtype=np.float32)

    def marginal_chunks(
        self, part: Corpus | None = None
    ) -> Iterator[Float[np.ndarray, "tokens K"]]:
        """Yield `marginals` in chunks of whole utterances, which saves holding all of [T, K]."""
        free = np.maximum(self.counts.emissions - self.labelled, 0, dtype=np.float32)
        # Leave out one average token of each word, so that a token is no evidence for its own tag.
        own = free / np.maximum(free.sum(1, keepdims=True), 1)
        others = np.maximum(self.counts.emissions - own, 0)
        totals = self.counts._replace(emissions=others).plus(self.prior)
        return self._chunks(self.corpus if part is None else part, totals)

    def infer(
        self, corpus: Corpus, features: Float[np.ndarray, "W K"] | None = None
    ) -> Float[np.ndarray, "T K"]:
        """Compute tag probabilities for new text, with the model held fixed.

        They are exact for the Markov models, and estimated by Gibbs sampling for the others.

        Args:
            corpus: The new utterances. Word ids from V on are new words.
            features: A row for each word, old and new, [W, K], from which the regression predicts a
                new word's prior. Without it, or without a regression, a new word gets the mean
                prior of the words that were never labelled.

        Returns:
            p(tag | utterance) for each token, [T, K].
        """
        known, size = self.labelled.shape
        corpus.check(size, None if features is None else len(features))
        if features is not None and np.shape(features)[1:] != (size,):
            raise InputError(f"features must have {size} columns, one for each tag")
        if features is not None and self.settings.regression:
            rows = np.asarray(features[known:], np.float32)
            beta = self.settings.prior_scale * np.asarray(_predict(self.weights, rows))
        else:
            unseen = ~self.labelled.any(1)
            typical = self.prior.emissions[unseen].mean(0) if unseen.any() else self.settings.beta
            beta = np.full((1, size), typical, np.float32)
            corpus = corpus._replace(words=np.minimum(corpus.words, known))
        keep = np.full(len(beta), switches.DEFAULT)
        fresh = switches.pseudo_counts(keep, self.settings.switch_strength)
        emissions, transitions, switched = self.counts.plus(self.prior)
        totals = Counts(np.vstack([emissions, beta]), transitions, np.vstack([switched, fresh]))
        return np.concatenate([np.zeros((0, size), np.float32), *self._chunks(corpus, totals)])

    def _chunks(self, corpus: Corpus, totals: Counts) -> Iterator[Float[np.ndarray, "tokens K"]]:
        parameters = _means(totals, (self.counts.emissions + self.prior.emissions).sum(0))
        settings, placement = self.settings, place(corpus)
        for first in range(0, placement.rows, LANES):
            rows = fill(corpus, placement, first, min(LANES, placement.rows))
            arguments = (self.prior.transitions[0], first, settings.new_sweeps, settings.markov)
            yield np.asarray(_marginals(parameters, rows, *arguments))[rows.words >= 0]


_predict = devices.program(one_thread=True)(regression.predict)
_means = devices.program(one_thread=True)(mean_parameters)


@devices.program(one_thread=True, static_argnames="markov")
def _marginals(
    parameters: Parameters, rows: Rows, alpha: Array, first: int, sweeps: int, markov: bool
) -> Float[Array, "R L K"]:
    block = utterances.Block(jnp.transpose(rows.words), jnp.transpose(rows.observed))
    if markov:
        return utterances.chain_marginals(parameters, block).transpose(2, 0, 1)

    def step(number: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        topics, total = carry
        salt = draws.fold(draws.fold(0, first), number)
        uniforms = draws.uniform(salt, draws.places_of(topics.shape))
        topics, shares = utterances.draw_bags(parameters, alpha, block, topics, uniforms)
        # The first pass only gives each token a tag to start from.
        return topics, total + jnp.where(number > 0, shares, 0)

    length, count = block.words.shape
    start = (block.observed.astype(jnp.int32), jnp.zeros((length, len(alpha), count), jnp.float32))
    return lax.fori_loop(0, sweeps + 1, step, start)[1].transpose(2, 0, 1) / sweeps
