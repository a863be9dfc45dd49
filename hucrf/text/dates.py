"""Dates as numbers that sort as they do."""

from __future__ import annotations

import re

# `01/02/2024` is left out, since nothing in it says which part is the month.
_YEAR_FIRST = re.compile(r"(\d{4})[-/](\d\d)[-/](\d\d)(?!\d)").match
_DAY_FIRST = re.compile(r"(\d\d?)\.(\d\d?)\.(\d{4})(?!\d)").match


def as_number(cell: str) -> int | None:
    """
    >>> as_number("2024-03-09T10:00:00Z"), as_number("9.3.2024"), as_number("soon")
    (20240309, 20240309, None)
    """
    if found := _YEAR_FIRST(cell):
        year, month, day = map(int, found.groups())
    elif found := _DAY_FIRST(cell):
        day, month, year = map(int, found.groups())
    else:
        return None
    return year * 10_000 + month * 100 + day
