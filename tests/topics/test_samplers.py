import collections
import itertools
import math

import jax
import numpy as np
import pytest
import scipy.stats

from hucrf import chain, devices
from hucrf.topics import Corpus, collapsed, draws, fast, utterances
from hucrf.topics.corpus import pack
from hucrf.topics.state import Counts, Parameters, State, tally

# A repeated word, a labelled token and an utterance of one word reach every special case.
TINY = Corpus(
    np.array([0, 1, 1, 2, 0, 1]), np.array([0, 3, 5, 6]), np.array([-1, -1, -1, 1, -1, -1])
)
PRIOR = Counts(
    np.float32([[1.5, 0.3], [0.4, 0.9], [0.7, 0.5]]),
    np.float32([[0.3, 0.6], [0.5, 0.2], [0.9, 0.4]]),
    np.float32([[0.8, 0.5], [0.3, 0.6], [1, 1]]),
)
FIRST = np.isin(np.arange(6), TINY.bounds)
BITS = 2 ** np.arange(12)


def urn(events):
    """The probability of (urn, pseudo-counts, outcome) draws, each put back with a copy."""
    probability, seen = 1.0, collections.defaultdict(list)
    for name, prior, outcome in events:
        probability *= (seen[name].count(outcome) + prior[outcome]) / (
            len(seen[name]) + prior.sum()
        )
        seen[name].append(outcome)
    return probability


def events(tags, switched, markov):
    for n, (word, tag) in enumerate(zip(TINY.words, tags, strict=True)):
        yield ("tag", tag), PRIOR.emissions[:, tag], word
        if not markov:
            yield ("utterance", FIRST[: n + 1].sum()), PRIOR.transitions[0], tag
            continue
        if not FIRST[n]:
            yield ("word", word), PRIOR.switches[word], switched[n]
        if switched[n]:
            before = 2 if FIRST[n] else tags[n - 1]
            yield ("after", before), PRIOR.transitions[before], tag


def enumerated(markov):
    table = np.zeros(2**12)
    for bits in itertools.product((0, 1), repeat=12):
        tags, switched = bits[:6], bits[6:]
        kept = [n for n in range(6) if not switched[n]]
        if tags[3] and all(markov and not FIRST[n] and tags[n] == tags[n - 1] for n in kept):
            table[bits @ BITS] = urn(events(tags, switched, markov))
    return table / table.sum()


def start(rows, markov):
    topics = np.where(rows.words >= 0, np.abs(rows.observed), -1).astype(np.int16)
    zeros = Counts(*(np.zeros(part.shape, np.int32) for part in PRIOR))
    counts = jax.jit(tally, static_argnums=4)(zeros, rows.words.T, topics.T, topics.T >= 0, markov)
    return State(topics, topics >= 0, counts)


def sampled(sweep, markov):
    rows = pack(TINY)

    def run(salt, state):
        def step(state, number):
            state = sweep(rows, state, PRIOR, draws.fold(salt, number), markov)
            return state, state[:2]

        return jax.lax.scan(step, state, np.arange(230))[1]

    chains = devices.program(one_thread=True)(jax.vmap(run, (0, None)))
    paths = chains(np.arange(256, dtype=np.uint32) * 7919, start(rows, markov))
    bits = np.concatenate([np.asarray(part)[:, 30:, rows.words >= 0] for part in paths], -1)
    codes = (bits @ BITS).ravel()
    return np.bincount(codes, minlength=2**12) / len(codes)


@pytest.mark.parametrize("markov", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_both_samplers_draw_tags_and_switches_from_the_enumerated_posterior(markov):
    exact, reference = enumerated(markov), sampled(collapsed.sweep, markov)
    blocked = sampled(fast.sweep, markov)
    assert not (reference + blocked)[exact == 0].any()
    assert np.abs(reference - exact).sum() / 2 < 0.02
    assert np.abs(blocked - exact).sum() / 2 < 0.025
    assert np.abs(blocked - reference).sum() / 2 < 0.03


@pytest.mark.slow
def test_a_sweep_ignores_how_rows_are_grouped_and_lowers_for_tpu():
    words = np.random.default_rng(0).integers(0, 3, 400)
    rows = pack(Corpus(words, np.arange(0, 401, 5), np.where(np.arange(400) % 3, -1, 0)))
    arguments = (rows, start(rows, True), PRIOR, np.uint32(3), True)
    sweep = jax.jit(fast.sweep, static_argnums=(4, 5))
    whole, parts = sweep(*arguments, 8), sweep(*arguments, 2)
    assert len(np.unique(whole.topics)) == 3
    jax.tree.map(np.testing.assert_array_equal, whole, parts)
    text = sweep.trace(*arguments, 8).lower(lowering_platforms=("tpu",)).as_text()
    assert "callback" not in text
    assert text.count("dot_general") == text.count("HIGHEST, HIGHEST") > 0


def test_marginals_are_those_of_the_chain_core():
    random = np.random.default_rng(0)
    phi, theta, psi = random.random((3, 4)), random.dirichlet(np.ones(4), 5), random.random(3)
    words, observed = np.array([-1, 1, 0, -1, 2, 0, 1, 1, -1]), np.full(9, -1)
    observed[6] = 3
    block = utterances.Block(words[:, None], observed[:, None])
    found = jax.jit(utterances.chain_marginals)(Parameters(phi, theta, psi), block)
    steps = [(1 - psi[word]) * np.eye(4) + psi[word] * theta[:4] for word in words[5:8]]
    allowed = (observed[4:8, None] < 0) | (observed[4:8, None] == np.arange(4))
    same = chain.Chain(
        np.log(phi[None, words[4:8]]), np.log([steps]), np.log(theta[4]), allowed=allowed[None]
    )
    np.testing.assert_allclose(found[4:8, :, 0], jax.jit(chain.marginals)(same)[0], atol=1e-5)


def test_gamma_draws_have_their_distribution():
    shapes = np.float32([0.01, 0.7, 3, 1e6])
    logs = np.reshape(jax.jit(draws.log_gamma)(np.uint32(1), shapes.repeat(20_000)), (4, -1))
    for shape, sample in zip(shapes.tolist(), logs.astype(float), strict=True):
        assert scipy.stats.kstest(sample, "loggamma", (shape,)).statistic < 2 / math.sqrt(20_000)
