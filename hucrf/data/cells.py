"""Small tables read row by row, and cells that are safe to open in a spreadsheet."""

from __future__ import annotations

import collections
import csv
import itertools
import re
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from hucrf.errors import InputError

MISSING = frozenset({"", "N/A", "n/a", "#N/A", "NULL", "null", "NaN", "nan", "\\N"})
_DELIMITERS = "\t,;|"
_TITLE_LINES, _CELL_LINES, _DIVIDED = 8, 32, 0.6
_OPEN = re.compile(r'(?:^|\t)"(?:[^"\t]|"")++$')
_CLOSING = re.compile(r'(?:[^"\t]|"")++"(?:\t|$)')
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
    """One of the first lines, if it has a name of each kind, rows below it, and a title at most
    above it.
    """
    for number, line in enumerate(lines[:_TITLE_LINES], 1):
        for mark in _DELIMITERS:
            names = [key(cell) for cell in line.split(mark)]
            if len(names) < 2 or not all(any(name in kind for name in names) for kind in kinds):
                continue
            below = [mark in row for row in lines[number : number + 200] if row.strip()]
            above = lines[number - 2].split(mark) if number > 1 else []
            if sum(below) >= _DIVIDED * len(below) and sum(map(bool, map(str.strip, above))) < 2:
                return Heading(number, mark, names)
    return None


def key(name: str) -> str:
    return " ".join(name.replace("_", " ").lower().split()).strip('"')


def common_delimiter(lines: list[str], marks: str = _DELIMITERS) -> str | None:
    """The first of the marks that nearly all of the first lines hold."""
    filled = [line.strip(" ") for line in lines[:200] if line.strip()]
    held = (mark for mark in marks if sum(mark in line for line in filled) > 0.95 * len(filled))
    return next(held, None)


def rows(
    lines: Iterable[str], delimiter: str, name: str, skip: int = 0
) -> Iterator[tuple[int, list[str]]]:
    """Each row's line and trimmed cells. Between tabs, only a whole cell can be quoted."""
    lines = itertools.islice(lines, skip, None)
    if delimiter == "\t":
        yield from _tabbed_rows(lines, skip + 1)
        return
    ended: list[bool] = []

    def feed() -> Iterator[str]:
        yield from (f"{line}\n" for line in lines)
        ended.append(True)

    reader, start = csv.reader(feed(), delimiter=delimiter, skipinitialspace=True), skip + 1
    try:
        for row in reader:
            if ended or sum(cell.count("\n") for cell in row) > _CELL_LINES:
                raise csv.Error("a quote is never closed")
            yield start, [cell.strip() for cell in row]
            start = skip + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}:{start}: {error}; mend that row") from None


def _tabbed_rows(lines: Iterator[str], number: int) -> Iterator[tuple[int, list[str]]]:
    ahead: collections.deque[str] = collections.deque()
    while True:
        ahead.extend(itertools.islice(lines, _CELL_LINES - len(ahead)))
        if not ahead:
            return
        line, count = ahead[0], 1
        # A quoted newline leaves a cell open at the line's end, and a later line closes it.
        if '"' in line and _OPEN.search(line):
            later = enumerate(itertools.islice(ahead, 1, None), 2)
            count, closing = next(
                ((n, text) for n, text in later if "\t" in text or '"' in text), (1, "")
            )
            count = count if _CLOSING.match(closing) else 1
        line = "\n".join([ahead.popleft() for _ in range(count)])
        yield number, [_unquoted(cell.strip()) for cell in line.split("\t")]
        number += count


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
