"""A trained model with a newer catalog. Its weights belong to slot types, so they still fit."""

from __future__ import annotations

import collections
import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from hucrf.data import catalogs, files, sources, tables
from hucrf.data.catalogs import separators
from hucrf.data.options import ReadOptions
from hucrf.errors import InputError
from hucrf.features.catalog import CatalogFeatures
from hucrf.features.gazetteer import Gazetteer
from hucrf.matching import building
from hucrf.matching.index import ValueIndex
from hucrf.models.model import Model
from hucrf.query import click_memory
from hucrf.query.statistics import CatalogStatistics
from hucrf.schema import guessing
from hucrf.schema.columns import NAME, TITLE, Column, Schema
from hucrf.tagger import losses
from hucrf.text import cues
from hucrf.text.cues import Cues

# The role of a column of which an old model knows only the slot, or that it has none.
UNDECIDED = ""


def with_catalog(
    model: Model,
    source: files.PathLike | Iterable[Any],
    options: ReadOptions,
    max_loss: float | None = None,
) -> Model:
    if max_loss is not None and not 0 <= max_loss <= 1:
        raise InputError(f"max_loss must be from 0 to 1, not {max_loss}")
    if "catalog" not in model.notes:
        raise InputError("this model was trained without a catalog; train it again with --catalog")
    parts = sources.gather({"catalog": source})["catalog"] or [[]]
    with tables.connect() as database:
        catalog = catalogs.read(database, parts, options, separators_of(model))
        renewed, catalog = refreshed(_with_newer_cues(model), catalog, options.map or {})
        if model.filters and renewed.filters:
            losses.check(model.filters, renewed.filters, catalog, max_loss)
        return renewed


def _with_newer_cues(model: Model) -> Model:
    if not (statistics := model.filters):
        return model
    language = statistics.products.schema.language if statistics.products else "english"
    renewed = dataclasses.replace(statistics, cues=cues.renewed(statistics.cues, language))
    return dataclasses.replace(model, filters=renewed)


def separators_of(model: Model) -> dict[str, str]:
    """Columns are divided as in training. One whose values kept their commas stays whole."""
    notes = model.notes["catalog"]
    index = _index_of(model)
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
    featurizer, statistics = model.featurizer, model.filters
    old = _index_of(model)
    own_cues = statistics.cues if statistics else cues.of_language("english")
    needed = old.fields if old else featurizer.gazetteers["catalog"].classes
    catalog = _with_former_sections(catalog, model.notes["catalog"]["slots"])
    schema = _as_before(catalog, _schema_of(model), own_cues, chosen)
    catalog = schema.applied_to(catalog)
    _check_slots(catalog, needed)
    gazetteers, speller = dict(featurizer.gazetteers), featurizer.speller
    index = building.rebuild(old, catalog) if old else building.build(catalog)
    if featurizer.index:
        gazetteers["catalog"], speller = CatalogFeatures(index), speller and index.speller
    elif isinstance(gazetteers.get("catalog"), Gazetteer):  # as in format 1
        gazetteers["catalog"] = Gazetteer.build(catalog.types, catalog.entries())
    renewed = CatalogStatistics.of(catalog, schema, index, own_cues)
    renewed = _with_all_that_was_learned(statistics, renewed) if statistics else renewed
    featurizer = dataclasses.replace(featurizer, gazetteers=gazetteers, speller=speller)
    mapped = {"slots": catalog.slots, "title": catalog.title}
    notes = {**model.notes, "catalog": model.notes["catalog"] | mapped}
    return dataclasses.replace(model, featurizer=featurizer, notes=notes, filters=renewed), catalog


def _with_former_sections(catalog: catalogs.Catalog, columns: Iterable[str]) -> catalogs.Catalog:
    """A model of format 2 or 3 may have a slot for each section of a Merchant feed's details."""
    details = catalog.find("product_detail")
    for name in columns if details else ():
        pattern, cell = f"(?:^|,){re.escape(name)}:([^,]*)", catalog.cell(details or "")
        values = f"regexp_extract_all(array_to_string({cell}, ','), ?, 1)"
        if not catalog.find(name) and catalog.database.run(
            f"FROM catalog WHERE len({values}) > 0 LIMIT 1", pattern
        ):
            added = f"SELECT *, coalesce({values}, []) AS c{len(catalog.columns)} FROM catalog"
            catalog.database.run(f"CREATE OR REPLACE TABLE catalog AS {added}", pattern)
            marks = {**catalog.separators, name: ""}
            catalog = dataclasses.replace(
                catalog, columns=[*catalog.columns, name], separators=marks
            )
    return catalog


def _with_all_that_was_learned(old: CatalogStatistics, new: CatalogStatistics) -> CatalogStatistics:
    products = new.products
    if old.products and products:
        clicks = click_memory.recalled(old.products, products)
        products = click_memory.remember(products, new.analyzer, clicks)
    return dataclasses.replace(
        new,
        weights=old.weights,
        products=products,
        click_losses=old.click_losses,
        is_canonical=old.is_canonical,
        ranking=old.ranking or new.ranking,
    )


def _index_of(model: Model) -> ValueIndex | None:
    return model.filters.index if model.filters else model.featurizer.index


def _schema_of(model: Model) -> Schema:
    """A model from before schemas noted only some of the roles."""
    statistics, notes = model.filters, model.notes["catalog"]
    if statistics and statistics.products:
        return statistics.products.schema
    index = _index_of(model)
    columns = [Column(name, UNDECIDED) for name in notes.get("dropped", ())]
    if index and index.title is not None:
        columns.append(Column(notes["title"], TITLE, words=index.title))
    return Schema(
        (*columns, *(Column(name, UNDECIDED, slot) for name, slot in notes["slots"].items()))
    )


def _as_before(
    catalog: catalogs.Catalog, before: Schema, own_cues: Cues, chosen: Mapping[str, str]
) -> Schema:
    """Columns keep their roles. `chosen` maps those that have new names, and no other is a slot."""
    known = [column for column in before.columns if catalog.find(column.name)]
    slots = {column.name: column.slot for column in known if column.role == UNDECIDED}
    given = before.with_columns(column for column in known if column.role != UNDECIDED)
    had = before.product_titles
    # Renamed titles are found by their cells.
    slots |= {
        name: slot for name, slot in chosen.items() if not (had and slot and slot == had.words)
    }
    options = ReadOptions(map=slots)
    schema = guessing.guess(catalog, own_cues, (), options, given, new_slots=False)
    has = schema.product_titles
    if had and not has:
        raise InputError(
            f"{catalog.name}: the model needs product titles; name their column {had.name}"
        )
    if had and has:
        return schema.with_columns(
            c.but(words=had.words) if c is has else c for c in schema.columns
        )
    # The weights know nothing of product titles, so those are only searched.
    return schema.with_columns(
        c.but(kind=NAME, words="") if c is has else c for c in schema.columns
    )


def _check_slots(catalog: catalogs.Catalog, needed: Sequence[str]) -> None:
    if differing := sorted(set(needed) ^ set(catalog.types)):
        lacking = [slot for slot in differing if slot in needed]
        fault = f"lacks {', '.join(lacking)}" if lacking else f"adds {', '.join(differing)}"
        raise InputError(
            f"{catalog.name}: the model needs columns for exactly {', '.join(needed)}, and "
            f"this {fault}; name a column's slot with --map COLUMN=SLOT"
        )
