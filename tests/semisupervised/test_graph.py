import collections
import math

import numpy as np
import pytest

from hucrf.semisupervised import graph
from hucrf.text.tokenizer import Tokenizer

RNG = np.random.default_rng(0)
TEXTS = [
    " ".join(RNG.choice(["red", "bred", "hat", "a", "big"], RNG.integers(1, 6))) for _ in range(40)
]


def cosines_by_definition(types):
    joint, token = collections.Counter(), iter(types.tolist())
    for text in TEXTS:
        w = ["", "", *text.split(), "", ""]
        for n in range(2, len(w) - 2):
            own, patterns = next(token), [*graph._PATTERNS, (-1, 0, 1)]
            features = [(p, *(w[n + o] for o in p)) for p in patterns] + [("suffix", w[n][-3:])]
            joint.update((own, feature) for feature in features)
    totals, columns = collections.Counter(), {}
    for (_, feature), count in joint.items():
        totals[feature] += count
        columns.setdefault(feature, len(columns))
    vectors, sizes = np.zeros((types.max() + 1, len(columns))), np.bincount(types)
    for (own, feature), count in joint.items():
        information = math.log(count * len(types) / sizes[own] / totals[feature])
        vectors[own, columns[feature]] = max(information, 0)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors @ vectors.T * (1 - np.eye(len(vectors)))


def test_neighbours_are_those_of_all_pairs(monkeypatch):
    monkeypatch.setattr(graph, "_TYPES_AT_ONCE", 16)
    types, vectors = graph.trigram_types(Tokenizer().split(TEXTS))
    nearest, weights = graph.neighbours(vectors, 3)
    expected = cosines_by_definition(types)
    np.testing.assert_allclose(weights, -np.sort(-expected)[:, :3], atol=1e-5)
    np.testing.assert_allclose(weights, np.take_along_axis(expected, nearest, 1), atol=1e-5)


def test_propagation_settles_at_the_minimum_of_its_objective():
    rng, size, pull, uniform = np.random.default_rng(1), 12, 0.5, 0.1
    nearest, weights = rng.integers(size, size=(size, 2)), rng.random((size, 2), np.float32)
    seeds = np.eye(3, dtype=np.float32)[rng.integers(3, size=size)] * (rng.random((size, 1)) < 0.4)
    dense = np.zeros((size, size))
    np.add.at(dense, (np.arange(size)[:, None], nearest), weights)
    dense += dense.T
    system = np.diag(seeds.sum(1) + uniform + pull * dense.sum(1)) - pull * dense
    found = graph.propagate(np.ones_like(seeds) / 3, seeds, nearest, weights, pull, uniform, 300)
    assert np.asarray(found) == pytest.approx(
        np.linalg.solve(system, seeds + uniform / 3), abs=1e-4
    )
