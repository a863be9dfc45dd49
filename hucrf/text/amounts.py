"""Numbers with their units or currencies, as the cells of a column write them."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import NamedTuple

import regex

from hucrf.text import numbers, units
from hucrf.text.cues import Cues, key
from hucrf.text.units import MONEY, Unit

YEARS = range(1800, 2101)  # the numbers that may be a year
_LONGEST_CELL = 60
_IS_CURRENCY_SIGN = regex.compile(r"[A-Z]{0,3}\p{Sc}(?: ?[A-Z]{2,3})?").fullmatch  # R$, $US
_SPACE = r"[\s\u200e\u200f\u061c]*"
# `1299,-` and `12.–` are whole prices, and so is `Rs.499`.
_CELL = regex.compile(
    rf"(?P<minus>-)?(?P<before>[^\d.,+\s-](?:[^\d-]{{0,10}}?[^\d\s-])?)??{_SPACE}"
    rf"(?!(?<=\p{{L}})\.)(?P<number>-?(?:{numbers.NUMBER})(?:[Ee][-+]\d\d?)?)(?:[.,]--?)?{_SPACE}"
    r"(?P<after>[^\d\s]\D{0,24})?"
)
_IS_PRICE_MARK = regex.compile(r"[^\s+~<>%-][^\s+~<>%]{0,11}(?:\s\S{1,4})?").fullmatch


class Amount(NamedTuple):
    number: float
    unit: Unit | None


class Reading(NamedTuple):
    """The amount of each cell that is one, and the convention by which they were read."""

    amounts: dict[str, Amount]
    convention: numbers.Convention


def rounded(amount: float) -> float:
    """Without the noise of a conversion, and an integer if it is whole."""
    amount = float(f"{amount:.12g}")
    return int(amount) if amount.is_integer() else amount


def unit_named(name: str, cues: Cues) -> Unit | None:
    """The unit with this name or abbreviation, or the currency with this code or sign."""
    known = cues["units"]
    if found := known.get(key(name)) or next((u for u in known.values() if u[0] == name), None):
        return found[0], found[1], found[2]
    is_money = _IS_CURRENCY_SIGN(name) or (name.isupper() and units.is_currency(name))
    return (name, MONEY, 1.0) if is_money else None


def read_cells(
    cells: Iterable[str], cues: Cues, is_price: bool = False, decimal: str | None = None
) -> Reading:
    """Read the distinct cells of one column.

    Args:
        cells: The cells. Those that are not wholly one amount are left out.
        cues: The words for units.
        is_price: Whether the column is known to hold prices. Any short mark beside a number is
            then a currency, such as `Kč` or `F CFA`.
        decimal: The decimal mark, if the user has named it.
    """

    @functools.cache
    def unit_of(mark: str, is_alone: bool) -> Unit | None:
        unit = unit_named(mark, cues)
        # Beside a currency, as in `$1.2M`, another mark is no second one.
        is_sign = is_price and is_alone and _IS_PRICE_MARK(mark)
        return (mark, MONEY, 1.0) if is_sign and not (unit and unit[1] == MONEY) else unit

    written: dict[str, tuple[str, Unit | None]] = {}
    for cell in cells:
        found = _CELL.fullmatch(numbers.plain(cell)) if len(cell) <= _LONGEST_CELL else None
        if not found:
            continue
        before, marks = found["before"], list(filter(None, found.group("after", "before")))
        own = [unit_of(mark, len(marks) == 1) for mark in marks]
        # Only a currency comes first. And `TOP 10` is a name, though Tonga pays in TOP.
        is_word = before and before.isalpha() and key(before) not in cues["units"]
        is_name = is_word and not is_price and found["number"].isdecimal()
        if all(unit and (unit[1] == MONEY or not before) for unit in own) and not is_name:
            written[cell] = (found["minus"] or "") + found["number"], next(iter(own), None)
    currencies = {unit[0] for _, unit in written.values() if unit and unit[1] == MONEY}
    is_whole = (is_price or currencies) and not any(map(units.has_three_decimals, currencies))
    texts = (text for text, _ in written.values())
    convention = numbers.convention(texts, numbers.WHOLE if is_whole else cues.get("decimal", "."))
    convention = numbers.Convention(decimal) if decimal else convention
    amounts = {
        cell: Amount(number, unit)
        for cell, (text, unit) in written.items()
        if (number := numbers.number(text, convention.decimal)) is not None
    }
    return Reading(amounts, convention)
