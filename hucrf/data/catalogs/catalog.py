"""A catalog as a DuckDB table in which every cell is a list of values."""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hucrf.data import tables
from hucrf.data.catalogs import separators
from hucrf.data.options import ReadOptions
from hucrf.errors import InputError

log = logging.getLogger(__name__)

_SAMPLE_CELLS = 5000


@dataclasses.dataclass(frozen=True)
class Catalog:
    """The table `catalog` has a column `c0`, `c1`, ... for each of `columns`.

    Attributes:
        slots: The slot type of each column that is used.
        separators: What divides the cells of each column; "" for nothing.
    """

    database: tables.Database
    name: str
    columns: list[str]
    size: int
    slots: Mapping[str, str] = dataclasses.field(default_factory=dict)
    separators: Mapping[str, str] = dataclasses.field(default_factory=dict)

    @property
    def types(self) -> list[str]:
        return sorted(set(self.slots.values()))

    def find(self, name: str) -> str | None:
        return next(
            (c for c in self.columns if tables.column_key(c) == tables.column_key(name)), None
        )

    def require(self, name: str, flag: str) -> str:
        if (column := self.find(name)) is None:
            raise InputError(
                f"{self.name} has no column {name!r}; give {flag} one of: {', '.join(self.columns)}"
            )
        return column

    def cell(self, column: str) -> str:
        return f"c{self.columns.index(column)}"

    def values_of(self, slot: str) -> str:
        """SQL for the list of a record's values of one slot type."""
        cells = [self.cell(column) for column, mapped in self.slots.items() if mapped == slot]
        return f"list_concat({', '.join(cells)}, [])"

    def sample(self, column: str) -> list[list[str]]:
        cell = self.cell(column)
        sql = (
            f"SELECT {cell} FROM catalog WHERE len({cell}) > 0 ORDER BY hash(rowid) LIMIT "
            f"{_SAMPLE_CELLS}"
        )
        return [values for (values,) in self.database.run(sql)]

    def entries(self) -> Iterator[tuple[str, str, int]]:
        """Each slot type with each of its values, and how many records hold that."""
        for slot in self.types:
            sql = (
                f"SELECT ?, v, count(*) FROM (SELECT unnest({self.values_of(slot)}) AS v FROM "
                "catalog) GROUP BY v"
            )
            yield from self.database.stream(sql, [slot])

    def commonest(self, slot: str, limit: int) -> list[tuple[str, int]]:
        values = f"SELECT unnest({self.values_of(slot)}) AS v FROM catalog"
        return self.database.run(
            f"SELECT v, count(*) AS n FROM ({values}) GROUP BY v ORDER BY n DESC, md5(v) LIMIT ?",
            limit,
        )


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
        table.insert(
            "catalog",
            [
                f"cleaned(list_concat({', '.join([*map(table.values, p), '[]::VARCHAR[]'])}))"
                for p in places
            ],
        )
    filled = " OR ".join(f"len(c{n}) > 0" for n in range(len(columns)))
    (size,) = database.one(f"SELECT count(*) FROM catalog WHERE {filled}")
    if not size:
        raise InputError(f"{name}: the catalog has no record; it needs a header and rows below it")
    catalog = Catalog(database, name, columns, size)
    chosen = {
        catalog.require(column, "--separator"): mark
        for column, mark in (options.separator or {}).items()
    }
    chosen = {
        c: mark for name, mark in (earlier or {}).items() if (c := catalog.find(name))
    } | chosen
    marks = {c: chosen[c] if c in chosen else separators.detect(catalog.sample(c)) for c in columns}
    _split_cells(catalog, marks)
    return dataclasses.replace(catalog, separators=marks)


def _split_cells(catalog: Catalog, marks: Mapping[str, str]) -> None:
    if not any(marks.values()):
        return
    cells, parameters = [], []
    for column in catalog.columns:
        cell = catalog.cell(column)
        if marks[column] == separators.LIST:
            parts = "coalesce(try_cast(v AS VARCHAR[]), [v])"
        else:
            parts = "string_split(v, ?)"
            parameters += [marks[column]] * bool(marks[column])
        split = f"cleaned(flatten(list_transform({cell}, lambda v: {parts})))"
        cells.append(f"{split if marks[column] else cell} AS {cell}")
    catalog.database.run(
        f"CREATE OR REPLACE TABLE catalog AS SELECT {', '.join(cells)} FROM catalog", *parameters
    )
