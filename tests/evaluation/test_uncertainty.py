import numpy as np
import pytest
import scipy.stats

from hucrf.data.records import Record, Span, Tagged
from hucrf.evaluation import score
from hucrf.evaluation.uncertainty import Measured, estimate

TEXT = "a b c"
SPANS = [Span(2 * n, 2 * n + 1, "x", word) for n, word in enumerate(TEXT.split())]


def queries(rights, size):
    """Each query has all its spans right, or all with the wrong label."""
    wrong = [span._replace(label="y") for span in SPANS]
    gold = [Record(TEXT, SPANS[:size]) for _ in rights]
    return gold, [Tagged(TEXT, (SPANS if right else wrong)[:size]) for right in rights]


@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.parametrize("right", [0, 7, 20])
def test_spans_that_fail_together_count_as_one_binomial_trial(right, size):
    wilson = scipy.stats.binomtest(right, 20).proportion_ci(method="wilson")
    found = estimate(*queries([n < right for n in range(20)], size))
    assert found == pytest.approx((right / 20, wilson.low, wilson.high, 20), abs=1e-4)


def test_the_interval_holds_the_true_f1_about_95_times_in_100():
    rng = np.random.default_rng(0)
    gold, predicted = [], []
    for skill in rng.beta(2, 1, 4000):
        spans = SPANS[: rng.integers(0, 4)]
        gold.append(Record(TEXT, spans))
        found = [s for s in SPANS if rng.random() < (skill if s in spans else 0.1)]
        predicted.append(Tagged(TEXT, found))
    truth = score(gold, predicted).f1
    assert estimate(gold, predicted).f1 == pytest.approx(truth)
    samples = rng.integers(0, len(gold), (400, 60))
    found = [estimate([gold[n] for n in s], [predicted[n] for n in s]) for s in samples]
    assert 0.92 < np.mean([low <= truth <= high for _, low, high, _ in found]) < 0.985


def test_queries_with_no_span_give_no_estimate():
    assert estimate(*queries([True] * 5, 0)) is None


def test_a_difference_of_ratios_has_the_interval_of_a_paired_bootstrap():
    rng = np.random.default_rng(0)
    sizes, skill = rng.integers(1, 9, 600), rng.beta(2, 1, 600)
    ours, theirs = rng.binomial(sizes, skill), rng.binomial(sizes, 0.9 * skill)
    peer = scipy.stats.bootstrap(
        (ours, theirs, sizes),
        lambda a, b, n, axis: (a.sum(axis) - b.sum(axis)) / n.sum(axis),
        paired=True,
        method="percentile",
        rng=rng,
    )
    found = Measured.ratio(ours, sizes) - Measured.ratio(theirs, sizes)
    assert found.interval() == pytest.approx(tuple(peer.confidence_interval), abs=0.001)
