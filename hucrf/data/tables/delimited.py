"""The dialect of a CSV or TSV file: its delimiter, its quoting, and where its header stands."""

from __future__ import annotations

import collections
import csv
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from hucrf.errors import InputError

SAMPLE_LINES = 200
_DELIMITERS = "\t,;|"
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
        rows = _rows(lines, delimiter, loose_quotes and delimiter == "\t", name)
        if not rows:
            break
        width, count = collections.Counter(len(row) for _, row in rows).most_common(1)[0]
        skip, first = rows[header_place([row for _, row in rows])]
        # One column is the reading of last resort; its cells may well hold commas.
        score = (
            count / len(rows)
            if width > 1 and len(first) >= width
            else 0.5
            if delimiter == "\t"
            else 0
        )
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


def _rows(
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
