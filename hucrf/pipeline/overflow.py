"""The examples that did not fit in memory, prepared as the others were and written to shards."""

from __future__ import annotations

import dataclasses
import logging
from pathlib import Path

import numpy as np

from hucrf.config.settings import Config
from hucrf.errors import InputError
from hucrf.models.model import Model
from hucrf.pipeline.training_set import TrainingSet
from hucrf.training import lattices, narrowing, vocabulary_growth
from hucrf.training.examples import Examples
from hucrf.training.shards import Shard, ShardedExamples

log = logging.getLogger(__name__)

# An n-gram gets a feature if one shard holds it this often. Every pair of words in millions of
# queries would outgrow memory too.
_LEAST_USES = 2


def write_shards(
    data: TrainingSet, model: Model, held: Examples, config: Config, folder: Path
) -> tuple[Model, ShardedExamples]:
    """Write the overflow of every group to disk, and narrow all the weak examples.

    Args:
        data: The training set.
        model: The untrained model of the examples in memory.
        held: Those examples. They are narrowed here, since the shards need the same first model.
        config: The run's settings.
        folder: Where the shards go.

    Returns:
        The model with room for the shards' words, and all the examples.
    """
    if model.featurizer.given:
        raise InputError("records with vectors cannot be streamed; raise train.max_in_memory")
    share, shards = config.clicks.narrowing, list[Shard]()
    if first := narrowing.first_model(model, held, data.weak, config):
        held = narrowing.narrow(first, held, data.weak, share)
    for group, overflow in ((g, rest) for g in data.groups for rest in g.overflow):
        log.info("%d more queries do not fit in memory, so they are read from disk", overflow.count)
        for chunk in overflow.chunks():
            found = lattices.build(chunk, model.tokenizer, model.architecture.labels)
            weights = np.array([record.weight for record in chunk], np.float32) * group.weight
            if group.weak and first:
                part = Examples.of(first.featurizer, found, weights)
                found = narrowing.narrow(first, part, weights > 0, share).lattices
            path = folder / f"{len(shards)}.npz"
            room = None
            if model.featurizer.pieces:
                room = model.featurizer.encode(found.tokens).room(found.tokens.bounds)
            shards.append(Shard.write(path, found, weights, group.gazetteer_dropout, room))
            model = vocabulary_growth.grow(model, found.tokens, _LEAST_USES)
    # The n-grams have new numbers now; the gazetteers' flags stay as they were.
    bare = dataclasses.replace(model.featurizer, gazetteers={})
    encoded = held.encoded._replace(columns=bare.encode(held.lattices.tokens).columns)
    held = dataclasses.replace(held, encoded=encoded)
    return model, ShardedExamples(held, shards, model.featurizer)
