"""Small tables read row by row, and cells that are safe to open in a spreadsheet."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from hucrf.errors import InputError

MISSING = frozenset({"", "N/A", "n/a", "#N/A", "NULL", "null", "NaN", "nan", "\\N"})
_DELIMITERS = "\t,;"
_TITLE_LINES = 8
_FORMULA = re.compile(r"'*[=+\-@]")
_QUOTED = re.compile(r'"((?:[^"]|"")*)"')
_WHOLE = re.compile(r"(\d{3,})\.0")


class Heading(NamedTuple):
    """`line` counts from 1. `names` are in lower case, with spaces for underscores."""

    line: int
    delimiter: str
    names: list[str]

    def find(self, wanted: Iterable[str]) -> int | None:
        return next((self.names.index(name) for name in wanted if name in self.names), None)


def find_heading(lines: list[str], *kinds: Collection[str]) -> Heading | None:
    """One of the first lines, if it has several cells and a name of each kind among them."""
    for number, line in enumerate(lines[:_TITLE_LINES], 1):
        for delimiter in _DELIMITERS:
            cells = line.split(delimiter)
            names = [" ".join(cell.replace("_", " ").lower().split()).strip('"') for cell in cells]
            if len(names) > 1 and all(any(name in kind for name in names) for kind in kinds):
                return Heading(number, delimiter, names)
    return None


def rows(
    lines: Iterable[str], delimiter: str, name: str, skip: int = 0
) -> Iterator[tuple[int, list[str]]]:
    """Each row's line and trimmed cells. Between tabs, only a whole cell can be quoted."""
    lines = itertools.islice(lines, skip, None)
    if delimiter == "\t":
        for number, line in enumerate(lines, skip + 1):
            yield number, [_unquoted(cell.strip()) for cell in line.split("\t")]
        return
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    start = skip + 1
    try:
        for row in reader:
            if sum(cell.count("\n") for cell in row) > _TITLE_LINES * 4:
                raise csv.Error("a quote is never closed")
            yield start, [cell.strip() for cell in row]
            start = skip + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}:{start}: {error}; mend that row") from None


def _unquoted(cell: str) -> str:
    found = _QUOTED.fullmatch(cell) if cell.startswith('"') else None
    return found[1].replace('""', '"') if found and found[1] else cell


def value(cell: str) -> str:
    """What a person meant; empty for a stand-in such as N/A.

    >>> [value(cell) for cell in ("1999.0", "007", "NULL", "'=1", "'til")]
    ['1999', '007', '', '=1', "'til"]
    """
    if whole := _WHOLE.fullmatch(cell):
        return whole[1]
    cell = cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
    return "" if cell in MISSING else " ".join(cell.split())


def safe(text: str) -> str:
    """On one line, and marked as text if a spreadsheet would take it for a formula."""
    text = " ".join(text.split())
    text = f"'{text}" if _FORMULA.match(text) else text
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text
