"""CSV and TSV files: finding their delimiter and header, and reading their rows.

`sniff` is for a file that must be a table, such as a catalog. `find_heading` and `common_delimiter`
are for one that may be plain lines instead, such as raw queries or a lexicon.
"""

from __future__ import annotations

import collections
import csv
import itertools
import logging
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from hucrf.data import cells
from hucrf.errors import InputError

log = logging.getLogger(__name__)

SAMPLE_LINES = 200
MAX_CELL = 2_000_000  # characters; DuckDB takes no longer row
_DELIMITERS = "\t,;|"
_TITLE_LINES, _CELL_LINES, _DIVIDED = 20, 32, 0.6
_TEMPLATE_LINES = 6
_NOTE = re.compile(r'"?(#|//)').match
_RULE = re.compile(r'"?# ?-{10}').match
_TOTAL = re.compile(r"[\d.,;\t]*[,;\t]Grand total").fullmatch
_IS_KEY = re.compile(r"[a-z][a-z0-9_]*").fullmatch
_IS_NAME = re.compile(r"[^\W\d]{2}[^\d/]*").fullmatch
_IS_NUMBER = re.compile(r"\d[\d.,]*").fullmatch
_OPEN = re.compile(r'(?:^|\t)"(?:[^"\t]|"")++$')
_CLOSING = re.compile(r'(?:[^"\t]|"")++"(?:\t|$)')
_QUOTED = re.compile(r'"((?:[^"]|"")*)"')
_TABBED_CELL = re.compile(r'("(?:[^"]|"")*+"|[^\t]*+)\t').findall
# In tab-separated logs a quote is often just a character, as in `"star wars" dvd`.
_LOOSE_QUOTE = re.compile(r'(?:^|\t)"(?:[^"]|"")*+(?:"[^\t\n]|\Z)', re.MULTILINE)


class Dialect(NamedTuple):
    """`skip` counts the lines above the first row, such as a title."""

    delimiter: str
    first_row: list[str]
    skip: int


def layout_name(delimiter: str) -> str:
    return {"\t": "TSV", ",": "CSV"}.get(delimiter, f"CSV with {delimiter!r}")


def without_notes(lines: Iterable[str], name: str | None) -> Iterator[str]:
    """Blank lines in place of the comments above a table, so that rows keep their line numbers.

    Google Analytics also adds a row of totals, and may go on with comments and other tables.
    """
    lines = iter(lines)
    notes: list[str] = []
    for line in lines:
        notes.append(line)
        if (line.strip(" ,;\t") and not _NOTE(line)) or len(notes) > SAMPLE_LINES:
            break
    kept = 2 if len(notes) > 1 and _is_header(*notes[-2:]) else 1
    top = [""] * (len(notes) - kept) + notes[-kept:]
    is_report = any(map(_RULE, notes[:-kept]))
    return itertools.chain(top, _first_table(lines, len(top), name) if is_report else lines)


def _is_header(note: str, row: str) -> bool:
    """As in `#id,name`, or where `#` names the column of row numbers."""
    return bool(re.match(r"#[,;\t]\w", note)) or any(
        0 < note.count(mark) == row.count(mark) and all(map(str.strip, note.split(mark)))
        for mark in _DELIMITERS
        if f"{mark} " not in note
    )


def _first_table(lines: Iterator[str], above: int, name: str | None) -> Iterator[str]:
    after_gap = has_rows = False
    for number, line in enumerate(lines, above + 1):
        is_header = line.strip(" ,;\t") and not any(map(str.isdigit, line))
        if after_gap and has_rows and (line.startswith("# ") or is_header):
            if name:
                log.warning(
                    "%s:%d: another table starts here; only the first is read", name, number
                )
            return
        after_gap = not line.strip(" ,;\t")
        has_rows = has_rows or not after_gap
        yield "" if _TOTAL(line) else line


def has_loose_quotes(text: str) -> bool:
    opens_a_cell = text.startswith('"') or '\t"' in text or '\n"' in text
    return opens_a_cell and _LOOSE_QUOTE.search(text) is not None


