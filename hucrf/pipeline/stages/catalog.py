"""The catalog as a source: a gazetteer of its values, and labelled queries with those values."""

from __future__ import annotations

import contextlib
import functools
import json
import logging
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import safetensors.numpy

from hucrf.config.settings import Config
from hucrf.data import catalogs, files, labelled, tables
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record
from hucrf.data.sources import Parts
from hucrf.errors import InputError
from hucrf.features.gazetteer import Gazetteer
from hucrf.pipeline.inputs import Inputs
from hucrf.pipeline.training_set import Group, Source
from hucrf.runs.cache import Stage

log = logging.getLogger(__name__)

OpenCatalog = Callable[[], catalogs.Catalog]
READS = ("catalog", "pages", "rules", "labelled")  # the data flags that decide the mapped catalog
_SEED_VALUES = 5000  # of each slot type


@contextlib.contextmanager
def opened(inputs: Inputs) -> Iterator[OpenCatalog]:
    """Gives a function that returns the catalog, which stays open inside the `with` block.

    The files are read on its first call, so a run whose stages are all cached never reads them.
    """
    with contextlib.ExitStack() as stack:

        @functools.cache
        def open_catalog() -> catalogs.Catalog:
            database = stack.enter_context(tables.connect())
            return read(database, inputs.parts, inputs.labelled, inputs.options)

        yield open_catalog


def stage(inputs: Inputs, open_catalog: OpenCatalog, config: Config) -> Stage[Source] | Source:
    """Build the gazetteer and the value-swapped queries. With no catalog, the source is empty."""
    if not (inputs.parts["catalog"] or inputs.parts["pages"]):
        return Source("catalog")
    settings = [config.catalog, config.seed, bool(inputs.parts["clicks"])]
    write = functools.partial(_write, inputs, open_catalog, config)
    return Stage("catalog", READS, settings, write, _read)


def read(
    database: tables.Database, parts: Parts, records: Sequence[Record], options: ReadOptions
) -> catalogs.Catalog:
    """Load the catalog's files and pages, and map their columns to the slots of the records."""
    if any(record.plain for record in records):
        raise InputError(
            "a catalog fills slots, but the labelled data has plain tags; pass its values as "
            "--lexicon"
        )
    sources = list(parts["catalog"])
    if parts["pages"]:
        from hucrf import extraction

        rules = next(iter(parts["rules"]), None)
        sources.append(extraction.extract(parts["pages"], rules, options.encoding))
    return catalogs.map_columns(catalogs.read(database, sources, options), records, options.map)


def gazetteer_of(catalog: catalogs.Catalog) -> Gazetteer:
    """A gazetteer of every value in the columns that hold slots."""
    if not catalog.slots:
        raise InputError(f"{catalog.name}: no column holds a slot; name one with --map COLUMN=SLOT")
    return Gazetteer.build(catalog.types, catalog.entries())


def _write(inputs: Inputs, open_catalog: OpenCatalog, config: Config, folder: Path) -> None:
    from hucrf.clicks import swapping

    catalog, records = open_catalog(), inputs.labelled
    if not catalog.slots and records and not inputs.parts["clicks"]:
        return
    gazetteer = gazetteer_of(catalog)
    (folder / "gazetteer.safetensors").write_bytes(safetensors.numpy.save(gazetteer.arrays))
    count = min(config.catalog.swaps * len(records), config.catalog.max_swaps)
    swapped, parents = swapping.swap(records, catalog, gazetteer, count, config.seed)
    marks = {column: mark for column, mark in catalog.separators.items() if mark}
    marks |= inputs.options.separator or {}
    fields = {
        "channels": gazetteer.channels,
        "notes": {"slots": dict(catalog.slots), "separators": marks},
        "swapped": [record.to_json() for record in swapped],
        "parents": parents,
    }
    files.write_json(folder / "catalog.json", fields, None)
    values = [(s, v, 1) for s in catalog.types for v, _ in catalog.commonest(s, _SEED_VALUES)]
    files.write_json(folder / "values.json", values, None)


def _read(folder: Path) -> Source:
    if not (folder / "catalog.json").exists():
        log.warning("--catalog is turned down: no column holds a slot of the labelled queries")
        return Source("catalog")
    fields = json.loads((folder / "catalog.json").read_bytes())
    arrays = safetensors.numpy.load_file(folder / "gazetteer.safetensors")
    swapped = labelled.read_source(fields["swapped"]) if fields["swapped"] else []
    return Source(
        "catalog",
        ("catalog", "pages"),
        groups=[Group("value-swapped", swapped, parents=fields["parents"])],
        gazetteer=Gazetteer(tuple(fields["channels"]), arrays),
        phrases=lambda: json.loads((folder / "values.json").read_bytes()),
        notes=fields["notes"],
    )
