"""What a spreadsheet leaves in a catalog: rows of totals and units, `12.0`, or no header."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Sequence
from typing import Any

from hucrf.data import tables
from hucrf.errors import InputError

log = logging.getLogger(__name__)

_SAMPLE, _TOP, _BOTTOM = 200, 2, 3
_IS_TOTAL = re.compile(
    r"(?i)(grand |sub-?)?(total[es]?|totaal|sum|summe|gesamt|итого|всего|[合总][计計])"
    r"( ?[:(].{0,30}| \d+ \w+)?"
).fullmatch
# Excel names a subtotal after its group, as in `Mugs Total`.
_SUBTOTAL = r"(?i)(^| )(sub-?)?(total[es]?|totaal|summe|ergebnis|итого?|[合小][计計])([ :]|$)"
_MOST_SUBTOTALS = 100_000
_IS_UNIT = re.compile(
    r"(?i)[(\[]\D{1,20}[)\]]|[\W_]+|[mck]?[mgl]|oz|lbs?|in|inch(es)?|ft|[kmgt]b|k?w|v|m?ah|°[cf]"
    r"|pcs|each|ea|units?|count|days|years|eur|usd|gbp|chf|rub|jpy|[кмс]?[гмл]|шт\.?|руб\.?"
).fullmatch
_IS_NUMBER = re.compile(r"\W{0,2}\d[\d.,' \xa0]*(\W|[A-Z]{3})?").fullmatch
_IS_NO_NAME = re.compile(r"\W?\d+[.,]\d\d|https?://.*").fullmatch
_IS_SIZE = re.compile(r"(?i)size|größe|taille|talla|размер").search
_KEEPS_ITS_ZERO = re.compile(r"(?i)price|cost|version|rating|score|^(item|product)$").search

Row = list[str]


def _select(database: tables.Database, start: int, clauses: str, *values: Any) -> dict[int, Row]:
    """Rows by their place, from `start` on. `values` are the parameters of the clauses."""
    found = database.run(f"SELECT rowid, * FROM catalog WHERE rowid >= ? {clauses}", start, *values)
    return {place: ["|".join(cell) for cell in row] for place, *row in found}


def _wordy(row: Row) -> list[int]:
    """The places of the filled cells that are no numbers."""
    return [n for n, cell in enumerate(row) if cell and not _IS_NUMBER(cell)]


def _check_header(table: tables.Table, rows: Sequence[Row], columns: Sequence[str]) -> None:
    """With no header, the first record would name the slots."""
    rows = [row for row in rows if any(row) and 2 * sum(map(str.__eq__, row, columns)) <= len(row)]
    own = [(n, name) for n, name in enumerate(columns) if name in table.columns]
    numbers = {name for _, name in own if _IS_NUMBER(name)}
    sure = {name for n, name in own if any(row[n] == name for row in rows)} - numbers
    sure |= {name for _, name in own if _IS_NO_NAME(name)}
    if table.heading and sure and len(sure | numbers) >= max(2, len(own) / 2):
        raise InputError(
            f"{table.name}: the first row ({', '.join(table.columns[:5])[:100]}) looks like a "
            "record; add a header that names the columns"
        )


def tidy(table: tables.Table, columns: Sequence[str], start: int) -> None:
    """Check the rows that this table added to the catalog, and drop those that are no records."""
    database = table.database
    (end,) = database.one("SELECT count(*) FROM catalog")
    at_ends = "AND (rowid < ? OR rowid >= ?) ORDER BY 1"
    found = _select(database, start, at_ends, start + _SAMPLE, end - _SAMPLE)
    rows = {place: row for place, row in found.items() if any(row)}
    _check_header(table, list(rows.values()), columns)
    places, dropped = list(rows), []
    for place in dict.fromkeys(places[:_TOP] + places[-_BOTTOM:]):
        row, others = rows[place], [rows[n] for n in places if n != place]
        is_units = place in places[:_TOP] and _is_units(row, others)
        is_captions = place == places[0] and bool(others) and _is_captions(row, columns)
        if is_units or is_captions or _is_total(database, start, row, others):
            kind = "units" if is_units else "captions" if is_captions else "totals"
            shown = ", ".join(filter(None, row))
            log.warning("%s: a row of %s is left out (%.80s)", table.name, kind, shown)
            dropped.append(place)
    subtotals = _subtotals(database, start, list(rows.values()))
    if subtotals := {n: row for n, row in subtotals.items() if n not in dropped}:
        shown = ", ".join(filter(None, subtotals[min(subtotals)]))
        message = "%s: %d row(s) of subtotals are left out (%.80s)"
        log.warning(message, table.name, len(subtotals), shown)
    if headers := _repeated_headers(table, columns, start):
        log.info("%s: the header stands %d more time(s), and is left out", table.name, len(headers))
    if dropped or subtotals or headers:
        kept = "FROM catalog WHERE rowid NOT IN (SELECT unnest(?::BIGINT[])) ORDER BY rowid"
        database.run(f"CREATE OR REPLACE TABLE catalog AS {kept}", [*dropped, *subtotals, *headers])


def _is_captions(row: Row, columns: Sequence[str]) -> bool:
    """The columns' names again, as people would write them."""
    same = sum(
        tables.column_key(cell[:200]) == tables.column_key(name)
        for cell, name in zip(row, columns, strict=True)
    )
    return same > max(1, len(columns) / 2)


