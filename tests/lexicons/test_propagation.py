import numpy as np
import pytest

from hucrf.config.settings import ListSettings
from hucrf.lexicons import graph, propagation, seeds
from hucrf.lexicons.growing import Grower

PHRASES, LISTS, CLASSES = 30, 12, 3


def random_graph(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.random((PHRASES, LISTS)) < 0.2
    matrix[np.arange(PHRASES), np.arange(PHRASES) % LISTS] = True
    start = rng.dirichlet(np.ones(CLASSES), PHRASES) * (rng.random((PHRASES, 1)) < 0.3)
    edges = propagation.arrange(*matrix.nonzero(), PHRASES)
    kept = np.ones((PHRASES, 1), np.float32), np.ones((LISTS, 1), np.float32)
    return matrix.astype(float), start, (edges, start.astype(np.float32), *kept)


def normalised(rows):
    return rows / np.maximum(rows.sum(1, keepdims=True), 1e-300)


@pytest.mark.parametrize(("seed", "iterations", "alpha"), [(0, 5, 0.0), (1, 1, 0.0), (2, 8, 0.1)])
def test_algorithm_two_matches_dense_arithmetic(seed, iterations, alpha):
    w, start, arguments = random_graph(seed)
    b, f = np.diag((w @ w.T).sum(1) ** -0.5) @ w, start
    for _ in range(iterations):
        f = normalised((1 - alpha) * b @ normalised(b.T @ f) + alpha * start)
    np.testing.assert_allclose(
        propagation.algorithm_two(*arguments, iterations, alpha), f, atol=1e-5
    )


@pytest.mark.parametrize("seed", range(3))
def test_algorithm_one_reaches_the_fixed_point_of_the_dense_walk(seed):
    w, start, arguments = random_graph(seed)
    square = np.block([[np.zeros((PHRASES, PHRASES)), w], [w.T, np.zeros((LISTS, LISTS))]])
    steps, labels = normalised(square), np.pad(start, ((0, LISTS), (0, 1)))
    entropy = -(steps * np.log(steps + (steps == 0))).sum(1)
    c = np.log(2) / np.log(2 + np.exp(entropy))
    d = (1 - c) * np.sqrt(entropy) * labels.any(1)
    onward, inject = c / np.maximum(c + d, 1), d / np.maximum(c + d, 1)
    constant = inject[:, None] * labels + np.outer(1 - onward - inject, np.eye(CLASSES + 1)[-1])
    exact = np.linalg.solve(np.eye(len(square)) - onward[:, None] * steps, constant)[:PHRASES]
    found = np.asarray(propagation.algorithm_one(*arguments, 100))
    np.testing.assert_allclose(np.c_[found, 1 - found.sum(1)], exact, atol=1e-4)


def test_pruning_takes_lists_first_and_counts_a_copy_once():
    lists = [["a", "b", "x", "y"], ["a", "b", "x", "z"], ["a", "y", "z"], ["a", "b", "x", "y"]]
    found = graph.build(lists, ["a", "b", "q"], 2)
    assert found.phrases == ["a", "b", "x"]
    assert list(found.funnel.values()) == [4, 3, 5, 2, 3, 6, 3, 2]
    assert graph.build(lists, ["a", "b"], 2, min_phrases=4).threshold == 2
    assert graph.build(lists * 250, ["a", "b"], 2, min_phrases=4).phrases == list("abxyz")
    assert graph.build([], [], 2).phrases == []


@pytest.mark.parametrize("algorithm", [1, 2])
def test_a_fold_gets_the_lexicon_that_its_own_graph_would_give(algorithm):
    rng = np.random.default_rng(0)
    lists = [sorted({f"p{n}" for n in rng.integers(90, size=5)}) for _ in range(80)]
    entries = [("ab"[n % 2], f"p{n}", 1) for n in range(24)]
    every, some = seeds.gather(entries, "ab"), seeds.gather(entries[:14], "ab")
    config = ListSettings(algorithm=algorithm)
    masked = (
        Grower(graph.build(lists, every.phrases, 2), every, config)
        .grow(some, whole=False)
        .entries()
    )
    direct = list(Grower(graph.build(lists, some.phrases, 2), some, config).grow(some).entries())
    assert len(direct) > 3
    assert {e[:2]: e[3] for e in masked} == pytest.approx({e[:2]: e[3] for e in direct}, abs=1e-3)
