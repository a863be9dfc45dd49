"""The rows of CSV and TSV files. `headings` finds where they start."""

from __future__ import annotations

import collections
import contextlib
import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from hucrf.data import files
from hucrf.errors import InputError

MAX_CELL = 2_000_000  # characters; DuckDB takes no longer row
DELIMITERS = "\t,;|"
_CELL_LINES = 32
_OPEN = re.compile(r'(?:^|\t)"(?:[^"\t]|"")++$')
_CLOSING = re.compile(r'(?:[^"\t]|"")++"(?:\t|$)')
_QUOTED = re.compile(r'"((?:[^"]|"")*)"')
_TABBED_CELL = re.compile(r'("(?:[^"]|"")*+"|[^\t]*+)\t').findall
# In tab-separated logs a quote is often just a character, as in `"star wars" dvd`.
_LOOSE_QUOTE = re.compile(r'(?:^|\t)"(?:[^"]|"")*+(?:"[^\t\n]|\Z)', re.MULTILINE)


def layout_name(delimiter: str) -> str:
    return {"\t": "TSV", ",": "CSV"}.get(delimiter, f"CSV with {delimiter!r}")


def has_loose_quotes(text: str) -> bool:
    opens_a_cell = text.startswith('"') or '\t"' in text or '\n"' in text
    return opens_a_cell and _LOOSE_QUOTE.search(text) is not None


def _reader(lines: Iterable[str], **options: Any) -> Any:
    """Python's limit on a cell is 131,072 characters, and has only one setting for the process.

    So it is raised, and never lowered.
    """
    csv.field_size_limit(max(csv.field_size_limit(), MAX_CELL))
    return csv.reader(lines, **options)


def sample_rows(
    lines: Sequence[str], delimiter: str, unquoted: bool, name: str
) -> list[tuple[int, list[str]]]:
    """The filled ones, each with the number of its first line."""
    quoting: Any = csv.QUOTE_NONE if unquoted else csv.QUOTE_MINIMAL
    reader = _reader((f"{line}\n" for line in lines), delimiter=delimiter, quoting=quoting)
    rows, before = [], 0
    try:
        for row in reader:
            if any(map(str.strip, row)):
                rows.append((before + 1, row))
            before = reader.line_num
    except csv.Error as error:
        raise InputError(f"{name}:{before + 1}: {error}; is this a CSV or TSV file?") from None
    return rows


def common_delimiter(lines: list[str], marks: str = DELIMITERS) -> str | None:
    """The first of the marks that nearly all of the first lines hold."""
    filled = files.first_filled(lines)
    held = (mark for mark in marks if sum(mark in line for line in filled) > 0.95 * len(filled))
    return next(held, None)


def read_rows(
    lines: Iterable[str],
    delimiter: str,
    name: str,
    skip: int = 0,
    trim: bool = True,
    width: int | None = None,
) -> Iterator[tuple[int, list[str]]]:
    """Each row's line and trimmed cells.

    Between tabs, only a whole cell can be quoted. It holds a tab if that gives its row `width`.
    """
    lines = itertools.islice(lines, skip, None)
    tidy = str.strip if trim else str
    if delimiter == "\t":
        yield from _tabbed_rows(lines, skip + 1, tidy, width)
        return
    ended: list[bool] = []

    def feed() -> Iterator[str]:
        yield from (f"{line}\n" for line in lines)
        ended.append(True)

    reader, start = _reader(feed(), delimiter=delimiter, skipinitialspace=trim), skip + 1
    try:
        for row in reader:
            if ended or skip + reader.line_num - start > _CELL_LINES:
                raise csv.Error("a quote is never closed")
            yield start, list(map(tidy, row))
            start = skip + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}:{start}: {error}; mend that row") from None


def until_fault(rows: Iterable[Any]) -> Iterator[Any]:
    """A sample may end inside a cell. Whichever reader follows names a real fault."""
    with contextlib.suppress(InputError):
        yield from rows


def _tabbed_rows(
    lines: Iterator[str], number: int, tidy: Callable[[str], str], width: int | None
) -> Iterator[tuple[int, list[str]]]:
    ahead: collections.deque[str] = collections.deque()
    while (line := ahead.popleft() if ahead else next(lines, None)) is not None:
        count = 1
        if '"' not in line:
            yield number, list(map(tidy, line.split("\t")))
            number += 1
            continue
        # A quoted newline leaves a cell open at the line's end, and a later line closes it.
        if _OPEN.search(line):
            ahead.extend(itertools.islice(lines, _CELL_LINES - 1 - len(ahead)))
            later = enumerate(ahead, 2)
            count, closing = next(
                ((n, text) for n, text in later if "\t" in text or '"' in text), (1, "")
            )
            count = count if _CLOSING.match(closing) else 1
        line = "\n".join([line, *(ahead.popleft() for _ in range(count - 1))])
        # `""` is an empty cell where other cells are quoted, and otherwise a token.
        quotes_all = '"' in line.replace('""', "")
        row = line.split("\t")
        if width and len(row) > width and len(joined := _TABBED_CELL(f"{line}\t")) == width:
            row = joined
        yield number, [_unquoted(tidy(cell), quotes_all) for cell in row]
        number += count


def _unquoted(cell: str, quotes_all: bool) -> str:
    found = _QUOTED.fullmatch(cell) if cell.startswith('"') else None
    return found[1].replace('""', '"') if found and (found[1] or quotes_all) else cell
