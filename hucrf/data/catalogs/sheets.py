"""What a spreadsheet leaves in a catalog: rows of totals and units, `12.0`, or no header."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Sequence

from hucrf.data import tables
from hucrf.errors import InputError

log = logging.getLogger(__name__)

_SAMPLE, _TOP, _BOTTOM = 200, 2, 3
_IS_TOTAL = re.compile(
    r"(?i)(grand |sub-?)?(total[es]?|totaal|sum|summe|gesamt|итого|всего|[合总][计計])"
    r"( ?[:(].{0,30}| \d+ \w+)?"
).fullmatch
_IS_UNIT = re.compile(
    r"(?i)[(\[]\D{1,20}[)\]]|[\W_]+|[mck]?[mgl]|oz|lbs?|in|inch(es)?|ft|[kmgt]b|k?w|v|m?ah|°[cf]"
    r"|pcs|each|ea|units?|count|days|years|eur|usd|gbp|chf|rub|jpy|[кмс]?[гмл]|шт\.?|руб\.?"
).fullmatch
_IS_NUMBER = re.compile(r"\W{0,2}\d[\d.,' \xa0]*(\W|[A-Z]{3})?").fullmatch
_IS_NO_NAME = re.compile(r"\W?\d+[.,]\d\d|https?://.*").fullmatch
_IS_SIZE = re.compile(r"(?i)size|größe|taille|talla|размер").search
_KEEPS_ITS_ZERO = re.compile(r"(?i)price|cost|version|rating|score|^(item|product)$").search

Row = list[str]


def _check_header(table: tables.Table, rows: Sequence[Row], columns: Sequence[str]) -> None:
    """With no header, the first record would name the slots."""
    rows = [row for row in rows if any(row) and 2 * sum(map(str.__eq__, row, columns)) <= len(row)]
    own = [(n, name) for n, name in enumerate(columns) if name in table.columns]
    numbers = {name for _, name in own if _IS_NUMBER(name)}
    sure = {name for n, name in own if any(row[n] == name for row in rows)} - numbers
    sure |= {name for _, name in own if _IS_NO_NAME(name)}
    if table.dialect and sure and len(sure | numbers) >= max(2, len(own) / 2):
        raise InputError(
            f"{table.name}: the first row ({', '.join(table.columns[:5])[:100]}) looks like a "
            "record; add a header that names the columns"
        )


def tidy(table: tables.Table, columns: Sequence[str], start: int) -> None:
    """Check the rows that this table added to the catalog, and drop those that are no records."""
    database = table.database
    (end,) = database.one("SELECT count(*) FROM catalog")
    found = database.run(
        "SELECT rowid, * FROM catalog WHERE rowid >= ? AND (rowid < ? OR rowid >= ?) ORDER BY 1",
        *(start, start + _SAMPLE, end - _SAMPLE),
    )
    rows = {n: ["|".join(cell) for cell in row] for n, *row in found if any(row)}
    _check_header(table, list(rows.values()), columns)
    places, dropped = list(rows), []
    for place in dict.fromkeys(places[:_TOP] + places[-_BOTTOM:]):
        row, others = rows[place], [rows[n] for n in places if n != place]
        is_units = place in places[:_TOP] and _is_units(row, others)
        if is_units or _is_total(database, start, row, others):
            kind, shown = "units" if is_units else "totals", ", ".join(filter(None, row))
            log.warning("%s: a row of %s is left out (%.80s)", table.name, kind, shown)
            dropped.append(place)
    if dropped:
        kept = f"FROM catalog WHERE rowid NOT IN ({', '.join(map(str, dropped))})"
        database.run(f"CREATE OR REPLACE TABLE catalog AS {kept}")


def _is_units(row: Row, others: Sequence[Row]) -> bool:
    """Nothing but units, of which some stand over numbers."""
    filled = [n for n, cell in enumerate(row) if cell]
    if len(row) < 2 or not all(_IS_UNIT(row[n]) for n in filled):
        return False
    below = ([other[n] for other in others if other[n]] for n in filled)
    return any(sum(map(bool, map(_IS_NUMBER, cells))) > 0.8 * len(cells) for cells in below)


def _is_total(database: tables.Database, start: int, row: Row, others: Sequence[Row]) -> bool:
    """Two of three signs, as Total is a brand too: the word, a gap that is rare, and a sum."""
    words = [cell for cell in row if cell and not _IS_NUMBER(cell)]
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