def sniff(lines: Sequence[str], name: str, loose_quotes: bool, marks: str = _DELIMITERS) -> Dialect:
    """The delimiter that splits the most lines into one same number of cells wins."""
    best, best_score = Dialect("\t", [], 0), 0.0
    for delimiter in marks:
        rows = _sample_rows(lines, delimiter, loose_quotes and delimiter == "\t", name)
        if not rows:
            break
        width, count = collections.Counter(len(row) for _, row in rows).most_common(1)[0]
        skip, first = rows[header_place([row for _, row in rows])]
        # One column is the reading of last resort; its cells may well hold commas.
        is_table = width > 1 and len(first) >= width
        score = count / len(rows) if is_table else 0.5 * (delimiter == "\t")
        # A log may leave out the empty cells at the end of most rows.
        full = sum(len(row) == len(first) for _, row in rows)
        if len(first) > 1 and full > max(2, 0.2 * len(rows)):
            score = max(score, 0.6)
        # Commas in cells may be as regular as the true delimiter, but they leave the header whole.
        is_earlier = skip < best.skip or (skip == best.skip and best.delimiter == ",")
        keeps_header = is_earlier and len(first) > len(best.first_row)
        if score > best_score + (-0.05 if keeps_header else 0.05):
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
    first = next(n for n, count in enumerate(filled) if count >= max(0.6 * usual, min(usual, 2)))
    # A title may hold a comma, but it is narrower than the header below it.
    width = collections.Counter(map(len, rows)).most_common(1)[0][0]
    narrow = (n for n in range(first, min(len(rows), _TITLE_LINES)) if len(rows[n]) >= width)
    first = next(narrow, first)
    top = [
        ["" if c is None else str(c).strip() for c in row] for row in rows[first:][:_TITLE_LINES]
    ]
    # Some templates have a comment over each column.
    has_comments = len(top) > 2 and all(cell.startswith("# ") for cell in filter(None, top[0]))
    has_comments = has_comments and not any(map(_IS_NUMBER, top[1]))
    return first + (_row_of_keys(top) or has_comments or _names_groups(top))


def _row_of_keys(rows: Sequence[Sequence[str]]) -> int:
    """A template may have rows of notes and captions, and then its keys, such as `brand_name`."""
    are_keys = [
        len(set(row)) == len(row) > 2
        and all(map(_IS_KEY, row))
        and 2 * sum("_" in cell for cell in row) > len(row)
        for row in (list(filter(None, row)) for row in rows)
    ]
    found = are_keys.index(True) if True in are_keys[:_TEMPLATE_LINES] else 0
    is_alone = len(rows) > found + 1 and sum(are_keys) == 1
    above = zip(rows[found - 1], rows[found], strict=False) if found and is_alone else ()
    return found if any(b and cells.column_key(a) == cells.column_key(b) for a, b in above) else 0


def _names_groups(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the first row only names groups of columns, as `Product,,Sales` does.

    It has a gap, and the row below it has a name over every column, even one of numbers.
    """
    top, *below = rows
    if len(below) < 3 or all(top[1:-1]) or {len(row) for row in below} != {len(top)}:
        return False
    names, *records = below
    is_named = all(map(_IS_NAME, names)) and len(set(names)) == len(names)
    return is_named and any(all(map(_IS_NUMBER, column)) for column in zip(*records, strict=True))


def _reader(lines: Iterable[str], **options: Any) -> Any:
    """Python's limit on a cell is 131,072 characters, and has only one setting for the process.

    So it is raised, and never lowered.
    """
    csv.field_size_limit(max(csv.field_size_limit(), MAX_CELL))
    return csv.reader(lines, **options)


def _sample_rows(
    lines: Sequence[str], delimiter: str, unquoted: bool, name: str
) -> list[tuple[int, list[str]]]:
    quoting: Any = csv.QUOTE_NONE if unquoted else csv.QUOTE_MINIMAL
    reader = _reader((f"{line}\n" for line in lines), delimiter=delimiter, quoting=quoting)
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
    """`line` counts from 1."""

    line: int
    delimiter: str
    written: list[str]

    def find(self, wanted: Iterable[str]) -> int | None:
        return cells.find(self.written, wanted)


def find_heading(lines: list[str], *kinds: Collection[str]) -> Heading | None:
    """One of the first lines, if it has a name of each kind, rows below it, and only comments or
    a title above it.
    """
    head = list(without_notes(lines[: 2 * SAMPLE_LINES], None))
    filled = [(number, line) for number, line in enumerate(head, 1) if line.strip(" ,;\t")]
    for place, (number, line) in enumerate(filled[:_TITLE_LINES]):
        for mark in _DELIMITERS:
            names = [cell.strip().strip('"') for cell in line[: 1 << 16].split(mark)]
            if len(names) < 2 or any(cells.find(names, kind) is None for kind in kinds):
                continue
            below = [row for _, row in filled[place + 1 :]]
            # Prose has a space after its commas; a header's rows may be short.
            share = _DIVIDED if f"{mark} " in line else 0.2
            if sum(mark in row for row in below) < share * len(below):
                continue
            above = filled[place - 1][1].split(mark) if place else []
            is_title = sum(map(bool, map(str.strip, above))) < len(names)
            # Names over columns of numbers are a header, even below a row of other names.
            counts = all(any(map(str.isdecimal, row.split(mark))) for row in below[:5] or [""])
            is_title |= place == 1 and counts and not re.search(r"\d", filled[0][1] + line)
            if is_title or (filled[place - 1][0] < number - 1 and place < 3):
                return Heading(number, mark, names)
    return None


def common_delimiter(lines: list[str], marks: str = _DELIMITERS) -> str | None:
    """The first of the marks that nearly all of the first lines hold."""
    filled = [line.strip(" ") for line in lines[:200] if line.strip()]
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
