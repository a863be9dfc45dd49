"""Text that was laid out for people: the tables of database clients and Markdown, and lists."""

from __future__ import annotations

import functools
import itertools
import logging
import re
from collections.abc import Callable, Iterable, Iterator

from hucrf.data import files

log = logging.getLogger(__name__)

_HEAD_LINES, _WIDEST = 8, 20_000
_IS_RULE = re.compile(r"(?=.*[-─]{2})[-─:+| ├┼┤┌┬┐└┴┘]++").fullmatch
_IS_COUNT = re.compile(r"\(\d+ rows?( affected)?\)|\d+ rows? in set.*|│ \d+ rows? [^│]*│").fullmatch
_BAR = re.compile(r"(?<!\\)[|│]")
_DASHES = re.compile(r"-++")
_NUMBERED = re.compile(r' *(\d{1,6})[.)] ++(?:"([^"\t]*+)" *|([^\t]+))').fullmatch
_MOST_REMARKS = 3
Splitter = Callable[[str], list[str]]


def tabbed(lines: Iterable[str]) -> tuple[bool, Iterator[str]]:
    """Whether the lines draw a table, and the lines with tabs between their cells.

    Each row stays on its line.
    """
    head, lines = files.peek(lines, _HEAD_LINES)
    for number, (header, rule) in enumerate(itertools.pairwise(head)):
        if "\t" in header or (number and "|" in head[number - 1]):
            break
        below = head[number + 2] if number + 2 < len(head) else ""
        if _IS_RULE(rule) and (split := _splitter(header, rule, below)):
            # DuckDB prints each column's type below its name.
            is_typed = number > 1 and head[number - 1].startswith("│")
            return True, _rows(lines, number - is_typed, number + 1, split)
    return False, lines


def _splitter(header: str, rule: str, below: str) -> Splitter | None:
    if not re.search(r"\w", header):
        return None
    if _BAR.search(header):
        is_boxed = _BAR.match(header.lstrip()) is not None
        split = functools.partial(_between_bars, is_boxed=is_boxed)
        return split if len(re.findall("[-─]+", rule)) == len(split(header)) else None
    starts = [found.start() for found in _DASHES.finditer(rule)]
    if rule.strip("- ") or "---" not in rule or not len(header.rstrip()) <= len(rule) <= _WIDEST:
        return None
    if len(starts) == 1:  # psql pads the name and the cells, unlike a heading and its text
        return (lambda line: [line]) if header[:1] == below[:1] == " " else None
    if any(line[start - 1 : start].strip() for start in starts[1:] for line in (header, below)):
        return None
    return lambda line: [line[a:b] for a, b in itertools.pairwise([0, *starts[1:], None])]


def _between_bars(line: str, is_boxed: bool = False) -> list[str]:
    cells = [cell.replace("\\|", "|") for cell in _BAR.split(line.strip() if is_boxed else line)]
    return cells[1 : -1 if not cells[-1] else None] if is_boxed else cells


def _rows(lines: Iterator[str], header: int, rule: int, split: Splitter) -> Iterator[str]:
    for number, line in enumerate(lines):
        is_border = not line.strip() or ("|" not in line and len(line) > 3 and _IS_RULE(line))
        is_row = number == header or (number > rule and not (is_border or _IS_COUNT(line.strip())))
        yield "\t".join(cell.strip().replace("\t", " ") for cell in split(line)) if is_row else ""


def unnumbered(lines: list[str], name: str) -> list[str] | None:
    """The items of a numbered list, as a language model writes one. None for any other text."""
    head = files.first_filled(lines)
    numbers = [int(found[1]) for found in map(_NUMBERED, head) if found]
    is_counted = len(numbers) > 2 and numbers == list(range(1, len(numbers) + 1))
    if not is_counted or len(head) - len(numbers) > min(_MOST_REMARKS, len(numbers) - 1):
        return None
    items = list(map(_NUMBERED, lines))
    if rest := [n for n, line in enumerate(lines) if line.strip() and not items[n]]:
        message = "%s:%d: %d line(s) outside the numbered list are left out; this is the first"
        log.warning(message, name, rest[0] + 1, len(rest))
    return [(found[2] or found[3] or "").strip() if found else "" for found in items]
