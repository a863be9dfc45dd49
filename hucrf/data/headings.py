"""Where a table starts: its delimiter, its header, and the notes or the title above it.

A file that must be a table, such as a catalog, has its header found `by_shape`. One that may be
plain lines instead, such as a lexicon, has it found `by_names`, or else has only a `body`.
"""

from __future__ import annotations

import collections
import itertools
import logging
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from hucrf.data import cells, delimited
from hucrf.data.delimited import DELIMITERS
from hucrf.data.files import SAMPLE_LINES
from hucrf.errors import InputError

log = logging.getLogger(__name__)

_TITLE_LINES, _TEMPLATE_LINES = 20, 6  # the most that may stand above a header
_DIVIDED = 0.6
_NOTE = re.compile(r'"?(#|//)').match
# With no header below it, `#1 seller` is a phrase. Excel writes `sep=;` to name the delimiter.
_IS_SPACED_NOTE = re.compile(r'"?(#|//)+(\s|$)|"?sep=.\W*$').match
_RULE = re.compile(r'"?# ?-{10}').match
_TOTAL = re.compile(r"[\d.,;\t]*[,;\t]Grand total").fullmatch
_IS_KEY = re.compile(r"[a-z][a-z0-9_]*").fullmatch
_IS_NAME = re.compile(r"[^\W\d]{2}[^\d/]*").fullmatch
_IS_NUMBER = re.compile(r"\d[\d.,]*").fullmatch
_QUOTED = re.compile(r'"[^"]*"')
EMPTY_CELLS = " \t,;"  # all that a spreadsheet writes for an empty row
PADDING = EMPTY_CELLS + '"'


class Heading(NamedTuple):
    """`line` counts from 1."""

    line: int
    delimiter: str
    written: list[str]

    def find(self, wanted: Iterable[str]) -> int | None:
        return cells.find(self.written, wanted)

    def name(self, wanted: Iterable[str]) -> str:
        """That of the column that `find` finds, or else of the first."""
        return self.written[self.find(wanted) or 0]


class Body(NamedTuple):
    """A file's lines, with blank ones in place of those above its first row.

    Attributes:
        delimiter: What divides nearly every row; None if no mark does.
        titles: The number and text of each line that was blanked and is no comment.
    """

    lines: list[str]
    delimiter: str | None
    titles: list[tuple[int, str]]

    def report(self, name: str) -> None:
        for number, title in self.titles:
            log.warning("%s:%d: %.60r is taken for a title, and left out", name, number, title)


def without_notes(lines: Iterable[str], name: str | None) -> Iterator[str]:
    """Blank lines in place of the comments above a table, so that rows keep their line numbers.

    Google Analytics also adds a row of totals, and may go on with comments and other tables.
    """
    lines = iter(lines)
    notes: list[str] = []
    for line in lines:
        notes.append(line)
        if (line.strip(EMPTY_CELLS) and not _NOTE(line)) or len(notes) > SAMPLE_LINES:
            break
    kept = 2 if len(notes) > 1 and _is_header(*notes[-2:]) else 1
    top = [""] * (len(notes) - kept) + notes[-kept:]
    is_report = any(map(_RULE, notes[:-kept]))
    return itertools.chain(top, _first_table(lines, len(top), name) if is_report else lines)


def _is_header(note: str, row: str) -> bool:
    """As in `#id,name`, or where `#` names the column of row numbers."""
    return bool(re.match(r"#[,;\t]\w", note)) or any(
        0 < note.count(mark) == row.count(mark) and all(map(str.strip, note.split(mark)))
        for mark in DELIMITERS
        if f"{mark} " not in note
    )


def _first_table(lines: Iterator[str], above: int, name: str | None) -> Iterator[str]:
    after_gap = has_rows = False
    for number, line in enumerate(lines, above + 1):
        is_header = line.strip(EMPTY_CELLS) and not any(map(str.isdigit, line))
        if after_gap and has_rows and (line.startswith("# ") or is_header):
            if name:
                log.warning(
                    "%s:%d: another table starts here; only the first is read", name, number
                )
            return
        after_gap = not line.strip(EMPTY_CELLS)
        has_rows = has_rows or not after_gap
        yield "" if _TOTAL(line) else line


