"""How many clicks a row of a log stands for: by its count, its kind of event, or its grade."""

from __future__ import annotations

import contextlib
import itertools
import logging
import math
import re
from collections.abc import Collection
from typing import NamedTuple

from hucrf.data import cells, tables
from hucrf.data.tables.table import MALFORMED_SHARE
from hucrf.errors import InputError
from hucrf.text import numbers

log = logging.getLogger(__name__)

COUNT_NAMES = ("clicks", "count", "click count", "frequency", "freq", "n", "event count")
FLAG_NAMES = ("clicked", "click", "is clicked", "is click", "was clicked", "has click")
GRADE_NAMES = ("relevance", "relevancy", "median relevance", "esci label", "judgement", "judgment")
EVENT_NAMES = ("action name", "event name", "event type", "event", "action")
# Beside other columns, these may describe the product instead.
_VAGUE_GRADE_NAMES = ("rating", "grade", "rel")
_COUNTS = re.compile(
    r"(?i)clicks$|(click|event)s?[ _]?count$|^total[ _]?events$"
    r"|^items?[ _]?(list[ _]?)?click(ed[ _]?in|[ _]?events)"
).search
_GRADES = re.compile(r"(?i)(is[ _]?)?relevant|(relevance|judge?ment)[ _]?(label|grade)").fullmatch
_NO_GRADES = re.compile(r"(?i)id$|pos|rank|page|index|price|variance|time|date").search
_MAYBE_COUNTS = re.compile(r"(?i)count|total|events|views|sessions|users|hits").search
MAX_COUNT = 10**12  # in one row, so that no sum overflows
_WORDS = {"true": 1, "yes": 1, "false": 0, "no": 0}
_FLAGS = {"0", "1", "0.0", "1.0", "true", "false", "yes", "no"}
_RELEVANT = ("e", "exact", "relevant", "perfect", "excellent", "good", "true", "yes")
_IRRELEVANT = (
    *("s", "c", "i", "substitute", "complement", "irrelevant", "partial", "not relevant"),
    *("fair", "bad", "false", "no"),
)
_IS_GRADE = re.compile(r"[0-5](\.0+)?").fullmatch
_MOST_JUDGES, _SAMPLE = 5, 10_000
_TOP_GRADE = 5  # of the usual scales; a higher one may be a row of totals
_CLICK_EVENT = "click|^select_(item|content)$"


class Count(NamedTuple):
    """SQL for a row's clicks, the same in words, and the columns that it reads.

    Where a count is not plain digits, `sql` is NULL, and `written` gives its cell.
    """

    sql: str
    described: str
    columns: tuple[int, ...] = ()
    written: str = "NULL"


_ONCE = Count("1", "each row once")


def choose(table: tables.Table, named: str | None, taken: Collection[int | None]) -> Count:
    """`named` is the user's word, and the columns in `taken` have other roles."""
    if named == "":
        return _ONCE
    if named:
        column = table.require(named, "--count-column")
        count = _by_words(table, column) or _by_count(table, column)
    else:
        count = _found(table, taken)
    found = dict.fromkeys(table.find([name]) for name in EVENT_NAMES)
    events = [n for n in found if n is not None and n not in (*taken, *count.columns)]
    if len(events) > 1:  # such as a type, and a name that the shop chose
        events.sort(key=lambda n: ("click" not in table.commonest(n), not _has_clicks(table, n)))
    return _of_clicks(table, events[0], count) if events else count


def _has_clicks(table: tables.Table, column: int) -> bool:
    return any(re.search(_CLICK_EVENT, kind) for kind in table.commonest(column))


def _found(table: tables.Table, taken: Collection[int | None]) -> Count:
    def columns(*names: str) -> list[int]:
        found = (table.find([name]) for name in names) if len(table.columns) > 2 else ()
        return [column for column in found if column is not None and column not in taken]

    counts = [name for name in table.columns if _COUNTS(name)]
    for column in columns(*COUNT_NAMES[:-1], *counts, COUNT_NAMES[-1]):
        return _by_count(table, column)
    # A log of all results shown says of each whether it was clicked.
    for column in columns(*FLAG_NAMES):
        seen = table.commonest(column)
        if sum(seen.get(flag, 0) for flag in _FLAGS) > (1 - MALFORMED_SHARE) * sum(seen.values()):
            return _by_count(table, column)
    for column in columns(*GRADE_NAMES):
        if count := _by_words(table, column) or _by_grade(table, column):
            return count
        odd = sorted(table.commonest(column), key=lambda cell: cell[0].isdecimal())
        raise InputError(
            f"{table.name}: cannot tell which grades of {table.columns[column]} are relevant "
            f"(it holds {', '.join(odd[:5]) or 'none'}); write them as numbers, or pass "
            "--count-column '' to count each row as a click"
        )
    graded = [*columns("label", *filter(_GRADES, table.columns)), *(n for n, _ in table.unnested)]
    for column in columns(*filter(_GRADES, table.columns), "label", *_VAGUE_GRADE_NAMES, "score"):
        if len(table.columns) != 3 and column not in graded:
            continue
        # An engine's own score is no judgement.
        is_sure = column in columns("label", *_VAGUE_GRADE_NAMES) or _is_scale(table, column)
        if count := _by_words(table, column) or (_by_grade(table, column) if is_sure else None):
            return count
    return _ONCE


