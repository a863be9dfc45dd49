"""`--weak` as a source: labels from rules, a language model or edited output of `hucrf mine`."""

from __future__ import annotations

from hucrf.config.settings import WeakSettings
from hucrf.pipeline.inputs import Inputs
from hucrf.pipeline.training_set import Group, Source


def source(inputs: Inputs, settings: WeakSettings) -> Source:
    """They are trained on, but never stand in for gold labels in selection or calibration."""
    weight = settings.weight if inputs.labelled else 1.0
    group = Group("noisily labelled", inputs.weak, weight, weak=True, overflow=inputs.weak_overflow)
    return Source("weak", ("weak",), [group])
