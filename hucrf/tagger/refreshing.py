"""A trained model with a newer catalog. Its weights belong to slot types, so they still fit."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable
from typing import Any

from hucrf.data import catalogs, files, tables
from hucrf.data.options import ReadOptions
from hucrf.errors import InputError
from hucrf.features.gazetteer import Gazetteer
from hucrf.tagger.model import Model


def with_catalog(
    model: Model, source: files.PathLike | Iterable[Any], options: ReadOptions
) -> Model:
    if "catalog" not in model.notes:
        raise InputError("this model was trained without a catalog; train it again with --catalog")
    items = [source] if isinstance(source, str | os.PathLike) else list(source)
    parts = (
        items if items and all(isinstance(item, str | os.PathLike) for item in items) else [items]
    )
    before, channels = model.notes["catalog"], model.featurizer.gazetteers["catalog"].channels
    with tables.connect() as database:
        options = dataclasses.replace(options, separator=options.separator or before["separators"])
        catalog = catalogs.read(database, parts, options)
        slots = {
            found: slot for name, slot in before["slots"].items() if (found := catalog.find(name))
        }
        slots |= {
            catalog.require(name, "--map"): slot for name, slot in (options.map or {}).items()
        }
        if differing := sorted(set(channels) ^ set(slots.values())):
            raise InputError(
                f"{catalog.name}: the model needs columns for exactly {', '.join(channels)}, and "
                "this "
                f"differs in {', '.join(differing)}; pass --map COLUMN=SLOT"
            )
        gazetteer = Gazetteer.build(channels, dataclasses.replace(catalog, slots=slots).entries())
    featurizer = dataclasses.replace(
        model.featurizer, gazetteers={**model.featurizer.gazetteers, "catalog": gazetteer}
    )
    return dataclasses.replace(
        model, featurizer=featurizer, notes={**model.notes, "catalog": {**before, "slots": slots}}
    )