def _repeated_headers(table: tables.Table, columns: Sequence[str], start: int) -> list[int]:
    """As in files that were joined end to end."""
    own = [(n, name) for n, name in enumerate(columns) if name in table.columns]
    if len(own) < 2:
        return []
    (a, first), (b, second) = own[:2]
    return list(_select(table.database, start, f"AND c{a}[1] = ? AND c{b}[1] = ?", first, second))


def _subtotals(database: tables.Database, start: int, sample: Sequence[Row]) -> dict[int, Row]:
    """Rows of numbers, the word, and at most a value of that column; not `Total Recall`."""
    records = [set(own) for own in map(_wordy, sample) if len(own) > 1]
    if 2 * len(records) <= len(sample):
        return {}
    width = range(len(sample[0]))
    usual = [n for n in width if sum(n in own for own in records) > 0.9 * len(records)]
    if len(usual) < 2:
        return {}
    filled = " + ".join(f"len(c{n})" for n in usual[:100])
    text = f"concat_ws(' ', {', '.join(f'c{n}[1]' for n in width)})"
    clauses = f"AND {filled} <= 1 AND regexp_matches({text}, ?) LIMIT {_MOST_SUBTOTALS}"
    rows = _select(database, start, clauses, _SUBTOTAL)
    groups = {n: group for n, row in rows.items() if (group := _group_of(row))}
    known = {(place, "") for place in width}
    for place in {place for place, _ in groups.values()}:
        names = [name for own, name in groups.values() if own == place]
        sql = f"SELECT DISTINCT c{place}[1] AS v FROM catalog WHERE v IN (SELECT unnest(?))"
        known.update((place, name) for (name,) in database.run(sql, names))
    return {n: rows[n] for n, group in groups.items() if group in known}


def _group_of(row: Row) -> tuple[int, str] | None:
    """The column of a row's only words, and what they say beside the word for a total."""
    words = _wordy(row)
    if len(words) != 1 or sum(map(bool, row)) < 2:
        return None
    return words[0], re.sub(_SUBTOTAL, " ", row[words[0]]).strip(" :")


def _is_units(row: Row, others: Sequence[Row]) -> bool:
    """Nothing but units, of which some stand over numbers."""
    filled = [n for n, cell in enumerate(row) if cell]
    if len(row) < 2 or not all(_IS_UNIT(row[n]) for n in filled):
        return False
    below = ([other[n] for other in others if other[n]] for n in filled)
    return any(sum(map(bool, map(_IS_NUMBER, cells))) > 0.8 * len(cells) for cells in below)


def _is_total(database: tables.Database, start: int, row: Row, others: Sequence[Row]) -> bool:
    """Two of three signs, as Total is a brand too: the word, a gap that is rare, and a sum."""
    words = [row[n] for n in _wordy(row)]
    if len(words) > 1 or not all(map(_IS_TOTAL, words)) or len(others) < 2:
        return False
    gaps = (n for n, cell in enumerate(row) if not cell)
    has_gap = any(sum(bool(other[n]) for other in others) > 0.9 * len(others) for n in gaps)
    if bool(words) == has_gap:
        return has_gap
    for n, cell in enumerate(row):
        if re.fullmatch(r"[0-9]{1,15}([.,][0-9]+)?", cell):
            number = f"try_cast(replace(c{n}[1], ',', '.') AS DOUBLE)"
            sql = f"sum({number}), count({number})"
            total, count = database.one(f"SELECT {sql} FROM catalog WHERE rowid >= ?", start)
            if count > 2 and total and math.isclose(total, 2 * float(cell.replace(",", "."))):
                return True
    return False


def zero_ending(column: str, values: Sequence[str]) -> str | None:
    """A pattern for the `.0` that a data frame puts on whole sizes. That of USB 3.0 belongs there.

    >>> [bool(zero_ending("a", v)) for v in (["8.0", "9.5", "12.0"], ["2.0", "3.0"], ["12.1"])]
    [True, False, False]
    """
    if _IS_SIZE(column):
        pattern = r"^(\d+)[.,]00?$"
        is_whole = not any(re.match(r"\d+[.,][1-46-9]", v) for v in values)
    else:
        pattern = r"^(\d+)\.0$"
        is_whole = all(re.fullmatch(r"\d+(\.[05])?", v) for v in values)
        is_whole = is_whole and max(map(float, values), default=0) >= 10
    has_zeros = is_whole and any(re.match(pattern, value) for value in values)
    return pattern if has_zeros and not _KEEPS_ITS_ZERO(column) else None
