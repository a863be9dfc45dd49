"""The packed scorer against loops over one query at a time."""

import dataclasses

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

from hucrf.config.settings import Dropout
from hucrf.data.labels import LabelSet
from hucrf.models import by_word, scorer
from hucrf.models.architecture import CONTEXT_SCALE, TEMPERATURE, Architecture, Inputs
from hucrf.models.noise import Noise, dropout
from hucrf.text.tokens import EDGE, UNKNOWN

LINEAR = Architecture(
    labels=LabelSet(("a", "b")),
    templates=((0, -2, 9), (0, 0, 9), (0, 1, 9), (1, 0, 5)),
    **{"words": 9, "flags": 2, "given": 0, "vectors": 3, "context": True, "direct": True},
    **{"flag_window": 1, "given_window": 0, "vector_window": 0},
    **{"hidden": "none", "units": 6, "coupled": False, "spread": 1.0},
)
LAYERS = dataclasses.replace(LINEAR, hidden="layers")
SEGMENTS = np.array([[-1, 0, 0, 0, -1, 1, -1, 2, 2, -1], [-1, 3, 3, 3, 3, 3, 3, -1, -1, -1]])
QUERIES = [number == SEGMENTS for number in range(4)]
score = jax.jit(scorer.score, static_argnums=0)


def random_params(architecture):
    rng, params = np.random.default_rng(0), scorer.initialise(architecture, 0)
    return {name: rng.normal(0, 0.5, p.shape).astype("float32") for name, p in params.items()}


def random_inputs(seed):
    rng, real = np.random.default_rng(seed), (SEGMENTS >= 0)[..., None]
    columns = np.where(real, rng.integers(2, (9, 5), (*SEGMENTS.shape, 2)), EDGE)
    flags = (rng.integers(0, 256, (*SEGMENTS.shape, 2)) * real).astype(np.uint8)
    vectors = (rng.normal(size=(*SEGMENTS.shape, 3)) * real).astype("float32")
    return Inputs(SEGMENTS, columns, flags, None, vectors)


def by_loops(params, columns, flags, vectors):
    for token in range(len(columns)):
        total, first_row = params["direct"][0].copy(), 1
        for column, offset, size in LINEAR.templates:
            is_inside = 0 <= token + offset < len(columns)
            value = columns[token + offset, column] if is_inside else EDGE
            total += params["direct"][first_row + value]
            first_row += size
        window = np.pad(flags / 255, ((1, 1), (0, 0)))[token : token + 3]
        total += np.r_[window.ravel(), vectors[token]] @ params["dense"]
        yield total + CONTEXT_SCALE * params["context"][np.delete(columns[:, 0], token)].sum(0)


@pytest.mark.parametrize("seed", range(3))
def test_linear_scores_are_sums_over_each_tokens_features(seed):
    params, inputs, gap = random_params(LINEAR), random_inputs(seed), LINEAR.labels.gap
    unary = np.asarray(score(LINEAR, params, inputs).unary)
    for query in QUERIES:
        own = inputs.columns[query], inputs.flags[query], inputs.vectors[query]
        expected = np.array(list(by_loops(params, *own)))
        assert_allclose(unary[query][:, :gap], expected[:, :gap], atol=1e-5)
    assert (np.isfinite(unary[..., gap]) == (SEGMENTS < 0)).all()
    assert np.isinf(unary[SEGMENTS < 0][:, :gap]).all()


def test_a_temperature_divides_all_scores_and_illegal_steps_stay_impossible():
    params, inputs = random_params(LINEAR), random_inputs(0)
    plain = score(LINEAR, params, inputs)
    cooled = score(LINEAR, params | {TEMPERATURE: np.float32(4)}, inputs)
    assert_allclose(cooled.unary, plain.unary / 4, atol=1e-6)
    assert_allclose(cooled[1], np.where(LINEAR.labels.legal, params["transitions"] / 4, -np.inf))


def test_layers_read_a_whole_query_and_nothing_of_its_neighbours():
    params, inputs, other = random_params(LAYERS), random_inputs(0), random_inputs(1)
    params["context"] *= 0

    def scores_with_new_vectors_at(places):
        vectors = np.where(places[..., None], other.vectors, inputs.vectors)
        return np.asarray(score(LAYERS, params, inputs._replace(vectors=vectors)).unary)

    before = scores_with_new_vectors_at(SEGMENTS < -1)
    for query in QUERIES:
        assert_allclose(scores_with_new_vectors_at(~query)[query], before[query], atol=1e-5)
    for far_word, token in ((1, 6), (6, 1)):
        changed = scores_with_new_vectors_at(QUERIES[3] & (np.arange(10) == far_word))
        assert np.abs(changed[1, token, :-1] - before[1, token, :-1]).max() > 0.01


def test_word_vectors_that_are_projected_ahead_give_the_same_scores():
    params, inputs = random_params(LAYERS), random_inputs(0)
    folded = by_word.fold(LAYERS, params)
    rows = {name: inputs.vectors.reshape(-1, 3) @ weights for name, weights in folded.maps.items()}
    words = np.arange(SEGMENTS.size).reshape(SEGMENTS.shape)
    found = score(folded.architecture, folded.params, inputs._replace(vectors=None), (rows, words))
    assert_allclose(found.unary, score(LAYERS, params, inputs).unary, atol=1e-3)


def test_dropout_keeps_the_mean_and_draws_a_mask_for_each_name_and_step():
    def dropped(name, salt):
        noise = Noise(Dropout(dense=0.25), np.uint32(salt))
        return np.asarray(dropout(noise, name, np.ones(40_000, "float32")))

    first = dropped("word", 1)
    assert ((first == 0).mean(), first.mean()) == pytest.approx((0.25, 1), abs=0.015)
    for other in (dropped("labels", 1), dropped("word", 10**9)):
        assert ((first == 0) & (other == 0)).mean() == pytest.approx(0.25**2, abs=0.01)


def test_sparse_dropout_rescales_features_and_hides_only_the_word_of_a_token():
    params, inputs, real = random_params(LINEAR), random_inputs(0), SEGMENTS >= 0
    noise = Noise(Dropout(feature=0.5, word=0.5), np.uint32(7))
    plain, noisy = (scorer.lookups(LINEAR, params, inputs, each) for each in (None, noise))
    assert set(np.asarray(noisy["direct"].values)[real].ravel()) == {0, 2}
    assert not np.asarray(noisy["direct"].values)[~real].any()
    words = np.asarray(noisy["context"].rows)[..., 0]
    assert set(words[words != inputs.columns[..., 0]]) == {UNKNOWN}
    assert (words[~real] == EDGE).all()
    assert (noisy["direct"].rows[..., -1] == plain["direct"].rows[..., -1]).all()
