import jax
import numpy as np
import pytest

from hucrf import topics
from hucrf.errors import InputError
from hucrf.topics import Corpus, Settings, fitting, regression

EVEN = np.full((31, 3), 1 / 3)


def planted(seed, count=120, labelled=8):
    """Runs of four words from one topic. Each topic has ten words, and all share word 30."""
    random = np.random.default_rng(seed)
    tags = random.integers(0, 3, 2 * count).repeat(4)
    words = np.where(
        random.random(len(tags)) < 0.1, 30, 10 * tags + random.integers(0, 10, len(tags))
    )
    observed = np.where(np.arange(len(tags)) < 8 * labelled, tags, -1)
    return Corpus(words, np.arange(0, len(tags) + 1, 8), observed), tags


def fit(corpus, sampler="fast", seed=0):
    settings = Settings("hmtm", sampler, 100, 50, labelled_weight=1.0)
    return topics.fit(corpus, EVEN, None, settings, seed)


@pytest.mark.parametrize("sampler", topics.SAMPLERS)
def test_planted_topics_are_recovered(sampler):
    (corpus, tags), (new, truth) = planted(0), planted(1, labelled=0)
    found = fit(corpus, sampler)
    assert len(np.unique(corpus.words[:64])) <= 28  # so some words are learnt from context alone
    np.testing.assert_array_equal(found.tag_given_word[:30].argmax(1), np.arange(30) // 10)
    np.testing.assert_allclose(found.word_given_tag.sum(0), 1, rtol=1e-5)
    np.testing.assert_allclose(found.marginals()[:64], np.eye(3)[tags[:64]], atol=1e-6)
    assert (found.marginals().argmax(1) == tags).mean() > 0.95
    assert [point.sweep for point in found.trace] == list(range(10, 101, 10))
    # Only its neighbours can tell the tag of the shared word, or of a new one.
    for words in (new.words, np.where(new.words == 30, 99, new.words)):
        right = found.infer(new._replace(words=words)).argmax(1) == truth
        assert right[new.words == 30].mean() > 0.7


def test_a_seed_fixes_the_result_and_nothing_compiles_again(caplog):
    first = fit(planted(0)[0]).counts.emissions
    with jax.log_compiles():
        again, other = (fit(planted(0)[0], seed=seed).counts.emissions for seed in (0, 1))
    assert "Compiling" not in caplog.text
    assert (first == again).all()
    assert (first != other).any()


@pytest.mark.slow
def test_features_place_words_that_no_label_names():
    corpus, tags = planted(0)
    features = np.vstack([0.1 + 0.7 * np.eye(3).repeat(10, 0), EVEN[:1]])
    found = topics.fit(
        corpus, features, None, Settings("wlda", sweeps=4, burn_in=2, lag=2, alpha=1)
    )
    assert (found.marginals().argmax(1) == tags)[corpus.words < 30].mean() > 0.95
    new = Corpus(np.array([31]), np.array([0, 1]), np.array([-1]))
    assert found.infer(new, np.vstack([features, features[25]])).argmax() == 2


def test_the_switch_prior_reaches_only_mtr():
    labelled, keep = fitting._labelled_counts(planted(0)[0], 31, 3), np.full(31, 0.75)
    for model, wanted in (("mtr", [1.5, 0.5]), ("hmtm", [0.02, 1.98])):
        prior = fitting._fixed_prior(labelled, keep, Settings(model))
        np.testing.assert_allclose(prior.switches[0], wanted)


def test_the_regression_recovers_shares():
    features = np.random.default_rng(0).dirichlet(np.ones(3), 200).astype(np.float32)
    shares = (features + 0.01) / 1.03
    weights = jax.jit(regression.refit)(np.zeros((3, 4), np.float32), features, 1e4 * shares)
    np.testing.assert_allclose(jax.jit(regression.predict)(weights, features), shares, rtol=0.01)


@pytest.mark.parametrize(
    "change", [{"model": "x"}, {"sampler": "x"}, {"sweeps": 500}, {"lag": 0}, {"alpha": np.nan}]
)
def test_bad_settings_are_named(change):
    with pytest.raises(InputError, match=next(iter(change))):
        Settings(**change)


@pytest.mark.parametrize(
    ("words", "bounds", "observed", "features", "keep", "message"),
    [
        ([0, 31], [0, 2], [-1, -1], EVEN, None, "word id 31"),
        ([0, -1], [0, 2], [-1, -1], EVEN, None, "negative"),
        ([0, 1], [0, 1], [-1, -1], EVEN, None, "bounds"),
        ([0, 1], [0, 2], [-1], EVEN, None, "2 words but 1"),
        ([0, 1], [0, 2], [3, -1], EVEN, None, "observed topics"),
        ([0, 1], [0, 2], [0, -1], EVEN * np.nan, None, "features"),
        ([0, 1], [0, 2], [0, -1], EVEN, np.ones(3), "switch prior"),
        ([], [0], [], EVEN, None, "no word"),
    ],
)
def test_bad_input_is_refused(words, bounds, observed, features, keep, message):
    corpus = Corpus(*(np.array(part, int) for part in (words, bounds, observed)))
    with pytest.raises(InputError, match=message):
        topics.fit(corpus, features, keep)
