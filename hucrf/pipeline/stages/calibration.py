"""Calibration: one temperature for all scores, so that span probabilities mean what they say."""

from __future__ import annotations

import logging
from collections.abc import Sequence

import numpy as np

from hucrf.config.settings import TrainSettings
from hucrf.data.records import Record
from hucrf.evaluation.calibration import Outcomes
from hucrf.models.architecture import TEMPERATURE
from hucrf.models.model import Model
from hucrf.tagger import Tagger

log = logging.getLogger(__name__)

_MIN_SPANS, _MIN_MISTAKES = 100, 10
_MAX_QUERIES, _STANDARD_ERRORS = 3000, 1.65
_RISE_FOR_MARGIN, _FACTOR_FOR_ROUNDS = 0.2, 2


def with_usual_temperature(
    model: Model, settings: TrainSettings, self_trained: bool = False
) -> Model:
    """Undo the overconfidence that a softmax margin and self-training are known to bring."""
    if settings.trainer != "adagrad" or not settings.softmax_margin:
        return model
    temperature = 1 + _RISE_FOR_MARGIN * settings.softmax_margin
    return with_temperature(model, temperature * (_FACTOR_FOR_ROUNDS if self_trained else 1))


def calibrate(model: Model, held_out: Sequence[Record]) -> tuple[Model, float | None]:
    """Find the temperature with the best Brier score on held-out spans. No best path changes.

    Returns:
        The model at that temperature, and the temperature. If the spans are too few, or the gain
        is within noise, the model as it was and None.
    """
    held_out = held_out[:: -(-len(held_out) // _MAX_QUERIES)]

    def outcomes(temperature: float) -> Outcomes:
        tagger = Tagger(with_temperature(model, temperature))
        return Outcomes.of(held_out, tagger._tag_records(held_out))

    before = outcomes(model.temperature)
    if len(before.right) < _MIN_SPANS or (~before.right).sum() < _MIN_MISTAKES:
        needed = f"{_MIN_SPANS} held-out spans, {_MIN_MISTAKES} of them tagged wrongly"
        log.info("the spans' probabilities are left as they are: fitting them takes %s", needed)
        return model, None
    # A perceptron's scores may be thousands of times too large, so go by doubling first.
    best, score = model.temperature, before.brier
    for factor in (2, 2**0.5, 2**0.25, 2**0.125, 2**0.0625):
        for step in (factor, 1 / factor):
            while 0.2 < best * step < 1e6 and (tried := outcomes(best * step).brier) <= score:
                best, score = best * step, tried
    gains = before.squared_errors - outcomes(best).squared_errors
    if gains.mean() <= _STANDARD_ERRORS * gains.std() / len(gains) ** 0.5:
        log.info("the spans' probabilities already fit the held-out labels")
        return model, None
    message = "fitted the spans' probabilities to %d held-out spans (temperature %.2f)"
    log.info(message, len(before.right), best)
    return with_temperature(model, best), best


def with_temperature(model: Model, temperature: float) -> Model:
    """A copy of the model whose scores are divided by this temperature."""
    params = {**model.params, TEMPERATURE: np.full(1, temperature, np.float32)}
    return model.with_params(params)
