"""The stage that turns a catalog, pages and clicks into a gazetteer and weak examples."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import json
import logging
import random
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import safetensors.numpy

from hucrf.clicks import guessing, joining, mining, swapping
from hucrf.data import catalogs, files, labelled, tables
from hucrf.data.labelled.streaming import Overflow
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record
from hucrf.data.sources import Parts
from hucrf.errors import InputError
from hucrf.features.gazetteer import Gazetteer
from hucrf.recipe import stages
from hucrf.recipe.materials import Given, Materials, in_memory
from hucrf.recipe.workdir import FUNNEL, MINED
from hucrf.spark import Engine

log = logging.getLogger(__name__)


_SOURCES = ("catalog", "pages", "rules", "labelled")
_SEED_VALUES = 5000  # of each slot type


def run(given: Given, materials: Materials) -> Materials:
    """Add the catalog's gazetteer, the swapped queries and the weak examples."""
    config = given.config
    with contextlib.ExitStack() as stack:

        @functools.cache
        def catalog() -> catalogs.Catalog:
            database = stack.enter_context(tables.connect())
            return read(database, given.parts, given.records, given.options)

        settings = [config["catalog"], config["seed"], bool(given.parts["clicks"])]
        folder = given.cache.stage(
            "catalog", _SOURCES, settings, lambda folder: _store(folder, catalog(), given)
        )
        if not (folder / "catalog.json").exists():
            log.warning("--catalog is turned down: no column holds a slot of the labelled queries")
            return materials
        fields = json.loads((folder / "catalog.json").read_bytes())
        arrays = safetensors.numpy.load_file(folder / "gazetteer.safetensors")
        gazetteer = Gazetteer(tuple(fields["channels"]), arrays)
        weak, rest = _weak(given, catalog, gazetteer, materials.findings)
    return dataclasses.replace(
        materials,
        gazetteers={"catalog": gazetteer},
        notes={"catalog": fields["notes"]},
        weak=weak,
        overflow=[*materials.overflow, *((True, part) for part in rest)],
        swapped=labelled.read_source(fields["swapped"]) if fields["swapped"] else [],
        parents=fields["parents"],
    )


def _store(folder: Path, catalog: catalogs.Catalog, given: Given) -> None:
    records, settings = given.records, given.config["catalog"]
    if not catalog.slots and records and not given.parts["clicks"]:
        return
    gazetteer = gazetteer_of(catalog)
    (folder / "gazetteer.safetensors").write_bytes(safetensors.numpy.save(gazetteer.arrays))
    count = min(settings["swaps"] * len(records), settings["max_swaps"])
    swapped, parents = swapping.swap(records, catalog, gazetteer, count, given.config["seed"])
    marks = {column: mark for column, mark in catalog.separators.items() if mark}
    marks |= given.options.separator or {}
    fields = {
        "channels": gazetteer.channels,
        "notes": {"slots": dict(catalog.slots), "separators": marks},
        "swapped": [record.to_json() for record in swapped],
        "parents": parents,
    }
    files.write_json(folder / "catalog.json", fields, None)
    values = [(s, v, 1) for s in catalog.types for v, _ in catalog.commonest(s, _SEED_VALUES)]
    files.write_json(folder / "values.json", values, None)


def _weak(
    given: Given,
    catalog: Callable[[], catalogs.Catalog],
    gazetteer: Gazetteer,
    findings: dict[str, Any],
) -> tuple[list[Record], list[Overflow]]:
    parts, config = given.parts, given.config
    limit = in_memory(config)
    if not parts["clicks"]:
        if given.records or not given.texts:
            return [], []
        log.info("no labels or clicks, so labels are guessed from the catalog's values")
        texts = list(dict.fromkeys(given.texts))
        if limit and len(texts) > limit:
            log.info("using %d of %d raw queries; see train.max_in_memory", limit, len(texts))
            texts = random.Random(config["seed"]).sample(texts, limit)
        return guessing.guess(texts, gazetteer, config["clicks"]), []

    def make(folder: Path) -> None:
        with files.open_output(folder / MINED) as output:
            funnel = mine(catalog(), gazetteer, parts, given.records, config, given.options, output)
        files.write_json(folder / FUNNEL, funnel)

    settings = [config["clicks"][key] for key in ("threshold", "outside_count", "outside_share")]
    folder = given.cache.stage("clicks", [*_SOURCES, "clicks", "aliases"], settings, make)
    findings["clicks"] = json.loads((folder / FUNNEL).read_bytes())
    mined = [folder / MINED] if findings["clicks"]["queries projected"] else []
    return stages.read_some_labels(mined, ReadOptions(format_in="json"), limit)


def read(
    database: tables.Database, parts: Parts, records: Sequence[Record], options: ReadOptions
) -> catalogs.Catalog:
    if any(record.plain for record in records):
        raise InputError(
            "a catalog fills slots, but the labelled data has plain tags; pass its values as "
            "--lexicon"
        )
    sources = [*parts["catalog"], *([_page_records(parts, options)] if parts["pages"] else [])]
    return catalogs.map_columns(catalogs.read(database, sources, options), records, options.map)


def gazetteer_of(catalog: catalogs.Catalog) -> Gazetteer:
    if not catalog.slots:
        raise InputError(f"{catalog.name}: no column holds a slot; name one with --map COLUMN=SLOT")
    return Gazetteer.build(catalog.types, catalog.entries())


def mine(
    catalog: catalogs.Catalog,
    gazetteer: Gazetteer,
    parts: Parts,
    records: Sequence[Record],
    config: Any,
    options: ReadOptions,
    output: IO[str],
    engine: Engine = map,
) -> dict[str, int]:
    joined = joining.join(catalog, parts["clicks"], parts["aliases"], options)
    funnel = mining.mine(catalog, gazetteer, joined, records, config["clicks"], output, engine)
    log.info("%s", mining.describe(funnel))
    if not funnel["queries projected"]:
        log.warning(
            "the click log gave no example; check that its targets name the catalog's records "
            "(--join)"
        )
    return funnel


def _page_records(parts: Parts, options: ReadOptions) -> Iterator[dict[str, Any]]:
    from hucrf import extraction

    return extraction.extract(parts["pages"], next(iter(parts["rules"]), None), options.encoding)
