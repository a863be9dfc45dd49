"""The examples that did not fit in memory, prepared as the others were and written to disk."""

from __future__ import annotations

import dataclasses
import logging
from pathlib import Path

import numpy as np

from hucrf.errors import InputError
from hucrf.recipe.materials import Materials
from hucrf.tagger.model import Model
from hucrf.training import fit, lattices, narrowing, widening
from hucrf.training.examples import Examples
from hucrf.training.spilled import Shard, Spilled

log = logging.getLogger(__name__)

# Of times in one shard. Every pair of words in millions of queries would outgrow memory too.
_LEAST_USES = 2


def spill(
    materials: Materials, model: Model, held: Examples, config: fit.Config, folder: Path
) -> tuple[Model, Spilled]:
    """`held` is narrowed here too, since the shards need the same first model."""
    if model.featurizer.given:
        raise InputError("records with vectors cannot be streamed; raise train.max_in_memory")
    weak, settings, first = materials.roots < 0, config["clicks"], None
    if settings["narrowing"] and weak.any() and not weak.all():
        first = narrowing.first_model(model, held, weak, config)
        held = narrowing.narrow(first, held, weak, settings["narrowing"])
    shards: list[Shard] = []
    for is_weak, overflow in materials.overflow:
        log.info("writing %d more queries to disk, to be read in turns", overflow.count)
        for chunk in overflow.chunks():
            found = lattices.build(chunk, model.tokenizer, model.architecture.labels)
            weights = np.array([record.weight for record in chunk], np.float32)
            weights *= settings["weight"] if is_weak and materials.records else 1
            if is_weak and first:
                part = Examples(first.featurizer.encode(found.tokens), found, weights, weights > 0)
                found = narrowing.narrow(first, part, weights > 0, settings["narrowing"]).lattices
            blinding = is_weak * settings["gazetteer_dropout"]
            shards.append(Shard.write(folder / f"{len(shards)}.npz", found, weights, blinding))
            model = widening.widen(model, found.tokens, _LEAST_USES)
    # The n-grams have new numbers now; the gazetteers' flags stay as they were.
    columns = (
        dataclasses.replace(model.featurizer, gazetteers={}).encode(held.lattices.tokens).columns
    )
    held = dataclasses.replace(held, encoded=held.encoded._replace(columns=columns))
    return model, Spilled(held, shards, model.featurizer)
