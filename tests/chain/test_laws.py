"""One suite of laws for every schedule, checked against enumeration."""

import collections
import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hucrf import chain
from hucrf.chain import packed, potentials
from tests.chain import enumeration

B, L, K = 3, 4, 3
schedules = pytest.mark.parametrize(
    "schedule", ["sequential", pytest.param("associative", marks=pytest.mark.slow)]
)
layouts = pytest.mark.parametrize(
    "per_position", [False, pytest.param(True, marks=pytest.mark.slow)]
)
# Shapes stay fixed, so that each law compiles once. A scale of 60 underflows the scaled path.
cases = st.tuples(
    st.integers(0, 2**32 - 1), st.sampled_from([0, 1, 5, 60]), st.sampled_from([0, 0.2, 0.5])
)


def random_chain(case, per_position):
    seed, scale, forbidden = case
    rng = np.random.default_rng(seed)

    def scores(*shape):
        values = scale * rng.normal(size=shape)
        return np.where(rng.random(shape) < forbidden / 2, -np.inf, values).astype("float32")

    lengths = rng.integers(0, L + 1, B)
    emissions = scores(B, L, K)
    emissions[np.arange(L) >= lengths[:, None]] = np.nan
    transitions = scores(B, L - 1, K, K) if per_position else scores(K, K)
    allowed = rng.random((B, L, K)) >= forbidden
    return chain.Chain(emissions, transitions, scores(K), scores(K), lengths, allowed)


def close(found, expected, tolerance=2e-4):
    np.testing.assert_allclose(found, expected, atol=tolerance, rtol=1e-5, equal_nan=False)


@functools.partial(jax.jit, static_argnums=(0, 1))
def gradients(function, schedule, c, weights, *arguments):
    def of_scores(*scores):
        return function(chain.Chain(*scores, c.lengths, c.allowed), *arguments, schedule=schedule)

    return jax.vjp(of_scores, *c[:4])[1](weights)


def check_gradients(found, c, counts):
    single, pairs = (np.stack(part) for part in zip(*counts, strict=True))
    close(found[0], single, 1e-3)
    close(found[1], pairs if c.transitions.ndim == 4 else pairs.sum((0, 1)), 1e-3)
    close(found[2], single[:, 0].sum(0), 1e-3)
    close(found[3], single[np.arange(B), c.lengths - 1].sum(0), 1e-3)


@schedules
@layouts
@given(cases)
def test_log_partition_and_its_gradient(schedule, per_position, case):
    c = random_chain(case, per_position)
    rows, weights = enumeration.rows(c), np.array([1, -2, 0.5], "float32")
    close(chain.log_partition(c, schedule), [row.log_z for row in rows])
    counts = [[w * part for part in row.counts()] for w, row in zip(weights, rows, strict=True)]
    check_gradients(gradients(chain.log_partition, schedule, c, weights), c, counts)


@pytest.mark.parametrize("schedule", ["sequential", "associative"])
@layouts
@given(cases)
def test_marginals_are_right_and_zero_exactly_where_forbidden(schedule, per_position, case):
    c = random_chain(case, per_position)
    for found, row in zip(chain.marginals(c, schedule), enumeration.rows(c), strict=True):
        close(found, row.counts()[0])
        unused = row.counts(dict.fromkeys(row.scores, 1))[0] == 0
        assert not np.asarray(found)[unused].any()


@layouts
@given(cases)
def test_pairwise_marginals_and_spans(per_position, case):
    c = random_chain(case, per_position)
    rows = enumeration.rows(c)
    close(chain.pairwise_marginals(c), [row.counts()[1] for row in rows])
    spans = chain.span_probabilities(c, np.array([1, 0]), np.array([2, 1]), L)
    kinds = [(1, 2), (0, 1)]
    expected = [rows[b].span(*kinds[s], t, w + 1) for b, t, w, s in np.ndindex(spans.shape)]
    close(spans.ravel(), expected)


@schedules
@layouts
@given(cases)
def test_best_paths(schedule, per_position, case):
    c = random_chain(case, per_position)
    best, ranked = chain.viterbi(c, schedule), chain.top_k(c, 5, schedule)
    for b, row in enumerate(enumeration.rows(c)):
        expected = [*sorted(row.scores.values(), reverse=True), *[-np.inf] * 5][:5]
        close(ranked.scores[b], expected)
        close(best.scores[b], expected[0])
        paths = [best.paths[b].tolist(), *ranked.paths[b].tolist()]
        for path, score in zip(paths, [expected[0], *expected], strict=True):
            length = row.length if score > -np.inf else 0
            assert path[length:] == [-1] * (L - length)
            if score > -np.inf:
                close(row.scores[tuple(path[:length])], score)
        existing = min(5, len(row.scores))
        assert len({tuple(path) for path in paths[1 : 1 + existing]}) == existing


@schedules
@layouts
@given(cases)
def test_entropy_and_its_gradient(schedule, per_position, case):
    c = random_chain(case, per_position)
    rows = enumeration.rows(c)
    close(chain.entropy(c, schedule), [row.entropy() for row in rows], 1e-3)
    counts = []
    for row in rows:
        entropy, shares = row.entropy(), row.probabilities.items()
        counts.append(row.counts({y: -p * (np.log(p) + entropy) for y, p in shares if p > 0}))
    check_gradients(gradients(chain.entropy, schedule, c, np.ones(B, "float32")), c, counts)


