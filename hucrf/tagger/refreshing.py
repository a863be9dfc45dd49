"""A trained model with a newer catalog. Its weights belong to slot types, so they still fit."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import Any

from hucrf.data import catalogs, files, sources, tables
from hucrf.data.options import ReadOptions
from hucrf.errors import InputError
from hucrf.features.gazetteer import Gazetteer
from hucrf.models.model import Model


def with_catalog(
    model: Model, source: files.PathLike | Iterable[Any], options: ReadOptions
) -> Model:
    if "catalog" not in model.notes:
        raise InputError("this model was trained without a catalog; train it again with --catalog")
    parts = sources.gather({"catalog": source})["catalog"] or [[]]
    before, channels = model.notes["catalog"], model.featurizer.gazetteers["catalog"].channels
    with tables.connect() as database:
        catalog = catalogs.read(database, parts, options, before["separators"])
        slots = {
            found: slot for name, slot in before["slots"].items() if (found := catalog.find(name))
        }
        slots |= {
            catalog.require(name, "--map"): slot for name, slot in (options.map or {}).items()
        }
        if differing := sorted(set(channels) ^ set(slots.values())):
            raise InputError(
                f"{catalog.name}: the model needs columns for exactly {', '.join(channels)}, and "
                f"this differs in {', '.join(differing)}; pass --map COLUMN=SLOT"
            )
        gazetteer = Gazetteer.build(channels, dataclasses.replace(catalog, slots=slots).entries())
    featurizer = dataclasses.replace(
        model.featurizer, gazetteers={**model.featurizer.gazetteers, "catalog": gazetteer}
    )
    return dataclasses.replace(
        model, featurizer=featurizer, notes={**model.notes, "catalog": {**before, "slots": slots}}
    )
