"""Tables with no header, such as a lexicon: their delimiter, and what stands above their rows."""

from __future__ import annotations

import logging
import re
from typing import NamedTuple

from hucrf.data import delimited

log = logging.getLogger(__name__)

_MOST_LINES_ABOVE = 20
# `#1 seller` is a phrase. Excel writes `sep=;` to name the delimiter.
_IS_NOTE = re.compile(r'"?(#|//)+(\s|$)|"?sep=.\W*$').match
_QUOTED = re.compile(r'"[^"]*"')
_PADDING = ' \t,;"'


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


def body(lines: list[str], marks: str) -> Body:
    """A title is a line of one cell, with a gap between it and rows that all have several."""
    head = lines[: _MOST_LINES_ABOVE + delimited.SAMPLE_LINES]
    filled = [(n, line) for n, line in enumerate(head) if line.strip(_PADDING)]
    is_note = [_IS_NOTE(line) is not None for _, line in filled]
    first = is_note.index(False) if False in is_note else len(filled)
    for mark in marks:
        has_cells = [
            mark in _QUOTED.sub("x", line.replace('""', "")).strip(_PADDING) or "=>" in line
            for _, line in filled
        ]
        below = (n for n in range(first, len(filled)) if has_cells[n] and not is_note[n])
        start = next(below, len(filled))
        rest = has_cells[start:]
        is_short = first < start < min(len(rest), _MOST_LINES_ABOVE) + first
        if is_short and all(rest) and filled[start][0] > filled[start - 1][0] + 1:
            titles = [
                (filled[n][0] + 1, filled[n][1].strip(_PADDING))
                for n in range(start)
                if not is_note[n]
            ]
            return Body(_from(lines, filled[start][0]), mark, titles)
    lines = _from(lines, filled[first][0] if first < len(filled) else len(head))
    return Body(lines, delimited.common_delimiter(lines, marks), [])


def _from(lines: list[str], start: int) -> list[str]:
    return [""] * start + lines[start:] if start else lines
