"""The Gibbs loop: sweep, refit the prior at every lag, and average the samples after burn-in."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from hucrf import devices
from hucrf.errors import InputError
from hucrf.hosts import Sharding
from hucrf.topics import collapsed, draws, fast, regression, switches
from hucrf.topics.corpus import Corpus, Rows, pack
from hucrf.topics.posterior import Progress, Topics
from hucrf.topics.settings import Settings
from hucrf.topics.state import Counts, State

if TYPE_CHECKING:
    from jaxtyping import Array, Float, Int


class _RegressionData(NamedTuple):
    """The inputs of the regression that gives the tag-word prior.

    Attributes:
        features: Each word's feature vector x_v, [V, K].
        strengths: The factor that turns a word's predicted shares into pseudo-counts, [V].
        words: The U words that it is fitted to: the labelled ones, or all if there are none.
        labelled: Their counts among the labelled tokens, [U, K].
    """

    features: Float[np.ndarray, "V K"]
    strengths: Float[np.ndarray, " V"]
    words: Int[np.ndarray, " U"]
    labelled: Int[np.ndarray, "U K"]
    discount: np.float32  # what an unlabelled token counts for


def fit(
    corpus: Corpus,
    features: Float[np.ndarray, "V K"],
    switch_prior: Float[np.ndarray, " V"] | None = None,
    settings: Settings | None = None,
    seed: int = 0,
    report: Callable[[Progress], object] | None = None,
    spread: Sharding | None = None,
) -> Topics:
    """Fit a topic model by Gibbs sampling. Calls with the same shapes share compiled programs.

    Every `settings.lag` sweeps, the tag-word prior is refitted (Eqs. 2 and 3) and, after burn-in,
    the counts are kept as a sample.

    Args:
        corpus: The utterances. Labelled tokens keep their topics.
        features: Each word's probability of each tag, [V, K]. `hmtm` and `lda` read only its shape.
        switch_prior: Each word's prior probability of keeping the tag before it, [V] (Eq. 1). Only
            `mtr` reads it.
        settings: The model and the sampler; the paper's by default.
        seed: The same seed gives the same result.
        report: Called with the progress at every lag.
        spread: The devices over which the fast sampler splits its rows. It changes no draw.

    Returns:
        The fitted model, with counts averaged over the kept samples.
    """
    settings, features = settings or Settings(), np.asarray(features, np.float32)
    _check(corpus, features, switch_prior)
    labelled = _labelled_counts(corpus, *features.shape)
    fixed = _fixed_prior(labelled, switch_prior, settings)
    sharding = spread if spread and settings.sampler == "fast" else Sharding()
    packed, salt = pack(corpus), np.uint32(seed % 2**32)
    rows, is_word = sharding.split_whole((packed, packed.words >= 0))
    data = _regression_data(corpus, features, labelled, settings)
    fixed, start, data = sharding.copy((fixed, labelled, data))
    state = State(jnp.asarray(rows.observed), jnp.asarray(is_word), start)
    weights, prior = np.zeros((features.shape[1], features.shape[1] + 1), np.float32), fixed
    sums = Counts(*(np.zeros(part.shape) for part in prior))
    trace, kept = [], 0
    for done in range(0, settings.sweeps, settings.lag):
        stop = min(done + settings.lag, settings.sweeps)
        if settings.regression:
            weights, prior = _refit(weights, data, state.counts.emissions, fixed)
        if not done:
            # Unlabelled tokens get their first tags from what the labels and the prior imply.
            state = _sweeps(rows, state, prior, salt, 0, 1, "fast", settings.markov, sharding)
        earlier, sampler = state.topics, settings.sampler
        state = _sweeps(
            rows, state, prior, salt, done + 1, stop + 1, sampler, settings.markov, sharding
        )
        trace.append(Progress(stop, *np.asarray(_measure(state, earlier, prior)).tolist()))
        if report:
            report(trace[-1])
        if stop > settings.burn_in:
            sums = sums.plus(Counts(*map(np.asarray, state.counts)))
            kept += 1
    means = Counts(*((part / kept).astype(np.float32) for part in sums))
    prior = Counts(*map(np.asarray, prior))
    known = np.asarray(labelled.emissions)
    return Topics(settings, corpus, means, prior, known, np.asarray(weights), trace)


def _check(corpus: Corpus, features: np.ndarray, switch_prior: np.ndarray | None) -> None:
    if features.ndim != 2 or not features.size or not ((features >= 0) & (features <= 1.001)).all():
        raise InputError("features must be a table of probabilities, with a row for each word")
    corpus.check(features.shape[1], len(features))
    if not len(corpus.words):
        raise InputError("the corpus holds no word; give it some utterances")
    if switch_prior is not None:
        probabilities = np.asarray(switch_prior)
        if (
            probabilities.shape != (len(features),)
            or not ((probabilities >= 0) & (probabilities <= 1)).all()
        ):
            raise InputError(f"the switch prior must be {len(features)} probabilities, one a word")


def _labelled_counts(corpus: Corpus, vocabulary: int, size: int) -> Counts:
    """Count the labelled tokens and their transitions, as if every tag had been newly drawn."""
    known = (corpus.observed >= 0).nonzero()[0]
    topics = corpus.observed[known]
    before = np.where(np.isin(known, corpus.bounds), size, corpus.observed[known - 1])
    shapes = ((vocabulary, size), (size + 1, size), (vocabulary, 2))
    emissions, transitions, switched = (np.zeros(shape, np.int32) for shape in shapes)
    np.add.at(emissions, (corpus.words[known], topics), 1)
    np.add.at(transitions, (before[before >= 0], topics[before >= 0]), 1)
    return Counts(emissions, transitions, switched)


def _fixed_prior(labelled: Counts, keep: np.ndarray | None, settings: Settings) -> Counts:
    """The pseudo-counts that no refit changes."""
    (vocabulary, size), weight = labelled.emissions.shape, settings.labelled_weight
    if keep is None or settings.model != "mtr":
        keep = np.full(vocabulary, switches.DEFAULT)
    emissions = weight * labelled.emissions + (0 if settings.regression else settings.beta)
    if settings.markov:
        transitions = weight * labelled.transitions + settings.alpha
    else:
        # Every row holds the prior on an utterance's topics, whose mean follows the labels.
        sizes = labelled.emissions.sum(0) + 1
        transitions = np.tile(settings.alpha * sizes / sizes.mean(), (size + 1, 1))
    switched = switches.pseudo_counts(keep, settings.switch_strength)
    return Counts(emissions.astype(np.float32), transitions.astype(np.float32), switched)


def _regression_data(
    corpus: Corpus, features: np.ndarray, labelled: Counts, settings: Settings
) -> _RegressionData:
    totals = np.maximum(np.bincount(corpus.words, minlength=len(features)), 1)
    strengths = (settings.prior_scale * totals).astype(np.float32)
    known = np.asarray(labelled.emissions)
    words = np.flatnonzero(known.any(1))
    discount = 1 / (1 + settings.labelled_weight)
    if not len(words):
        words, discount = np.arange(len(features)), 1
    return _RegressionData(features, strengths, words, known[words], np.float32(discount))


@devices.program(one_thread=True, variants=8, static_argnames=("sampler", "markov", "sharding"))
def _sweeps(
    rows: Rows,
    state: State,
    prior: Counts,
    salt: draws.Salt,
    first: int,
    stop: int,
    sampler: str,
    markov: bool,
    sharding: Sharding,
) -> State:
    """Run the sweeps `first` to `stop - 1` in one compiled loop, with no return to Python."""
    sweep = fast.sweep if sampler == "fast" else collapsed.sweep

    def step(number: Array, state: State) -> State:
        return sweep(rows, state, prior, draws.fold(draws.fold(0, salt), number), markov)

    state = lax.fori_loop(first, stop, step, state)
    return state._replace(counts=sharding.keep_copied(state.counts))


@devices.program(one_thread=True)
def _refit(
    weights: Float[Array, "K K+1"], data: _RegressionData, counts: Int[Array, "V K"], fixed: Counts
) -> tuple[Float[Array, "K K+1"], Counts]:
    """Refit the regression to the current counts. Return its weights and the new prior."""
    features = jnp.asarray(data.features)
    targets = data.labelled + data.discount * (counts[data.words] - data.labelled)
    weights = regression.refit(weights, features[data.words], targets)
    beta = data.strengths[:, None] * regression.predict(weights, features)
    return weights, fixed._replace(emissions=fixed.emissions + beta)


@devices.program(one_thread=True)
def _measure(state: State, earlier: Int[Array, "R L"], prior: Counts) -> Float[Array, " 3"]:
    """Return the three per-token means of a `Progress`."""
    counts, beta = state.counts.emissions, prior.emissions
    sizes, masses = counts.sum(0), beta.sum(0)
    likelihood = (counts * jnp.log((counts + beta) / (sizes + masses))).sum()
    moved, switched = (state.topics != earlier).sum(), state.switched.sum()
    return jnp.stack([likelihood, moved, switched]) / sizes.sum()
