"""Supervised training of the first model, on the labelled and the weak examples."""

from __future__ import annotations

import collections
import dataclasses
import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hucrf import evaluation
from hucrf.config import keys
from hucrf.config.settings import Config, Dropout
from hucrf.data.records import Record
from hucrf.models.model import Model
from hucrf.pipeline import encoding, overflow
from hucrf.pipeline.training_set import TrainingSet
from hucrf.tagger import Tagger
from hucrf.training import loop, narrowing
from hucrf.training.shards import AnyExamples

log = logging.getLogger(__name__)

# The recall margin grows between these shares: of the text that spans cover, and of the spans
# that occur only once.
_RARE_SPANS, _NEW_SPANS = (0.08, 0.2), (0.2, 0.5)
# A catalog is small if there are this many generated queries for each of its values.
_QUERIES_FOR_EACH_VALUE, _SMALL_CATALOG_DROPOUT = 10, Dropout(feature=0.6)
_ENCODER_WORD_DROPOUT = 0.05


def set_up(data: TrainingSet, config: Config, folder: Path) -> tuple[Model, AnyExamples]:
    """Encode the training set, pre-train if the config asks, and narrow the weak examples.

    Args:
        data: The training set.
        config: The run's settings.
        folder: Takes the examples that do not fit in memory. It must last until training ends.

    Returns:
        The model to start from, and its examples.
    """
    if config.pretrain.enabled:
        from hucrf.training import pretraining

        texts = pretraining.choose_texts(data.texts, data.originals, config)
        model, examples = encoding.encode(data, config, texts)
        model = pretraining.pretrain(model, texts, config)
    else:
        model, examples = encoding.encode(data, config)
    slots = len(model.architecture.labels.types)
    log.info("training on %d examples, with %d slots", sum(data.sizes["examples"].values()), slots)
    if data.overflows:
        return overflow.write_shards(data, model, examples, config, folder)
    return model, narrowing.narrowed(model, examples, data.weak, config)


def adapted(config: Config, data: TrainingSet) -> Config:
    """The config with the recall margin and the dropout that this training set calls for.

    Queries generated from a small catalog repeat its values so often that a model would learn
    them by heart, and miss those that a newer catalog adds. Strong dropout prevents that.
    """
    if config.model.encoder and not config.dropout.word:  # Else no unknown word is ever trained.
        config = keys.changed(config, {"dropout.word": _ENCODER_WORD_DROPOUT})
    if (index := data.index) and not data.labelled.records:
        values = len(index.arrays["value_fields"])
        if _QUERIES_FOR_EACH_VALUE * values < config.generation.queries:
            dropout = config.dropout.at_least(_SMALL_CATALOG_DROPOUT)
            config = dataclasses.replace(config, dropout=dropout)
    return with_recall_margin(config, data.labelled.records)


def with_cluster_dropout(config: Config, model: Model) -> Config:
    """Clusters nearly double a token's features, and a model overfits them without more noise."""
    least = Dropout(feature=config.features.cluster_dropout if model.featurizer.clusters else 0.0)
    return dataclasses.replace(config, dropout=config.dropout.at_least(least))


def with_recall_margin(config: Config, labelled: Sequence[Record]) -> Config:
    """Scale `train.recall_margin` to the data: all of it if spans are rare and seldom repeat.

    A model then learns its training spans by heart and says `O` to nearly every new name.
    """
    whole = [record for record in labelled if not (record.partial or record.plain)]
    spans = collections.Counter(span.text.lower() for record in whole for span in record.spans)
    letters = sum(len(text) * count for text, count in spans.items())
    covered = letters / max(sum(len(record.text) for record in whole), 1)
    new = sum(count == 1 for count in spans.values()) / max(spans.total(), 1)
    share = np.interp(covered, _RARE_SPANS, (1, 0)) * np.interp(new, _NEW_SPANS, (0, 1))
    margin = round(float(share) * config.train.recall_margin, 1)
    return keys.changed(config, {"train.recall_margin": margin})


def f1(model: Model, dev: list[Record], weights: loop.Weights | None = None) -> float:
    """The span F1 on `dev` of the model, or of other weights for it; 0 if `dev` is empty."""
    tagger = Tagger(model.with_params(weights or model.params))
    return evaluation.score(dev, tagger._tag_records(dev)).f1 if dev else 0.0
