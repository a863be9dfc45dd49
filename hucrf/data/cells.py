"""The cells of a table's row: their names, their values, and making them safe for a spreadsheet."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from hucrf.errors import InputError
from hucrf.text import folding

Row = dict[str, Any]
SourcedItem = tuple[str, Any]  # where an item was read, and the item

OF_ANALYTICS = frozenset({"(not set)", "(not provided)", "(other)"})
MISSING = OF_ANALYTICS | {"", "N/A", "n/a", "#N/A", "NULL", "null", "NaN", "nan", "\\N"}
# In a cell that should hold a value, but not in one of tokens or of counts.
NO_VALUE = frozenset({"-", "--", "–", "—", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!"})
NO_VALUE |= {"#N/D", "#NV", "#Н/Д"}  # `#N/A` in other languages
_FORMULA = re.compile(r"[=+\-@]")
_WHOLE = re.compile(r"(\d{3,})\.0")


def key(name: str) -> str:
    return " ".join(name.replace("_", " ").lower().split()).strip('"')


@functools.lru_cache(4096)
def column_key(name: str) -> str:
    """Column names match whatever their case, spaces and punctuation."""
    return folding.fold_all([name])[0].replace(" ", "")


def find(columns: Iterable[str], names: Iterable[str]) -> int | None:
    """The column with the earliest of these names; failing that, a nested field with one.

    >>> find(["id", "event.search_term"], ["query", "search term"])
    1
    """
    return _find(tuple(columns), tuple(names))


@functools.lru_cache(256)
def _find(columns: tuple[str, ...], names: tuple[str, ...]) -> int | None:
    for written in (columns, [column.rpartition(".")[2] for column in columns]):
        keys = list(map(column_key, written))
        for key in map(column_key, names):
            if key and key in keys:
                return keys.index(key)
    return None


def require(columns: Sequence[str], name: str, table: str, flag: str) -> int:
    """The column that the user named with a flag."""
    if (place := find(columns, [name])) is None:
        raise InputError(
            f"{table} has no column {name!r}; give {flag} one of: {', '.join(columns)}"
        )
    return place


def field(row: Mapping[str, Any], *names: str) -> str | None:
    """The key of a row that has the earliest of these names."""
    keys = tuple(map(str, row))
    place = find(keys, names)
    return None if place is None else keys[place]


def cell_of(row: Row, column: str | None) -> str:
    cell = row.get(column) if column else None
    return "" if cell is None else str(cell).strip()


def at(row: Sequence[str], place: int) -> str:
    """The cell in that place; empty if the row ends before it."""
    return row[place] if place < len(row) else ""


def filled(row: Row) -> Row:
    return {column: cell for column, cell in row.items() if cell_of(row, column)}


def value(cell: str) -> str:
    """What a person meant; empty for a stand-in such as N/A.

    >>> [value(cell) for cell in ("1999.0", "007", "NULL", "'=1", "'til")]
    ['1999', '007', '', '=1', "'til"]
    """
    if whole := _WHOLE.fullmatch(cell):
        return whole[1]
    if cell.startswith("'") and _needs_a_mark(cell):
        return " ".join(cell[1:].split())
    return "" if cell in MISSING else " ".join(cell.split())


def _needs_a_mark(text: str) -> bool:
    bare = text.lstrip("'")
    return bool(bare and (_FORMULA.match(bare) or bare in MISSING or _WHOLE.fullmatch(bare)))


def safe(text: str) -> str:
    """On one line, and marked as text if a spreadsheet or `value` would take it for more."""
    text = " ".join(text.split())
    text = f"'{text}" if _needs_a_mark(text) else text
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text