def by_shape(
    lines: Sequence[str], name: str, loose_quotes: bool, marks: str = DELIMITERS
) -> Heading:
    """The delimiter that splits the most lines into one same number of cells wins."""
    best, best_score = Heading(1, "\t", []), 0.0
    for delimiter in marks:
        rows = delimited.sample_rows(lines, delimiter, loose_quotes and delimiter == "\t", name)
        if not rows:
            break
        width, count = collections.Counter(len(row) for _, row in rows).most_common(1)[0]
        line, first = rows[_header_place([row for _, row in rows])]
        # One column is the reading of last resort; its cells may well hold commas.
        is_table = width > 1 and len(first) >= width
        score = count / len(rows) if is_table else 0.5 * (delimiter == "\t")
        # A log may leave out the empty cells at the end of most rows.
        full = sum(len(row) == len(first) for _, row in rows)
        if len(first) > 1 and full > max(2, 0.2 * len(rows)):
            score = max(score, 0.6)
        # Commas in cells may be as regular as the true delimiter, but they leave the header whole.
        is_earlier = line < best.line or (line == best.line and best.delimiter == ",")
        keeps_header = is_earlier and len(first) > len(best.written)
        if score > best_score + (-0.05 if keeps_header else 0.05):
            best, best_score = Heading(line, delimiter, first), score
    if not best.written:
        raise InputError(f"{name}: the file is empty; give it a header and rows")
    return best


def _header_place(rows: Sequence[Sequence[str]]) -> int:
    """The first row that is about as full as the rest; those above it are a title or notes."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    # A data frame's index has no name, but its header is one all the same.
    if len(rows[0]) == 2 and not rows[0][0] and rows[0][1]:
        return 0
    usual = sorted(filled)[len(filled) // 2]
    first = next(n for n, count in enumerate(filled) if count >= max(0.6 * usual, min(usual, 2)))
    # A title may hold a comma, but it is narrower than the header below it.
    width = collections.Counter(map(len, rows)).most_common(1)[0][0]
    narrow = (n for n in range(first, min(len(rows), _TITLE_LINES)) if len(rows[n]) >= width)
    first = next(narrow, first)
    top = [list(map(str.strip, row)) for row in rows[first:][:_TITLE_LINES]]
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


def by_names(lines: list[str], *kinds: Collection[str]) -> Heading | None:
    """One of the first lines, if it has a name of each kind, rows below it, and only comments or
    a title above it.
    """
    head = list(without_notes(lines[: 2 * SAMPLE_LINES], None))
    filled = [(number, line) for number, line in enumerate(head, 1) if line.strip(EMPTY_CELLS)]
    for place, (number, line) in enumerate(filled[:_TITLE_LINES]):
        for mark in DELIMITERS:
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


def body(lines: list[str], marks: str) -> Body:
    """A title is a line of one cell, with a gap between it and rows that all have several."""
    head = lines[: _TITLE_LINES + SAMPLE_LINES]
    filled = [(n, line) for n, line in enumerate(head) if line.strip(PADDING)]
    is_note = [_IS_SPACED_NOTE(line) is not None for _, line in filled]
    first = is_note.index(False) if False in is_note else len(filled)
    for mark in marks:
        has_cells = [
            mark in _QUOTED.sub("x", line.replace('""', "")).strip(PADDING) or "=>" in line
            for _, line in filled
        ]
        below = (n for n in range(first, len(filled)) if has_cells[n] and not is_note[n])
        start = next(below, len(filled))
        rest = has_cells[start:]
        is_short = first < start < min(len(rest), _TITLE_LINES) + first
        if is_short and all(rest) and filled[start][0] > filled[start - 1][0] + 1:
            titles = [
                (filled[n][0] + 1, filled[n][1].strip(PADDING))
                for n in range(start)
                if not is_note[n]
            ]
            return Body(_from(lines, filled[start][0]), mark, titles)
    lines = _from(lines, filled[first][0] if first < len(filled) else len(head))
    return Body(lines, delimited.common_delimiter(lines, marks), [])


def _from(lines: list[str], start: int) -> list[str]:
    return [""] * start + lines[start:] if start else lines
