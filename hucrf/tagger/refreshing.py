"""A trained model with a newer catalog. Its weights belong to slot types, so they still fit."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

from hucrf.data import catalogs, files, sources, tables
from hucrf.data.catalogs import titles
from hucrf.data.options import ReadOptions
from hucrf.errors import InputError
from hucrf.features.featurizer import Featurizer
from hucrf.features.gazetteer import Gazetteer
from hucrf.models.model import Model


def with_catalog(
    model: Model, source: files.PathLike | Iterable[Any], options: ReadOptions
) -> Model:
    if "catalog" not in model.notes:
        raise InputError("this model was trained without a catalog; train it again with --catalog")
    parts = sources.gather({"catalog": source})["catalog"] or [[]]
    before, featurizer = model.notes["catalog"], model.featurizer
    with tables.connect() as database:
        catalog = catalogs.read(database, parts, options, before["separators"])
        catalog = _mapped_as_before(catalog, before, featurizer, options.map or {})
        if old := featurizer.index:
            from hucrf.features.catalog import CatalogFeatures
            from hucrf.matching import building, usage

            index = usage.carried_over(old, building.build(catalog))
            featurizer = dataclasses.replace(
                featurizer, speller=featurizer.speller and index.speller
            )
            gazetteer: Any = CatalogFeatures(index)
        else:
            gazetteer = Gazetteer.build(catalog.types, catalog.entries())
    gazetteers = {**featurizer.gazetteers, "catalog": gazetteer}
    notes = {**model.notes, "catalog": {**before, "slots": catalog.slots, "title": catalog.title}}
    return dataclasses.replace(
        model, featurizer=dataclasses.replace(featurizer, gazetteers=gazetteers), notes=notes
    )


def _mapped_as_before(
    catalog: catalogs.Catalog,
    before: Mapping[str, Any],
    featurizer: Featurizer,
    chosen: Mapping[str, str],
) -> catalogs.Catalog:
    """Columns keep their slots. `chosen` maps those that have new names."""
    needed, index = featurizer.gazetteers["catalog"].classes, featurizer.index
    slots = {found: slot for name, slot in before["slots"].items() if (found := catalog.find(name))}
    slots |= {catalog.require(name, "--map"): slot for name, slot in chosen.items()}
    if index and index.title is not None:
        title = catalog.find(before["title"]) or titles.find(catalog, [], ())
        if title is None:
            raise InputError(
                f"{catalog.name}: the model needs product titles; name their column "
                f"{before['title']}"
            )
        slots.pop(title, None)
        catalog = dataclasses.replace(catalog, title=title, title_slot=index.title)
    slots = {column: slot for column, slot in slots.items() if slot}
    if differing := sorted(set(needed) ^ set(slots.values())):
        raise InputError(
            f"{catalog.name}: the model needs columns for exactly {', '.join(needed)}, and "
            f"this differs in {', '.join(differing)}; pass --map COLUMN=SLOT"
        )
    return dataclasses.replace(catalog, slots=slots)
