"""From a file of any layout to a `Table`: its columns, and the adapter that its rows need."""

from __future__ import annotations

import dataclasses
import os
import re
from typing import Any

from hucrf.data import cells, delimited, files, headings, nesting
from hucrf.data.tables import contents, exports, pairs, parquet, staging
from hucrf.data.tables.database import Database
from hucrf.data.tables.table import Table
from hucrf.errors import InputError

MAX_COLUMNS = 1000
_NESTED_TYPE = re.compile(r"STRUCT|MAP|JSON|\]\[").search
_NESTED_CELL = re.compile(r"""(^|[\t,;|])"?\[?\{\s*["']""").search


def open_table(database: Database, source: Any, role: str, encoding: str | None = None) -> Table:
    """CSV, TSV, JSON, JSON Lines, XML, Parquet or xlsx, known by content; or mappings in memory.

    DuckDB reads flat rows as they are. Nested ones, and those in a tool's layout, are first
    rewritten as flat JSON Lines.
    """
    source = os.fspath(source) if isinstance(source, os.PathLike) else source
    name = files.name_of(source) if isinstance(source, str) else f"the {role}"
    table = _open(database, staging.stage(source, database.scratch(), name, encoding), name, role)
    staged = table.staged
    if staged.layout == "jsonl":
        has_twins = len(set(map(str.lower, table.columns))) < len(table.columns)
        return _open(database, staging.flattened_lines(staged), name, role) if has_twins else table
    if staged.layout == "parquet":
        is_nested, rows = "json" in table.kinds, parquet.rows(database, staged.path, name)
    else:
        has_header = not any(map(nesting.holds_objects, table.columns))
        is_nested, rows = has_header and any(map(_NESTED_CELL, staged.head)), table.rows()
    export = exports.find(dict.fromkeys(table.columns))
    paired = _columns_of_pairs(table) if role == "catalog" else []
    if export:  # Its own pairs are the adapter's to read.
        paired = [column for column in paired if cells.column_key(column).endswith("customfields")]
    if is_nested or export or paired:
        rows = pairs.of_cells(rows, paired) if paired else rows
        flat = staging.flattened(rows, database.scratch(), table.layout)
        return dataclasses.replace(_open(database, flat, name, role), paired=frozenset(paired))
    return table


def _columns_of_pairs(table: Table) -> list[str]:
    if table.heading is None:
        return []
    line, delimiter, _ = table.heading
    rows = delimited.read_rows(table.staged.head, delimiter, table.name, line)
    sample = [row for _, row in delimited.until_fault(rows)]
    return pairs.columns_of_pairs(table.columns, sample)


def _open(database: Database, staged: staging.Staged, name: str, role: str) -> Table:
    heading = None
    if staged.layout == "delimited":
        marks = "\t" if staged.origin in contents.TABBED else delimited.DELIMITERS
        heading = headings.by_shape(staged.head, name, staged.loose_quotes, marks)
        described = [(cell.strip(), "text") for cell in heading.written]
    elif staged.layout == "parquet":
        described = [
            (column, "json" if _NESTED_TYPE(kind) else "list" if kind.endswith("]") else "text")
            for column, kind in parquet.schema(database, staged.path, name)
        ]
    elif staged.columns is not None:
        described = [(key, "json") for key in staged.columns]
    else:
        keys = database.run(
            "SELECT key FROM (SELECT unnest(keys) AS key, generate_subscripts(keys, 1) AS place "
            "FROM (SELECT json_keys(json) AS keys FROM read_ndjson_objects(?, ignore_errors = "
            "true))) GROUP BY key ORDER BY min(place), key",
            staged.path,
        )
        described = [(key, "json") for (key,) in keys if key]
    if staged.columns == []:
        raise InputError(f"{name}: found no filled row; a {role} needs at least one")
    if not 0 < len(described) <= MAX_COLUMNS:
        raise InputError(
            f"{name}: found {len(described)} columns; a {role} has from 1 to {MAX_COLUMNS}"
        )
    columns, kinds = map(list, zip(*described, strict=True))
    return Table(database, name, columns, kinds, staged, heading)
