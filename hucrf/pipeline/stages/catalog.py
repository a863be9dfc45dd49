"""The catalog as a source: an index of its values, and labelled queries with those values."""

from __future__ import annotations

import collections
import contextlib
import dataclasses
import functools
import json
import logging
import random
import shlex
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from hucrf.config.settings import Config
from hucrf.data import catalogs, files, labelled, synonyms, tables
from hucrf.data.language_files import read_cues
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record
from hucrf.data.sources import Parts
from hucrf.errors import InputError
from hucrf.pipeline.inputs import Inputs
from hucrf.pipeline.stages import source_selection
from hucrf.pipeline.training_set import Group, Source
from hucrf.query import default_weights
from hucrf.runs.cache import Stage
from hucrf.schema import Schema, guessing, yaml_file
from hucrf.text.tokenizer import Tokenizer

log = logging.getLogger(__name__)

OpenCatalog = Callable[[], tuple[catalogs.Catalog, Schema]]
# The data flags that decide the index.
READS = (
    *("catalog", "pages", "rules", "schema"),
    *("labelled", "weak", "unlabelled", "synonyms", "lexicon"),
)
_SEED_VALUES = 5000  # of each slot type
_ARRAYS = "statistics.npz"
_LAYOUT = 3  # of the stage's files, so that those of an earlier release are not read
_TITLES = 20_000  # kept for generating queries


@contextlib.contextmanager
def opened(inputs: Inputs, config: Config) -> Iterator[OpenCatalog]:
    """Gives a function that returns the catalog, open inside the `with` block, and its schema.

    The files are read on its first call, so a run whose stages are all cached never reads them.
    """
    with contextlib.ExitStack() as stack:

        @functools.cache
        def open_catalog() -> tuple[catalogs.Catalog, Schema]:
            database = stack.enter_context(tables.connect())
            return read(database, inputs.parts, inputs.exemplars, inputs.options, config)

        yield open_catalog


def stage(
    inputs: Inputs, open_catalog: OpenCatalog, tokenizer: Tokenizer, config: Config
) -> Stage[Source] | Source:
    """Build the index and the value-swapped queries. With no catalog, the source is empty."""
    if not (inputs.parts["catalog"] or inputs.parts["pages"]):
        return Source("catalog")
    selects = source_selection.applies(inputs, config)
    settings: list[object] = [_LAYOUT, config.catalog, config.seed, selects, tokenizer.segmented]
    settings += [config.filters.learn_aliases, read_cues(config.filters.languages)]
    settings += [default_weights.PRODUCT_WEIGHTS, default_weights.NAME_WEIGHTS]
    settings.append(len(inputs.unlabelled))  # 0 if they were turned down
    write = functools.partial(_write, inputs, open_catalog, tokenizer, config)
    return Stage("catalog", READS, settings, write, _read)


def read(
    database: tables.Database,
    parts: Parts,
    records: Sequence[Record],
    options: ReadOptions,
    config: Config,
) -> tuple[catalogs.Catalog, Schema]:
    """Load the catalog's files and pages, with a schema that fits the slots of the records."""
    if any(record.plain for record in records):
        raise InputError(
            "--catalog needs labels that mark spans, such as B-brand, but these are plain tags "
            "like parts of speech; pass the catalog's values as --lexicon"
        )
    own_cues = read_cues(config.filters.languages)
    given = yaml_file.read(parts["schema"][0], own_cues) if parts["schema"] else Schema()
    catalog = load(database, parts, options, given.separators)
    yaml_file.check_against(given, catalog)
    schema = guessing.guess(catalog, own_cues, records, options, given)
    if not (schema.slots or schema.product_titles):
        message = "%s: no column matches a slot type, so all go unused (%s); pass --map COLUMN=SLOT"
        log.warning(message, catalog.name, ", ".join(catalog.columns))
    return schema.applied_to(catalog), schema


def load(
    database: tables.Database,
    parts: Parts,
    options: ReadOptions,
    separators: Mapping[str, str] | None = None,
) -> catalogs.Catalog:
    """The records of the catalog's files and pages. `separators` are those of an earlier run."""
    sources = list(parts["catalog"])
    if parts["pages"]:
        from hucrf import extraction

        rules = next(iter(parts["rules"]), None)
        sources.append(extraction.extract(parts["pages"], rules, options.encoding))
    return catalogs.read(database, sources, options, separators)


def require_slots(catalog: catalogs.Catalog) -> catalogs.Catalog:
    if not (catalog.slots or catalog.title_slot):
        raise InputError(
            f"{catalog.name}: no column looks like a slot, such as a brand or a category; name one "
            "with --map COLUMN=SLOT"
        )
    return catalog


