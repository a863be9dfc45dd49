"""CSV and TSV files: finding their delimiter and header, and reading their rows.

`sniff` is for a file that must be a table, such as a catalog. `find_heading` and `common_delimiter`
are for one that may be plain lines instead, such as raw queries or a lexicon.
"""

from __future__ import annotations

import collections
import csv
import itertools
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from hucrf.data.cells import key
from hucrf.errors import InputError

SAMPLE_LINES = 200
_DELIMITERS = "\t,;|"
_TITLE_LINES, _CELL_LINES, _DIVIDED = 8, 32, 0.6
_OPEN = re.compile(r'(?:^|\t)"(?:[^"\t]|"")++$')
_CLOSING = re.compile(r'(?:[^"\t]|"")++"(?:\t|$)')
_QUOTED = re.compile(r'"((?:[^"]|"")*)"')
# In tab-separated logs a quote is often just a character, as in `"star wars" dvd`.
_LOOSE_QUOTE = re.compile(r'(?:^|\t)"(?:[^"]|"")*+(?:"[^\t\n]|\Z)', re.MULTILINE)


class Dialect(NamedTuple):
    """`skip` counts the lines above the first row, such as a title."""

    delimiter: str
    first_row: list[str]
    skip: int


def has_loose_quotes(text: str) -> bool:
    return '"' in text and _LOOSE_QUOTE.search(text) is not None


def sniff(lines: list[str], name: str, loose_quotes: bool) -> Dialect:
    """The delimiter that splits the most lines into one same number of cells wins."""
    best, best_score = Dialect("\t", [], 0), 0.0
    for delimiter in _DELIMITERS:
        rows = _sample_rows(lines, delimiter, loose_quotes and delimiter == "\t", name)
        if not rows:
            break
        width, count = collections.Counter(len(row) for _, row in rows).most_common(1)[0]
        skip, first = rows[header_place([row for _, row in rows])]
        # One column is the reading of last resort; its cells may well hold commas.
        is_table = width > 1 and len(first) >= width
        score = count / len(rows) if is_table else 0.5 * (delimiter == "\t")
        if score > best_score + 0.05:
            best, best_score = Dialect(delimiter, first, skip), score
    if not best.first_row:
        raise InputError(f"{name}: the file is empty; give it a header and rows")
    return best


def header_place(rows: Sequence[Sequence[object]]) -> int:
    """The first row that is about as full as the rest; those above it are a title or notes."""
    filled = [sum(cell is not None and bool(str(cell).strip()) for cell in row) for row in rows]
    # A data frame's index has no name, but its header is one all the same.
    if len(rows[0]) == 2 and not rows[0][0] and rows[0][1]:
        return 0
    usual = sorted(filled)[len(filled) // 2]
    return next(n for n, count in enumerate(filled) if count >= max(0.6 * usual, min(usual, 2)))


def _sample_rows(
    lines: list[str], delimiter: str, unquoted: bool, name: str
) -> list[tuple[int, list[str]]]:
    quoting: Any = csv.QUOTE_NONE if unquoted else csv.QUOTE_MINIMAL
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, quoting=quoting)
    rows, before = [], 0
    try:
        for row in reader:
            if any(map(str.strip, row)):
                rows.append((before, row))
            before = reader.line_num
    except csv.Error as error:
        raise InputError(f"{name}:{before + 1}: {error}; is this a CSV or TSV file?") from None
    return rows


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


def common_delimiter(lines: list[str], marks: str = _DELIMITERS) -> str | None:
    """The first of the marks that nearly all of the first lines hold."""
    filled = [line.strip(" ") for line in lines[:200] if line.strip()]
    held = (mark for mark in marks if sum(mark in line for line in filled) > 0.95 * len(filled))
    return next(held, None)


def read_rows(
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
