"""Single cells of a table: their names, their values, and making them safe for a spreadsheet."""

from __future__ import annotations

import re

MISSING = frozenset({"", "N/A", "n/a", "#N/A", "NULL", "null", "NaN", "nan", "\\N"})
_FORMULA = re.compile(r"'*[=+\-@]")
_WHOLE = re.compile(r"(\d{3,})\.0")


def key(name: str) -> str:
    return " ".join(name.replace("_", " ").lower().split()).strip('"')


def value(cell: str) -> str:
    """What a person meant; empty for a stand-in such as N/A.

    >>> [value(cell) for cell in ("1999.0", "007", "NULL", "'=1", "'til")]
    ['1999', '007', '', '=1', "'til"]
    """
    if whole := _WHOLE.fullmatch(cell):
        return whole[1]
    cell = cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
    return "" if cell in MISSING else " ".join(cell.split())


def safe(text: str) -> str:
    """On one line, and marked as text if a spreadsheet would take it for a formula."""
    text = " ".join(text.split())
    text = f"'{text}" if _FORMULA.match(text) else text
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text
