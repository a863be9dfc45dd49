"""Small chains whose answers can be worked out by hand, and the guard against underflow."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from hucrf import chain
from hucrf.chain import potentials, scaled, schedules
from tests.chain import enumeration

INF = np.inf
every_schedule = pytest.mark.parametrize(
    "schedule", ["sequential", pytest.param("associative", marks=pytest.mark.slow)]
)


def bio_chain(emissions):
    """Labels are O, then B and I of each type."""
    labels = np.arange(emissions.shape[-1])
    inside = (labels > 0) & (labels % 2 == 0)
    legal = ~inside | (labels[:, None] == labels) | (labels[:, None] == labels - 1)
    return chain.Chain(emissions, np.where(legal, 0, -INF), start=np.where(inside, -INF, 0))


@every_schedule
def test_one_token(schedule):
    c = chain.Chain(np.log([[[1, 3]]]), np.zeros((2, 2)))
    assert chain.viterbi(c, schedule).paths.tolist() == [[1]]
    assert_allclose(chain.log_partition(c, schedule), [np.log(4)], rtol=1e-6)
    assert_allclose(chain.marginals(c, schedule), [[[0.25, 0.75]]], rtol=1e-6)


@every_schedule
def test_padding_and_empty_rows_add_nothing(schedule):
    def loss(transitions, emissions):
        c = chain.Chain(emissions, transitions, lengths=np.array([1, 0]))
        return -chain.log_likelihood(c, np.zeros((2, 4), int), schedule).sum()

    value, grads = jax.value_and_grad(loss, (0, 1))(jnp.zeros((2, 2)), jnp.zeros((2, 4, 2)))
    assert_allclose(value, np.log(2), rtol=1e-6)
    assert not grads[0].any()
    assert_allclose(grads[1].ravel(), [-0.5, 0.5] + [0] * 14, atol=1e-6)


def test_a_batch_of_width_zero():
    c = chain.Chain(np.zeros((2, 0, 3)), np.zeros((3, 3)))
    assert chain.log_partition(c).tolist() == [0, 0]
    assert chain.log_likelihood(c, np.zeros((2, 0), int)).tolist() == [0, 0]
    assert chain.marginals(c).shape == (2, 0, 3)
    assert chain.viterbi(c).paths.shape == (2, 0)


def test_a_row_ignores_its_neighbours():
    rng = np.random.default_rng(0)
    c = chain.Chain(rng.normal(size=(2, 3, 4)), rng.normal(size=(4, 4)), end=rng.normal(size=4))
    first, second = (c._replace(lengths=np.array([3, other])) for other in (1, 2))
    labels = np.ones((2, 3), int)
    assert (chain.viterbi(first).paths[0] == chain.viterbi(second).paths[0]).all()
    assert chain.log_likelihood(first, labels)[0] == chain.log_likelihood(second, labels)[0]


@every_schedule
def test_long_chain_of_huge_scores(schedule):
    rng = np.random.default_rng(0)
    emissions, transitions = (rng.choice([-1e4, 1e4], shape) for shape in [(1, 2000, 3), (3, 3)])
    assert_allclose(chain.marginals(chain.Chain(emissions, transitions), schedule).sum(-1), 1, 1e-4)
    grad = jax.grad(lambda t: chain.log_partition(chain.Chain(emissions, t), schedule).sum())
    assert_allclose(grad(transitions).sum(), 1999, rtol=1e-4)


@every_schedule
def test_no_score_buys_a_forbidden_label(schedule):
    c = bio_chain(np.array([[[0, 1, 1e6]]]))
    assert chain.viterbi(c, schedule).paths.tolist() == [[1]]
    assert chain.marginals(c, schedule)[0, 0, 2] == 0


def test_every_decoded_path_is_legal():
    c = bio_chain(np.array([[[0, 9, 0, 0, 0], [0, 0, 0, 0, 9.0]]]))
    ranked = chain.top_k(c, 20)
    paths = [
        *chain.viterbi(c).paths.tolist(),
        *ranked.paths[0][ranked.scores[0] > -INF].tolist(),
        *chain.sample(c, jax.random.key(0), 200)[:, 0].tolist(),
    ]
    assert set(map(tuple, paths)) == set(enumeration.Row(c, 0).scores)


def test_best_path_and_best_marginals_differ():
    with np.errstate(divide="ignore"):
        transitions = np.log([[0.4, 0, 0], [0.25, 0, 0.35], [0, 0, 0]])
    c = chain.Chain(np.zeros((1, 2, 3)), transitions)
    assert chain.viterbi(c).paths.tolist() == [[0, 0]]
    assert_allclose(chain.marginals(c)[0, 0, 1], 0.6, rtol=1e-5)
    spans = chain.span_probabilities(c, np.array([1]), np.array([2]), 2)
    assert_allclose(spans[0, 0, :, 0], [0.25, 0.35], rtol=1e-5)


def test_partial_labels():
    c = chain.Chain(np.zeros((2, 2, 2)), np.zeros((2, 2)))
    lattice = np.ones((2, 2, 2), bool)
    lattice[0, 0, 1] = False
    assert_allclose(-chain.log_likelihood(c, lattice), [np.log(2), 0], atol=1e-6)


@pytest.mark.slow
def test_a_path_lost_in_both_directions_is_noticed():
    # Label 1 underflows at both ends, yet wins: the two passes alone would agree on label 0.
    emissions = np.array([[[0, -100]] + [[-20, 0]] * 11 + [[0, -100.0]]])
    c = chain.Chain(emissions, np.array([[0, -INF], [-INF, 0]]))
    assert not scaled.forward_backward(potentials.fold(c)).trusted.any()
    assert_allclose(chain.log_partition(c), [-200], rtol=1e-6)
    assert_allclose(chain.marginals(c)[0, :, 1], 1, rtol=1e-5)


@pytest.mark.slow
def test_a_wide_batch_gives_what_its_rows_give_alone():
    rng = np.random.default_rng(0)
    emissions, lengths = rng.normal(size=(40, 5, 3)), rng.integers(0, 6, 40)

    @jax.jit
    def answers(transitions, part):
        def total(matrix):
            c = chain.Chain(
                jnp.asarray(emissions)[part], matrix, lengths=jnp.asarray(lengths)[part]
            )
            return chain.log_partition(c).sum(), chain.marginals(c).sum(0)

        return jax.value_and_grad(total, has_aux=True)(transitions)

    transitions = rng.normal(size=(3, 3))
    alone = jax.tree.map(
        lambda *parts: sum(parts), *(answers(transitions, n) for n in np.arange(40)[:, None])
    )
    jax.tree.map(
        lambda a, b: assert_allclose(a, b, 1e-4), answers(transitions, np.arange(40)), alone
    )


@pytest.mark.parametrize("scale", [0, 1, 1e6])
def test_a_wide_batch_has_the_best_legal_paths(scale):
    rng = np.random.default_rng(0)
    c = bio_chain((scale * rng.normal(size=(40, 4, 5))).astype("float32"))
    c = c._replace(lengths=rng.integers(0, 5, 40), allowed=rng.random((40, 4, 5)) < 0.6)
    paths, scores = chain.viterbi(c)
    for path, score, row in zip(paths.tolist(), scores, enumeration.rows(c), strict=True):
        assert_allclose(score, max(row.scores.values(), default=-INF), rtol=1e-5, atol=1e-5)
        assert tuple(path[: row.length]) in row.scores if row.scores else set(path) == {-1}


def test_confident_scores_and_harmless_underflow_keep_the_fast_path():
    emissions = 4 * np.random.default_rng(0).normal(size=(8, 50, 9))
    emissions[:, :, 3] = -500
    emissions[:, :, 4] = -500
    assert scaled.forward_backward(potentials.fold(bio_chain(emissions))).trusted.all()


@pytest.mark.parametrize(
    ("shape", "platform", "expected"),
    [
        ((1, 4096, 8), "cpu", "sequential"),
        ((1, 4096, 8), "tpu", "associative"),
        ((256, 16, 8), "gpu", "sequential"),
        ((32, 4096, 73), "gpu", "sequential"),
    ],
)
def test_auto_schedule(shape, platform, expected):
    assert schedules.choose("auto", shape, platform) == expected


def test_wrong_arguments_are_named():
    c = chain.Chain(np.zeros((1, 2, 3)), np.zeros((3, 3)))
    with pytest.raises(ValueError, match="transitions must have shape"):
        chain.log_partition(c._replace(transitions=np.zeros((2, 2))))
    with pytest.raises(ValueError, match="schedule must be"):
        chain.marginals(c, "fast")
    with pytest.raises(ValueError, match="observed must be"):
        chain.log_likelihood(c, np.zeros((1, 2)))
