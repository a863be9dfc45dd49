"""A trained model with a newer catalog. Its weights belong to slot types, so they still fit."""

from __future__ import annotations

import collections
import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from hucrf.data import catalogs, files, sources, tables
from hucrf.data.catalogs import separators, titles
from hucrf.data.options import ReadOptions
from hucrf.errors import InputError
from hucrf.features.gazetteer import Gazetteer
from hucrf.models.model import Model

if TYPE_CHECKING:
    from hucrf.matching.index import ValueIndex


def with_catalog(
    model: Model, source: files.PathLike | Iterable[Any], options: ReadOptions
) -> Model:
    if "catalog" not in model.notes:
        raise InputError("this model was trained without a catalog; train it again with --catalog")
    parts = sources.gather({"catalog": source})["catalog"] or [[]]
    with tables.connect() as database:
        catalog = catalogs.read(database, parts, options, separators_of(model))
        return refreshed(model, catalog, options.map or {})[0]


def separators_of(model: Model) -> dict[str, str]:
    """Columns are divided as in training. One whose values kept their commas stays whole."""
    notes = model.notes["catalog"]
    index = model.filters.index if model.filters else model.featurizer.index
    if index is None:
        return dict(notes["separators"])
    marked = collections.defaultdict(list)
    for value, field in zip(index.values, index.arrays["value_fields"].tolist(), strict=True):
        marked[index.fields[field]].append("," in value or ">" in value)
    whole = {slot for slot, own in marked.items() if sum(own) >= separators.MARKED_SHARE * len(own)}
    kept = {column: "" for column, slot in notes["slots"].items() if slot in whole}
    return kept | notes["separators"]


def refreshed(
    model: Model, catalog: catalogs.Catalog, chosen: Mapping[str, str]
) -> tuple[Model, catalogs.Catalog]:
    """The model with the values of a loaded catalog, and that catalog with its columns mapped."""
    before, featurizer, knowledge = model.notes["catalog"], model.featurizer, model.filters
    old = knowledge.index if knowledge else featurizer.index
    needed = old.fields if old else featurizer.gazetteers["catalog"].classes
    catalog = _mapped_as_before(catalog, before, needed, old, chosen)
    gazetteers, speller = dict(featurizer.gazetteers), featurizer.speller
    if old:
        from hucrf.features.catalog import CatalogFeatures
        from hucrf.filters.knowledge import Knowledge
        from hucrf.matching import building

        index = building.rebuild(old, catalog)
        if featurizer.index:
            gazetteers["catalog"], speller = CatalogFeatures(index), speller and index.speller
        if knowledge:
            renewed = Knowledge.of(catalog, index, knowledge.cues)
            knowledge = dataclasses.replace(renewed, weights=knowledge.weights)
    else:  # Format 1 has a plain gazetteer.
        gazetteers["catalog"] = Gazetteer.build(catalog.types, catalog.entries())
    featurizer = dataclasses.replace(featurizer, gazetteers=gazetteers, speller=speller)
    notes = {**model.notes, "catalog": {**before, "slots": catalog.slots, "title": catalog.title}}
    return dataclasses.replace(
        model, featurizer=featurizer, notes=notes, filters=knowledge
    ), catalog


def _mapped_as_before(
    catalog: catalogs.Catalog,
    before: Mapping[str, Any],
    needed: Sequence[str],
    index: ValueIndex | None,
    chosen: Mapping[str, str],
) -> catalogs.Catalog:
    """Columns keep their slots. `chosen` maps those that have new names."""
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
        lacking = [slot for slot in differing if slot in needed]
        fault = f"lacks {', '.join(lacking)}" if lacking else f"adds {', '.join(differing)}"
        raise InputError(
            f"{catalog.name}: the model needs columns for exactly {', '.join(needed)}, and "
            f"this {fault}; name a column's slot with --map COLUMN=SLOT"
        )
    names = [*before.get("dropped", ()), *(name for name, slot in chosen.items() if not slot)]
    dropped = frozenset(filter(None, map(catalog.find, names)))
    return dataclasses.replace(catalog, slots=slots, dropped=dropped)