@schedules
@pytest.mark.parametrize("as_lattice", [pytest.param(False, marks=pytest.mark.slow), True])
@given(cases)
def test_log_likelihood_and_its_gradient(schedule, as_lattice, case):
    c, rng = random_chain(case, False), np.random.default_rng(case[0] + 1)
    labels = rng.integers(0, K, (B, L))
    lattice = np.eye(K, dtype=bool)[labels] | (rng.random((B, L, K)) < 0.4 * as_lattice)
    observed = lattice if as_lattice else labels
    clamped = enumeration.rows(c._replace(allowed=c.allowed & lattice))
    pairs = list(zip(clamped, enumeration.rows(c), strict=True))
    found = chain.log_likelihood(c, observed, schedule)
    close(found, [a.log_z - b.log_z if a.scores else -np.inf for a, b in pairs])
    assert (found <= 0).all()
    counts = [
        [bool(a.scores) * (x - y) for x, y in zip(a.counts(), b.counts(), strict=True)]
        for a, b in pairs
    ]
    found = gradients(chain.log_likelihood, schedule, c, np.ones(B, "float32"), observed)
    check_gradients(found, c, counts)


@pytest.mark.slow
@layouts
@given(cases)
def test_samples_follow_the_distribution(per_position, case):
    c = random_chain(case, per_position)
    draws = np.asarray(chain.sample(c, jax.random.key(case[0]), 4000))
    for b, row in enumerate(enumeration.rows(c)):
        length = row.length if row.scores else 0
        assert (draws[:, b, length:] == -1).all()
        seen = collections.Counter(map(tuple, draws[:, b, :length].tolist()))
        assert not row.scores or set(seen) <= set(row.scores)
        for path, probability in row.probabilities.items():
            assert abs(seen[path] / 4000 - probability) < 0.04


@pytest.mark.slow
@schedules
@pytest.mark.parametrize("scale", [1, 60])
def test_second_derivatives_are_the_covariance(schedule, scale):
    c = random_chain((3, scale, 0.2), False)._replace(lengths=np.array([4, 0, 0]))
    c = c._replace(emissions=np.nan_to_num(c.emissions, neginf=-np.inf))
    row = enumeration.Row(c, 0)
    mean = row.counts()[0]
    centred = {path: row.counts({path: 1})[0] - mean for path in row.scores}
    expected = sum(
        p * np.multiply.outer(centred[y], centred[y]) for y, p in row.probabilities.items()
    )
    hessian = jax.hessian(lambda e: chain.log_partition(c._replace(emissions=e), schedule)[0])
    jacobian = jax.jacrev(lambda e: chain.marginals(c._replace(emissions=e), schedule))
    assert row.scores
    close(jax.jit(hessian)(c.emissions)[0, :, :, 0], expected)
    close(jax.jit(jacobian)(c.emissions)[0, :, :, 0], expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    "question",
    [
        chain.log_partition,
        chain.marginals,
        chain.entropy,
        lambda c: chain.viterbi(c).scores,
        lambda c: chain.top_k(c, 2).scores,
        lambda c: chain.span_probabilities(c, np.array([1]), np.array([2]), 2),
    ],
)
def test_vmap_of_grad_equals_a_loop(question):
    @jax.jit
    def run(c):
        return jax.value_and_grad(lambda e: question(c._replace(emissions=e)).sum())(c.emissions)

    chains = [random_chain((1, 1, 0), False), random_chain((2, 60, 0.2), False)]
    values, grads = jax.vmap(run)(jax.tree.map(lambda *parts: jnp.stack(parts), *chains))
    for c, value, grad in zip(chains, values, grads, strict=True):
        close(value, run(c)[0])
        close(grad, run(c)[1])


@pytest.mark.parametrize("exact", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_packed_stretches_match_separate_chains(exact):
    rng = np.random.default_rng(0)
    gap, stretches = K, [(1, 4, 2.0), (5, 7, 0.5)]
    matrix, unary = rng.normal(size=(K + 1, K + 1)), rng.normal(size=(1, 8, K + 1))
    unary[..., gap] = -np.inf
    unary[0, [0, 4, 7]] = [-np.inf] * K + [0]
    weights = np.array([[0, 2, 2, 2, 2, 0.5, 0.5, 0.5]], "float32")
    found = packed.expectations(potentials.fold(chain.Chain(unary, matrix)), weights, exact)
    expected_counts = 0
    for start, end, weight in stretches:
        alone = chain.Chain(
            unary[:, start:end, :K], matrix[:K, :K], matrix[gap, :K], matrix[:K, gap]
        )
        row = enumeration.Row(alone, 0)
        close(found.log_normalisers[0, start : end + 1].sum(), row.log_z)
        close(found.unary[0, start:end, :K], weight * row.counts()[0])
        expected_counts += weight * row.counts()[1].sum(0)
    close(found.pairwise[:K, :K], expected_counts)
    assert found.trusted
