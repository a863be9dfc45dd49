"""The benchmarks' own data and statistics."""

import re

import numpy as np
import pytest

import hucrf
from benchmarks import intervals, movie_data
from hucrf.evaluation.uncertainty import Measured


@pytest.mark.slow
def test_the_movie_benchmark_is_built_as_it_was_published(data, tmp_path):
    movie_data.build(tmp_path)
    published = [path for path in (data / "movie_benchmark").iterdir() if path.suffix != ".md"]
    assert {path.name for path in published} == {path.name for path in tmp_path.iterdir()}
    for path in published:
        assert (tmp_path / path.name).read_bytes() == path.read_bytes(), path.name


def test_the_scores_agree_with_the_scorer_and_the_interval_with_the_normal_curve():
    gold = hucrf.read_labelled([{"text": "red hat", "spans": [[0, 3, "colour"]]}] * 400)
    nothing = [hucrf.Tagged(record.text, []) for record in gold]
    half = gold[:200] + nothing[200:]
    assert intervals.span_f1(gold, [half]).value == pytest.approx(100 * hucrf.score(gold, half).f1)
    better, worse = (intervals.word_accuracy(gold, [run]) for run in (half, nothing))
    # Each query gains 50 points or none, so the mean's standard error is 25 / 20.
    assert (better - worse).variance == pytest.approx(1.25**2)
    shown = list(map(float, re.findall(r"[\d.]+", intervals.gain(better, worse))))
    assert shown == pytest.approx([25, 25 - 1.96 * 1.25, 25 + 1.96 * 1.25], abs=0.3)


@pytest.mark.parametrize(
    ("theirs", "shift", "verdict"),
    [
        ("+2", 3, "yes"),
        ("a loss", -3, "yes"),
        ("+5 to +9", 3, "yes, but smaller"),
        ("+2", 0.5, "not shown"),
        ("+2", -3, "no, the opposite"),
    ],
)
def test_a_claims_verdict_follows_its_interval(theirs, shift, verdict):
    score, baseline = Measured(shift, np.tile([-0.05, 0.05], 50)), Measured(0, np.zeros(100))
    assert intervals.claim("", theirs, score, baseline)[-1] == verdict
