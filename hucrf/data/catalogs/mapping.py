"""Which slot type each column of a catalog holds."""

from __future__ import annotations

import collections
import dataclasses
import logging
import re
import shlex
import statistics
from collections.abc import Mapping, Sequence

from hucrf.data import tables
from hucrf.data.catalogs import titles
from hucrf.data.catalogs.catalog import Catalog
from hucrf.data.records import Record
from hucrf.errors import InputError

log = logging.getLogger(__name__)

MAX_SLOTS = 200
_IS_DECIMAL = re.compile(
    r"(\W|[A-Z]{3} ?(?=[\d,]+\.\d\d$))?\d+(,\d{3})*[.,]\d+([Ee][+-]\d+| [A-Z]{3})?"
).fullmatch
_LONGEST_MEAN_WORDS, _LONGEST_OF_A_DESCRIPTION = 8, 4
# Fewer labelled queries, such as a handful of corrections, cannot be expected to show every slot.
_ENOUGH_LABELS, _RECORDS_FOR_EACH_VALUE = 20, 3
# What product feeds and search engines keep for themselves.
_IS_BOOKKEEPING = re.compile(
    r"(?i)availability([ _]date)?|identifier[ _]exists|custom[ _]label[ _]\d|(shipping|tax)\..*"
    r"|(in|ex)cluded[ _]destination|gtin|(product[ _])?locale|_version_|_root_|_nest_\w+_"
    r"|_(highlight|snippet)Result.*|shipping ?\(.*"
    r"|.*\.(custom-attribute|FNAME|FVALUE|FUNIT|PARAM_NAME)|PARAM\.VAL|.*currency(_?(code|id))?"
    r"|(.*[ _])?(qty|inventory|in[ _]?stock|on[ _]?hand)([ _].*)?|stock([ _](level|quantity))?"
).fullmatch
_IS_CODE, _FEWEST_ARTICLES = re.compile(r"[A-Za-z]{1,6}[-_ ]?\d{3,}").fullmatch, 20
_IS_FILE_OR_TIME = re.compile(
    r"(?i).*\.(jpe?g|png|gif|webp|avif|svg|mp4|webm|pdf)(\?.*)?|\d{4}-\d\d-\d\d[T ]\d\d:\d\d.*"
).fullmatch
_IS_MAKERS_CODE = re.compile(r"(?i)model|part|mpn").search
_YES_OR_NO = {"y", "n", "yes", "no", "true", "false", "0", "1"}


def map_columns(
    catalog: Catalog, records: Sequence[Record], chosen: Mapping[str, str] | None
) -> Catalog:
    """Use the given map and matching names; with no map, also the overlap with labelled values."""
    types = {
        tables.column_key(span.label): span.label for record in records for span in record.spans
    }
    columns = [column for column in catalog.columns if column not in catalog.details]
    # A nested field, such as `specs.color`, also goes by its last name.
    keys = ((c, tables.column_key(name)) for c in columns for name in (c.rpartition(".")[2], c))
    slots = {c: types[key] for c, key in keys if key in types and _is_named(c, key)}
    for column, slot in (chosen or {}).items():
        slots[catalog.require(column, "--map")] = types.get(tables.column_key(slot), slot)
    dropped = [column for column, slot in slots.items() if not slot]
    if title := titles.find(catalog, records, [*dropped, *catalog.details], slots):
        catalog = dataclasses.replace(catalog, title=title, title_slot=slots.pop(title, ""))
    if not any((chosen or {}).values()):
        rest = [
            column
            for column in columns
            if column not in (*slots, title) and _may_be_slot(catalog, column)
        ]
        proposed = (
            _by_overlap(catalog, rest, records) if types else {column: column for column in rest}
        )
        if proposed and types:
            flags = " ".join(f"--map {shlex.quote(f'{c}={slot}')}" for c, slot in proposed.items())
            log.info("proposed from the overlap with labelled values, and used: %s", flags)
        slots |= proposed
        if types and len(records) < _ENOUGH_LABELS:
            slots |= {c: c for c in rest if c not in slots and _repeats(catalog, c)}
    slots = {column: slots[column] for column in catalog.columns if slots.get(column)}
    if len(set(slots.values())) > MAX_SLOTS:
        raise InputError(
            f"{catalog.name}: over {MAX_SLOTS} slot types; choose columns with --map COLUMN=SLOT"
        )
    _report(catalog, slots)
    return dataclasses.replace(catalog, slots=slots, dropped=frozenset(dropped))


