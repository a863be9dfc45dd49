"""The pretrained transformer of a run: the one that is named, or one for the queries' language."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING

from hucrf.config.settings import TRANSFORMER, Config
from hucrf.features import vector_sources
from hucrf.pipeline.inputs import Inputs
from hucrf.pipeline.training_set import TrainingSet

if TYPE_CHECKING:
    from hucrf.models.pretrained import Pretrained

log = logging.getLogger(__name__)

ENGLISH = "sentence-transformers/all-mpnet-base-v2"
MULTILINGUAL = vector_sources.MULTILINGUAL


def load(inputs: Inputs, data: TrainingSet, config: Config) -> Pretrained | None:
    """None if the run needs no transformer."""
    if config.model.encoder != TRANSFORMER and not config.distillation.rounds:
        return None
    from hucrf.models import pretrained

    return pretrained.load(config.transformer.name or ENGLISH)
