"""A catalog as a DuckDB table in which every cell is a list of values."""

from __future__ import annotations

import dataclasses
import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hucrf.data import cells, tables
from hucrf.data.catalogs import separators, sheets
from hucrf.data.options import ReadOptions
from hucrf.errors import InputError

log = logging.getLogger(__name__)

_SAMPLE_CELLS, _MOST_VALUES_OF_ONE = 5000, 5
_KEY_NAME = re.compile(
    r"(?i:(^|[\W_])(u?id|url|link|href|sku|key|[gu]uid|handle|slug"
    r"|plu|upc|barcode|(ean|gtin|isbn)_?\d*"
    r"|(item|article|product|stock)[\W_]*(#|no\.?|nr\.?|number|code)))\s*$|[a-z]I[dD]$"
)
_IS_MARKUP = re.compile(
    r'</?[A-Za-z][^<>]{0,200}>|^[\[\]{}],?$|"\w+"\s*:|^(- )?\w+:( |$)|^INSERT |^\w+ (= |\| )'
).search
_IS_SERIAL = re.compile(r"\d{6,}").fullmatch
_IS_RANK = re.compile(r"(?i)rank|position").search
_FEWEST_NUMBERED, _NEIGHBOURS_PER_REPEAT = 200, 20


@dataclasses.dataclass(frozen=True)
class Catalog:
    """The table `catalog` has a column `c0`, `c1`, ... for each of `columns`.

    `Schema.applied_to` sets the slots and the title.

    Attributes:
        slots: The slot type of each column that is used.
        separators: What divides the cells of each column; "" for nothing.
        title: The column of product titles, if there is one. It is not among `slots`, since a
            title is no value: it holds a type, a brand and sizes.
        title_slot: The slot type of the words of a title that no value explains; "" for none.
        details: Columns that hold a slot only if the user says so, such as a shop's stock policy.
    """

    database: tables.Database
    name: str
    columns: list[str]
    size: int
    slots: Mapping[str, str] = dataclasses.field(default_factory=dict)
    separators: Mapping[str, str] = dataclasses.field(default_factory=dict)
    title: str | None = None
    title_slot: str = ""
    details: frozenset[str] = frozenset()

    @property
    def types(self) -> list[str]:
        return sorted(set(self.slots.values()))

    def find(self, name: str) -> str | None:
        place = cells.find(self.columns, [name])
        return None if place is None else self.columns[place]

    def require(self, name: str, flag: str) -> str:
        return self.columns[cells.require(self.columns, name, self.name, flag)]

    def cell(self, column: str) -> str:
        return f"c{self.columns.index(column)}"

    def values_of(self, slot: str) -> str:
        """SQL for the list of a record's values of one slot type."""
        own = [self.cell(column) for column, mapped in self.slots.items() if mapped == slot]
        return f"list_concat({', '.join(own)}, [])"

    def sample(self, column: str) -> list[list[str]]:
        cell = self.cell(column)
        sql = (
            f"SELECT {cell} FROM catalog WHERE len({cell}) > 0 ORDER BY hash(rowid) LIMIT "
            f"{_SAMPLE_CELLS}"
        )
        return [values for (values,) in self.database.run(sql)]

    def sampled_values(self, column: str) -> list[str]:
        return [value for cell in self.sample(column) for value in cell]

    def is_key(self, column: str) -> bool:
        """Whether a column holds ids or addresses, by its name or by its cells."""
        values = self.sampled_values(column)
        is_serial = all(map(_IS_SERIAL, values)) and len(set(values)) > 0.99 * len(values)
        is_serial = is_serial or (_are_numbered(values) and not _IS_RANK(column))
        addresses = sum("://" in value and " " not in value for value in values)
        return bool(_KEY_NAME.search(column) or is_serial or 2 * addresses > len(values))

    def entries(self) -> Iterator[tuple[str, str, int]]:
        """Each slot type with each of its values, and how many records hold that."""
        for slot in self.types:
            sql = (
                f"SELECT ?, v, count(*) FROM (SELECT unnest({self.values_of(slot)}) AS v FROM "
                "catalog) GROUP BY v"
            )
            yield from self.database.stream(sql, [slot])

    def records(self) -> Iterator[tuple[list[str], ...]]:
        """Each record's values for each of `types`."""
        values = "".join(f", {self.values_of(slot)}" for slot in self.types)
        return (row[1:] for row in self.database.stream(f"SELECT 0{values} FROM catalog"))

    def titles(self) -> Iterator[str]:
        """Each record's title, in the order of `records`; nothing if there are no titles."""
        if self.title:
            sql = f"SELECT coalesce(array_to_string({self.cell(self.title)}, ' '), '') FROM catalog"
            yield from (title for (title,) in self.database.stream(sql))


