"""The probability that a filter is right: a logistic regression on its span and its match."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from hucrf.query.mentions import Mention

Weights = Mapping[str, float]
# Where nothing is held out, these stand. Fitting starts from them, and stays near with few data.
DEFAULT_WEIGHTS: Weights = {
    "bias": -0.5,
    "tagged": 1.0,
    "span log odds": 0.4,
    "likelihood log odds": 0.3,
    "log confidence": 0.5,
    "whole value": 0.6,
    "respelled part of a value": -1.0,
    "log coverage": 1.5,
    "share of words in its titles": 0.8,
    "share of words not in its titles": -0.8,
}
# A few labels are mostly corrections, so a match that the tagger turned down is at most a boost.
CORRECTED_WEIGHTS: Weights = {**DEFAULT_WEIGHTS, "bias": -2.0, "tagged": 2.5}
_PRIOR_STRENGTH, _NEWTON_STEPS = 2.0, 25


def probability(mention: Mention, weights: Weights) -> float:
    score = sum(weights.get(name, 0.0) * value for name, value in _features(mention).items())
    return 1 / (1 + math.exp(-max(score, -30)))


def fit(mentions: Sequence[Mention], right: Sequence[bool]) -> dict[str, float]:
    """Newton's method on the log-likelihood, under a Gaussian prior around the default weights."""
    rows = list(map(_features, mentions))
    names = sorted({*DEFAULT_WEIGHTS, *(name for row in rows for name in row)})
    table = np.array([[row.get(name, 0.0) for name in names] for row in rows])
    weights = prior = np.array([DEFAULT_WEIGHTS.get(name, 0.0) for name in names])
    for _ in range(_NEWTON_STEPS):
        predicted = 1 / (1 + np.exp(-(table @ weights).clip(-30, 30)))
        gradient = table.T @ (predicted - np.array(right)) + _PRIOR_STRENGTH * (weights - prior)
        variances = predicted * (1 - predicted)
        hessian = (table.T * variances) @ table + _PRIOR_STRENGTH * np.eye(len(names))
        step = np.linalg.solve(hessian, gradient)
        weights = weights - step / max(np.abs(step).max(), 1)  # short steps cannot overshoot far
    return dict(zip(names, weights.round(4).tolist(), strict=True))


def _features(mention: Mention) -> dict[str, float]:
    tagged = mention.span_probability > 0
    words = max(mention.words_shared + mention.words_lacking, 1)
    return {
        "bias": 1.0,
        f"field {mention.field}": 1.0,
        "tagged": tagged,
        "span log odds": _log_odds(mention.span_probability) if tagged else 0.0,
        "likelihood log odds": _log_odds(mention.likelihood),
        "log confidence": math.log(mention.confidence),
        "whole value": mention.is_whole,
        "respelled part of a value": not mention.is_whole and mention.confidence < 1,
        "log coverage": math.log(mention.coverage),
        "share of words in its titles": mention.words_shared / words,
        "share of words not in its titles": mention.words_lacking / words,
    }


def _log_odds(share: float) -> float:
    share = min(max(share, 0.01), 0.995)
    return math.log(share / (1 - share))