def _is_named(column: str, key: str) -> bool:
    """The `name` or `type` of a nested object is that object's, and not the record's."""
    return key == tables.column_key(column) or key not in ("name", "title", "type", "id", "value")


def _report(catalog: Catalog, slots: Mapping[str, str]) -> None:
    def described(column: str) -> str:
        mark = catalog.separators[column]
        return (
            column
            + (f" as {slots[column]}" if slots[column] != column else "")
            + (f" (split at {mark})" if mark else "")
        )

    unused = ", ".join(c for c in catalog.columns if c not in (*slots, catalog.title))
    used = ", ".join(map(described, slots))
    if used or catalog.title:
        log.info("catalog: %d records; using %s", catalog.size, used or "only their titles")
        if catalog.title:
            source = f", for the slot {catalog.title_slot}" if catalog.title_slot else ""
            log.info("product titles are in the column %s%s", catalog.title, source)
        if unused:
            log.info("catalog columns unused as slots: %s", unused)
    else:
        log.warning(
            "%s: no column matches a slot type, so all go unused (%s); pass --map COLUMN=SLOT",
            catalog.name,
            unused,
        )


def _may_be_slot(catalog: Catalog, column: str) -> bool:
    """Keys, files, times, measurements such as prices, and running text are no slots."""
    values = catalog.sampled_values(column)
    if (
        not values
        or _IS_BOOKKEEPING(column)
        or {value.lower() for value in values} <= _YES_OR_NO
        or catalog.is_key(column)
        or _are_article_numbers(column, values)
        or 2 * sum("</" in value for value in values) > len(values)
        or 2 * sum(map(bool, map(_IS_FILE_OR_TIME, values))) > len(values)
        or _is_stock(column, values)
        or 2 * sum(map(bool, map(_IS_DECIMAL, values))) > len(values)
    ):
        return False
    longest = _LONGEST_OF_A_DESCRIPTION if "description" in column.lower() else _LONGEST_MEAN_WORDS
    return statistics.mean(len(value.split()) for value in values) <= longest


def _is_stock(column: str, values: list[str]) -> bool:
    """The quantity in a pack takes only a few values, and is never 0."""
    is_count = column.lower() == "quantity" and all(map(str.isdecimal, values))
    return is_count and ("0" in values or 2 * len(set(values)) > len(values))


def _repeats(catalog: Catalog, column: str) -> bool:
    """Whether its values are shared by several records each, as brands and categories are."""
    values = catalog.sampled_values(column)
    return len(values) >= _RECORDS_FOR_EACH_VALUE * len(set(values))


def _are_article_numbers(column: str, values: list[str]) -> bool:
    """Customers do search for a maker's model or part number, though those are distinct too."""
    distinct = len(set(values)) == len(values) >= _FEWEST_ARTICLES
    return distinct and all(map(_IS_CODE, values)) and not _IS_MAKERS_CODE(column)


def _by_overlap(catalog: Catalog, columns: list[str], records: Sequence[Record]) -> dict[str, str]:
    labelled = sorted({(span.label, span.text) for record in records for span in record.spans})
    sizes = collections.Counter(slot for slot, _ in labelled)
    found = {}
    for column in columns:
        # For each slot type: how many of its values the column holds, and in how many cells.
        rows = catalog.database.run(
            "SELECT slot, count(DISTINCT key) AS hits, count(*) FROM "
            "(SELECT DISTINCT unnest(?) AS slot, folded(unnest(?)) AS key) JOIN "
            f"(SELECT folded(unnest({catalog.cell(column)})) AS key FROM catalog) USING (key) "
            "WHERE key <> '' GROUP BY slot ORDER BY hits DESC, slot",
            *map(list, zip(*labelled, strict=True)),
        )
        if rows:
            slot, hits, cells = rows[0]
            if 2 * hits > sum(row[1] for row in rows) and hits >= max(
                0.05 * sizes[slot], min(2, sizes[slot] / 2)
            ):
                found[column] = slot, cells
    # A column of counts holds a few years by chance, but in far fewer cells than one of years.
    most = {
        slot: max(n for other, n in found.values() if other == slot) for slot, _ in found.values()
    }
    return {column: slot for column, (slot, cells) in found.items() if cells >= 0.1 * most[slot]}
