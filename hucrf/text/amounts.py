"""Numbers and their units, as cells and queries write them."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

import regex

from hucrf.text.cues import MONEY, Cues, either, key

# With groups of three digits, or with a decimal point or comma.
NUMBER = r"[1-9]\d{0,2}(?:[, \u00a0\u202f']\d{3}){1,4}(?:\.\d+)?(?!\d)|\d{1,15}(?:[.,]\d+)?|\.\d+"
YEARS = range(1800, 2101)  # the numbers that may be a year
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[, \u00a0\u202f']\d{3})+(?:\.\d+)?")
_CURRENCY_SIGN = r"[A-Z]{0,2}\p{Sc}"  # also one that no language file lists, such as ₹ or R$
Unit = tuple[str, str, float]  # its name, its dimension, and its size in base units


class Amount(NamedTuple):
    number: float
    unit: Unit | None


def number(text: str) -> float:
    """
    >>> [number(text) for text in ("1,000", "1,5", "0,500", "2 500.5")]
    [1000.0, 1.5, 0.5, 2500.5]
    """
    grouped = _GROUPED.fullmatch(text)
    return float(re.sub(r"[^\d.]", "", text) if grouped else text.replace(",", "."))


def rounded(amount: float) -> float:
    """Without the noise of a conversion, and an integer if it is whole."""
    amount = float(f"{amount:.10g}")
    return int(amount) if amount.is_integer() else amount


def unit_named(name: str, cues: Cues) -> Unit | None:
    """The unit with this name or abbreviation, if there is one."""
    units = cues["units"]
    if found := units.get(key(name)) or next((u for u in units.values() if u[0] == name), None):
        return found[0], found[1], found[2]
    return (name, MONEY, 1.0) if regex.fullmatch(_CURRENCY_SIGN, name) else None


def cell_reader(cues: Cues) -> Callable[[str], Amount | None]:
    """Gives a function that reads a cell if all of it is one amount."""
    units = rf"(?i:{either(cues['units'])})|{_CURRENCY_SIGN}"
    pattern = regex.compile(rf"({units})?\s*({NUMBER})\s*({units})?")

    def read(cell: str) -> Amount | None:
        if not (found := pattern.fullmatch(cell)):
            return None
        written = found[1] or found[3]
        unit = unit_named(written, cues) if written else None
        if found[1] and not (unit and unit[1] == MONEY):  # A code such as M18 is no amount.
            return None
        return Amount(number(found[2]), unit)

    return read
