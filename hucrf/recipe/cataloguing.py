"""The stage that turns a catalog, pages and clicks into a gazetteer and weak examples."""

from __future__ import annotations

import dataclasses
import itertools
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any

from hucrf.clicks import guessing, joining, mining, swapping
from hucrf.data import catalogs, files, labelled, tables
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record
from hucrf.data.sources import Parts
from hucrf.errors import InputError
from hucrf.features.gazetteer import Gazetteer
from hucrf.recipe.workdir import FUNNEL, MINED
from hucrf.spark import Engine

log = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True)
class Catalogued:
    """`notes` lets a refreshed catalog be read as this one was."""

    gazetteer: Gazetteer
    notes: dict[str, Any]
    weak: list[Record]
    swapped: list[Record]


def run(
    parts: Parts,
    records: list[Record],
    texts: list[str],
    config: Any,
    options: ReadOptions,
    workdir: Path | None,
) -> Catalogued | None:
    """None if the catalog has no column of use. `texts` are raw queries."""
    with tables.connect() as database:
        catalog = read(database, parts, records, options)
        if not catalog.slots and records and not parts["clicks"]:
            return None
        gazetteer = gazetteer_of(catalog)
        weak = []
        if parts["clicks"]:
            folder = workdir or database.folder
            with files.open_output(folder / MINED) as output:
                funnel = mine(catalog, gazetteer, parts, records, config, options, output)
            files.write_json(folder / FUNNEL, funnel)
            weak = _first_records(
                folder / MINED, config["clicks"]["max_examples"], funnel["queries projected"]
            )
        elif not records:
            log.info("no labels or clicks, so labels are guessed from the catalog's values")
            weak = guessing.guess(
                texts[: config["clicks"]["max_examples"]], gazetteer, config["clicks"]
            )
        settings = config["catalog"]
        count = min(settings["swaps"] * len(records), settings["max_swaps"])
        swapped = swapping.swap(records, catalog, gazetteer, count, config["seed"]) if count else []
        marks = {column: mark for column, mark in catalog.separators.items() if mark}
        notes = {"slots": dict(catalog.slots), "separators": marks | dict(options.separator or {})}
        return Catalogued(gazetteer, notes, weak, swapped)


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


def _first_records(path: Path, limit: int, total: int) -> list[Record]:
    if total > limit:
        log.warning(
            "training on the %d most clicked of %d mined queries; see clicks.max_examples",
            limit,
            total,
        )
    lines = itertools.islice(itertools.chain.from_iterable(files.line_blocks(path)), limit)
    return labelled.read_source(files.parse_json(line, str(path)) for line in lines)
