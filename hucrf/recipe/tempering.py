"""One temperature for all scores, so that span probabilities mean what they say."""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Sequence

import numpy as np

from hucrf.data.records import Record
from hucrf.evaluation.calibration import Outcomes
from hucrf.models.architecture import TEMPERATURE
from hucrf.tagger import Tagger
from hucrf.tagger.model import Model
from hucrf.training.fit import Config

log = logging.getLogger(__name__)

_MIN_SPANS, _MIN_MISTAKES = 100, 10
_MAX_QUERIES, _STANDARD_ERRORS = 3000, 1.65
_WARMTH_FOR_MARGIN, _FACTOR_FOR_ROUNDS = 0.2, 2


def usual(model: Model, config: Config, relabelled: bool = False) -> Model:
    """Undo the boldness that comes of a margin, and of learning from one's own guesses."""
    settings = config["train"]
    if settings["trainer"] != "adagrad" or not settings["softmax_margin"]:
        return model
    temperature = 1 + _WARMTH_FOR_MARGIN * settings["softmax_margin"]
    return tempered(model, temperature * (_FACTOR_FOR_ROUNDS if relabelled else 1))


def calibrate(model: Model, held_out: Sequence[Record]) -> tuple[Model, float | None]:
    """The temperature with the best Brier score. It changes no best path."""
    held_out = held_out[:: -(-len(held_out) // _MAX_QUERIES)]

    def outcomes(temperature: float) -> Outcomes:
        return Outcomes.of(held_out, Tagger(tempered(model, temperature))._tag_records(held_out))

    start = float(np.squeeze(model.params.get(TEMPERATURE, 1)))
    before = outcomes(start)
    if len(before.right) < _MIN_SPANS or (~before.right).sum() < _MIN_MISTAKES:
        log.info(
            "not calibrated: that takes %d held-out spans, %d of them wrong",
            _MIN_SPANS,
            _MIN_MISTAKES,
        )
        return model, None
    # A perceptron's scores may be thousands of times too large, so go by doubling first.
    best, score = start, before.brier
    for factor in (2, 2**0.5, 2**0.25, 2**0.125, 2**0.0625):
        for step in (factor, 1 / factor):
            while 0.2 < best * step < 1e6 and (tried := outcomes(best * step).brier) <= score:
                best, score = best * step, tried
    gains = np.square(before.chances - before.right) - np.square(
        outcomes(best).chances - before.right
    )
    if gains.mean() <= _STANDARD_ERRORS * gains.std() / len(gains) ** 0.5:
        log.info("the held-out spans show no need to calibrate")
        return model, None
    log.info("calibrated at temperature %.2f, on %d held-out spans", best, len(before.right))
    return tempered(model, best), best


def tempered(model: Model, temperature: float) -> Model:
    params = {**model.params, TEMPERATURE: np.full(1, temperature, np.float32)}
    return dataclasses.replace(model, params=params)