def read(
    database: tables.Database,
    sources: Sequence[Any],
    options: ReadOptions,
    earlier: Mapping[str, str] | None = None,
) -> Catalog:
    """Several sources make one catalog; columns of the same name are one column.

    `earlier` holds separators to keep from another reading of the same catalog.
    """
    opened = [
        tables.open_table(database, source, "catalog", options.encoding) for source in sources
    ]
    named = {tables.column_key(c): c for table in reversed(opened) for c in reversed(table.columns)}
    order = dict.fromkeys(tables.column_key(column) for table in opened for column in table.columns)
    columns = [named[key] for key in order if key]
    name = ", ".join(table.name for table in opened)
    if not columns:
        raise InputError(f"{name}: no column has a name; add a header")
    database.run(
        f"CREATE TABLE catalog ({', '.join(f'c{n} VARCHAR[]' for n in range(len(columns)))})"
    )
    for table in opened:
        keys = list(map(tables.column_key, table.columns))
        places = (
            [n for n, key in enumerate(keys) if key == tables.column_key(column)]
            for column in columns
        )
        (start,) = database.one("SELECT count(*) FROM catalog")
        lists = (", ".join([*map(table.values, own), "[]::VARCHAR[]"]) for own in places)
        rows, _ = table.insert("catalog", [f"cleaned(list_concat({own}))" for own in lists])
        log.info("%s: %s, %d rows of %d columns", table.name, table.layout, rows, len(keys))
        sheets.tidy(table, columns, start)
    filled = " OR ".join(f"len(c{n}) > 0" for n in range(len(columns)))
    (size,) = database.one(f"SELECT count(*) FROM catalog WHERE {filled}")
    if not size:
        raise InputError(f"{name}: the catalog has no record; it needs a header and rows below it")
    if size < database.one("SELECT count(*) FROM catalog")[0]:
        database.run(f"CREATE OR REPLACE TABLE catalog AS SELECT * FROM catalog WHERE {filled}")
    details = frozenset(column for table in opened for column in table.details)
    catalog = Catalog(database, name, columns, size, details=details)
    _check_for_markup(catalog)
    _check_for_one_giant_record(catalog)
    for column in columns:
        tables.unescape(tables.Parts(database), "catalog", catalog.cell(column), is_list=True)
    chosen = {c: mark for name, mark in (earlier or {}).items() if (c := catalog.find(name))}
    for column, mark in (options.separator or {}).items():
        chosen[catalog.require(column, "--separator")] = mark
    marks, zeros = {}, {}
    for column in columns:
        sample = catalog.sample(column)
        marks[column] = chosen[column] if column in chosen else separators.detect(sample)
        pattern = sheets.zero_ending(column, [value for cell in sample for value in cell])
        if pattern and not marks[column] and not catalog.is_key(column):
            zeros[catalog.cell(column)] = pattern
    _split_cells(catalog, marks)
    for cell, pattern in zeros.items():
        whole = rf"list_transform({cell}, lambda v: regexp_replace(v, ?, '\1')) AS {cell}"
        rows_sql = f"SELECT * REPLACE ({whole}) FROM catalog"
        database.run(f"CREATE OR REPLACE TABLE catalog AS {rows_sql}", pattern)
    return dataclasses.replace(catalog, separators=marks)


def _are_numbered(values: list[str]) -> bool:
    """Amounts that often lie one apart also repeat by chance. Ids do not."""
    if len(values) < _FEWEST_NUMBERED or not all(v.isdecimal() and len(v) < 20 for v in values):
        return False
    numbers = set(map(int, values))
    neighbours, repeats = sum(n + 1 in numbers for n in numbers), len(values) - len(numbers)
    return neighbours >= _NEIGHBOURS_PER_REPEAT * (repeats + 1)


def _check_for_markup(catalog: Catalog) -> None:
    """A file in a format that is not known reads as one column of its lines."""
    if len(catalog.columns) > 1:
        return
    values = [catalog.columns[0], *(cell[0] for cell in catalog.sample(catalog.columns[0]))]
    if 2 * len(marked := list(filter(_IS_MARKUP, values))) > len(values):
        raise InputError(
            f"{catalog.name}: this reads as one column of markup, such as {marked[0][:60]!r}; give "
            "a table, JSON or an XML feed, or pass web pages as --pages"
        )


def _check_for_one_giant_record(catalog: Catalog) -> None:
    """If the rows inside a document are not found, the whole of it reads as one record."""
    if catalog.size == 1:
        sizes = {column: len(catalog.sampled_values(column)) for column in catalog.columns}
        if sizes[longest := max(sizes, key=sizes.__getitem__)] > _MOST_VALUES_OF_ONE:
            log.warning(
                "%s: this reads as one record, with %d values in %s; if those are your products, "
                "save their list alone",
                catalog.name,
                sizes[longest],
                longest,
            )


def _split_cells(catalog: Catalog, marks: Mapping[str, str]) -> None:
    if not any(marks.values()):
        return
    cells, parameters = [], []
    for column in catalog.columns:
        cell, mark = catalog.cell(column), marks[column]
        parts = "coalesce(written_list(v), [v])"
        if mark and mark != separators.LIST:
            parts = "string_split(v, ?)"
            parameters.append(mark)
        split = f"cleaned(flatten(list_transform({cell}, lambda v: {parts})))"
        cells.append(f"{split if mark else cell} AS {cell}")
    catalog.database.run(
        f"CREATE OR REPLACE TABLE catalog AS SELECT {', '.join(cells)} FROM catalog", *parameters
    )