def judges_a_result(name: str) -> bool:
    """Whether a nested field is a flag, a count or a grade. `items.rating` may be a product's."""
    parent = name.rpartition(".")[0]
    vague = _VAGUE_GRADE_NAMES if re.search("(?i)rating|judg", parent) else ()
    names = (*FLAG_NAMES, *COUNT_NAMES, *GRADE_NAMES, *vague)
    return bool(parent) and cells.find([name], names) is not None


def _is_scale(table: tables.Table, column: int) -> bool:
    seen = table.commonest(column, _SAMPLE)
    is_whole = all(_IS_GRADE(cell) for cell in seen)
    return is_whole and len(seen) > 1 and any(cell[0] == "0" for cell in seen)


def warn_of_unused(table: tables.Table, taken: Collection[int]) -> None:
    """Name a column that may say how many clicks a row has, or that it has none."""
    free = {n: name for n, name in enumerate(table.columns) if n not in taken and name}
    counts = (
        n
        for n, name in free.items()
        if _MAYBE_COUNTS(name) or cells.find([name], _VAGUE_GRADE_NAMES) == 0
    )
    few = free.items() if len(free) <= _MOST_JUDGES else ()
    grades = (n for n, name in few if not _NO_GRADES(name) and _is_scale(table, n))
    if (column := next(itertools.chain(counts, grades), None)) is not None:
        log.warning(
            "%s: each row counts as one click; if %s says how many, pass --count-column",
            table.name,
            table.columns[column],
        )


def _by_count(table: tables.Table, column: int) -> Count:
    cell = table.text(column)
    is_plain = rf"regexp_full_match({cell}, '\d{{1,{len(str(MAX_COUNT)) - 1}}}')"
    sql, written = f"CASE WHEN {is_plain} THEN {cell}::BIGINT END", f"trimmed({cell})"
    return Count(
        sql, table.columns[column], (column,), f"CASE WHEN NOT {is_plain} THEN {written} END"
    )


def read_written(written: Collection[str], has_plain: bool) -> dict[str, float]:
    """The count of each cell that is not plain digits; -1 if it holds no number."""
    # A spreadsheet with three decimals writes every count as `3.000`.
    pointed = [cell.endswith(".000") for cell in written if "." in cell]
    is_fixed = all(pointed) and (len(pointed) > 1 or not has_plain)
    decimal = numbers.POINT if is_fixed else numbers.WHOLE
    counts = {cell: _WORDS.get(cell.lower(), numbers.number(cell, decimal)) for cell in written}
    counts |= {cell: float(cell) for cell in written if cell.isdecimal()}  # of any length
    return {cell: -1 if count is None else count for cell, count in counts.items()}


def _by_words(table: tables.Table, column: int) -> Count | None:
    seen = table.commonest(column)
    if not seen or not seen.keys() <= {*_RELEVANT, *_IRRELEVANT}:
        return None
    words = " or ".join(word for word in _RELEVANT if word in seen) or "relevant"
    sql = f"(lower(trimmed({table.text(column)})) IN {_RELEVANT})::INT"
    return Count(sql, f"the rows whose {table.columns[column]} is {words}", (column,))


def _by_grade(table: tables.Table, column: int) -> Count | None:
    """The upper half of the scale that the file uses is relevant."""
    with contextlib.suppress(ValueError):
        seen = table.commonest(column).items()
        *rest, (top, _) = found = sorted((float(cell.replace(",", ".")), n) for cell, n in seen)
        is_total = (
            len(rest) > 2
            and math.isclose(top, sum(grade * n for grade, n in rest))
            and top > _TOP_GRADE
        )
        grades = [grade for grade, _ in (rest if is_total else found)]
        low, high = min(grades), max(grades)
        if math.isfinite(least := (low + high) / 2 if low < high else 0):
            grade = f"try_cast(replace(narrow({table.text(column)}), ',', '.') AS DOUBLE)"
            described = f"the rows whose {table.columns[column]} is over {least:g}"
            return Count(f"({grade} > {least})::INT", described, (column,))
    return None


def _of_clicks(table: tables.Table, column: int, count: Count) -> Count:
    """In a log of events of several kinds, only clicks count."""
    kinds, name = list(table.commonest(column)), table.columns[column]
    if not any(re.search(_CLICK_EVENT, kind) for kind in kinds):
        if len(kinds) > 1 or kinds == ["impression"]:
            message = "%s: no event in the column %s looks like a click (%s), so every row counts"
            log.warning(message, table.name, name, ", ".join(kinds[:5]))
        return count
    is_click = f"regexp_matches(lower({table.text(column)}), '{_CLICK_EVENT}')"
    return Count(
        f"CASE WHEN {is_click} THEN {count.sql} ELSE 0 END",
        f"{count.described} where {name} is a click",
        (*count.columns, column),
        f"CASE WHEN {is_click} THEN {count.written} END",
    )