def _write(
    inputs: Inputs, open_catalog: OpenCatalog, tokenizer: Tokenizer, config: Config, folder: Path
) -> None:
    from hucrf.generation import from_synonyms, swapping
    from hucrf.matching import building, idle_synonyms, usage
    from hucrf.matching import files as index_files
    from hucrf.pipeline import column_selection
    from hucrf.query.statistics import CatalogStatistics

    (catalog, schema), records = open_catalog(), inputs.labelled
    if not inputs.exemplars:
        require_slots(catalog)
    texts = [*inputs.unlabelled, *(record.text for record in inputs.exemplars)]
    queries = usage.sample_queries(texts, tokenizer)
    given = _given_synonyms(inputs, catalog)
    aliases = given + _labelled_aliases(inputs, config)
    index = usage.with_queries(building.build(catalog, aliases), queries)
    if source_selection.applies(inputs, config):
        catalog, index = column_selection.select(catalog, index, records, queries)
    if index.title == "" and (slot := column_selection.title_slot(index, inputs.exemplars)):
        message = "the column %s fills the slot %s, since your labels mostly mark its words so"
        log.info(message, catalog.title, slot)
        index = dataclasses.replace(index, title=slot)
    if not index.slots:
        return
    index_files.save(index, folder)
    if given:
        idle_synonyms.report(given, index, catalog.titles())
    schema = _as_used(schema, catalog, index.title)
    described = yaml_file.text_of(schema, heading=False).rstrip()
    log.info(
        "catalog: %d records, read by this schema:\n%s",
        catalog.size,
        textwrap.indent(described, "  "),
    )
    own_cues = read_cues(config.filters.languages, schema.language)
    statistics = CatalogStatistics.of(catalog, schema, index, own_cues)
    np.savez(folder / _ARRAYS, allow_pickle=False, **statistics.arrays)
    prices = [column.name for column in statistics.columns if column.role == "price"]
    if sale := next((column.sale for column in statistics.columns if column.sale), None):
        log.info("price limits go to %s where it is filled, and otherwise to %s", sale, prices[0])
    elif len(set(prices)) > 1:
        message = "price limits go to %s; to use another price, drop that one with --map %s"
        log.info(message, prices[0], shlex.quote(f"{prices[0]}="))
    count = min(config.catalog.swaps * len(records), config.catalog.max_swaps)
    swapped, parents = swapping.swap(records, index, count, config.seed)
    # With no labels the model trusts every match, and needs no such examples.
    uses = from_synonyms.generate(index, given, config.seed) if given and records else []
    chosen = set(random.Random(config.seed).sample(range(index.size), min(index.size, _TITLES)))
    fields = {
        "notes": {"slots": schema.slots, "separators": schema.separators, "title": catalog.title},
        "filters": statistics.to_json(),
        "swapped": [record.to_json() for record in swapped],
        "parents": parents,
        "synonyms": [record.to_json() for record in uses],
        "titles": [pair for pair in enumerate(catalog.titles()) if pair[0] in chosen],
    }
    files.write_json(folder / "catalog.json", fields, None)


def _as_used(schema: Schema, catalog: catalogs.Catalog, title_slot: str | None) -> Schema:
    """The labels may have turned a slot down, or given one to the words of titles."""
    columns = (c if c.name in catalog.slots else c.without_slot() for c in schema.columns)
    return schema.with_columns(
        c.but(words=title_slot or "") if c.name == catalog.title else c for c in columns
    )


def _given_synonyms(inputs: Inputs, catalog: catalogs.Catalog) -> list[synonyms.Alias]:
    encoding = inputs.options.encoding
    given = [a for part in inputs.parts["synonyms"] for a in synonyms.read_source(part, encoding)]
    # Another tool's classes need not be slot types. A synonym of no known slot may be of any.
    slots = {tables.column_key(slot): slot for slot in catalog.types}
    given += inputs.lexicon.aliases
    return [alias._replace(field=slots.get(tables.column_key(alias.field), "")) for alias in given]


def _labelled_aliases(inputs: Inputs, config: Config) -> list[synonyms.Alias]:
    """The commonest value of each labelled phrase."""
    counts = collections.Counter(
        synonyms.Alias(span.text.lower(), value, span.label)
        for record in (inputs.labelled if config.filters.learn_aliases else ())
        for span, value in zip(record.spans, record.values or (), strict=False)
        if value
    )
    commonest = {(a.phrase, a.field): a for a, _ in reversed(counts.most_common())}
    return sorted(a for a in commonest.values() if a.phrase != a.value.lower())


def _read(folder: Path) -> Source:
    if not (folder / "catalog.json").exists():
        log.warning(
            "--catalog is not used: none of its columns matches a slot of the labelled queries; "
            "name one with --map COLUMN=SLOT"
        )
        return Source("catalog")
    from hucrf.features.catalog import CatalogFeatures
    from hucrf.matching import files as index_files
    from hucrf.query.statistics import CatalogStatistics

    fields, index = json.loads((folder / "catalog.json").read_bytes()), index_files.load(folder)
    with np.load(folder / _ARRAYS) as stored:
        arrays = dict(stored)
    swapped, uses = (
        labelled.read_source(fields[name]) if fields.get(name) else []
        for name in ("swapped", "synonyms")
    )
    return Source(
        "catalog",
        ("catalog", "pages"),
        groups=[
            Group("value-swapped", swapped, parents=fields["parents"]),
            Group("synonyms", uses),
        ],
        gazetteer=CatalogFeatures(index),
        index=index,
        statistics=CatalogStatistics.from_json(fields["filters"], index, arrays),
        titles=dict(fields["titles"]),
        phrases=lambda: [
            (f, v, 1) for f in index.fields for v, _ in index.commonest(f, _SEED_VALUES)
        ],
        notes=fields["notes"],
    )
