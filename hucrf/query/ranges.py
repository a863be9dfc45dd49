"""Ranges in a query, such as `under $50`, `1990s` and `от 1,5 л`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hucrf.query.negations import Place
from hucrf.query.range_phrases import OF_TIME, Phrase, PhraseReader, Quantity
from hucrf.schema.amounts import AmountColumn
from hucrf.text import numbers
from hucrf.text.amounts import YEARS, rounded
from hucrf.text.cues import Cues
from hucrf.text.units import CENT, MONEY

# These probabilities are set by rule. A range is sure if its column is named by a unit or a word.
# An exact amount is less often a demand, and a bare number may count the word after it.
_SURE, _LIKELY, _DOUBTFUL = 0.97, 0.85, 0.5
_OPPOSITE = {"lt": "gte", "lte": "gt", "gt": "lte", "gte": "lt"}
_DECIMALS = re.compile(r"\.(\d*[1-9])").search


class Range(NamedTuple):
    """
    Attributes:
        start, end: Its place in the text.
        column: The number of the amount column that it is about.
        bounds: In that column's unit.
        probability: How likely it is that a limit or a size was meant.
        step: What one more in the last written digit would add.
        is_approximate: Whether the catalog may have rounded it otherwise, as after a conversion.
        said: Its first amount as a decimal number with its unit: `1.5 litre` for `1½ l`.
        negator: The place of the words that turned it round, if they stand apart from it.
    """

    start: int
    end: int
    column: int
    bounds: dict[str, float]
    probability: float
    step: float
    is_approximate: bool
    said: str = ""
    negator: Place | None = None

    @property
    def is_exact(self) -> bool:
        return len(set(self.bounds.values())) < len(self.bounds)


class RangeReader:
    """Finds the ranges that a catalog's numeric columns can answer."""

    def __init__(self, columns: Sequence[AmountColumn], cues: Cues) -> None:
        currencies = [column.unit for column in columns if column.unit and column.role == "price"]
        local = cues.get("local money", {})
        money = {word: unit for unit in currencies for word in local.get(unit[0], ())}
        # A currency that no language file lists goes by the sign that its cells have.
        money |= {unit[0].lower(): unit for unit in currencies if not unit[0].isalpha()}
        self._columns = columns
        self._names = [{*c.words, *cues["columns"].get(c.role, ())} for c in columns]
        self._phrases = PhraseReader(cues, cues["units"] | money, set().union(*self._names))

    def read(self, text: str) -> Iterator[Range]:
        place = 0 if self._columns else len(text)
        while readings := self._phrases.first(text, place):
            phrases, end = readings
            ranges = next(filter(None, map(self._ranges, phrases)), [])
            place = ranges[0].end if ranges else end
            yield from ranges

    def _ranges(self, phrase: Phrase) -> list[Range]:
        """One for each column that the amount may be about."""
        sizes = [_size(quantity, numbers.POINT) for quantity in phrase.quantities]
        if phrase.is_decade and sizes[0] < 100:
            sizes[0] += 1900 if sizes[0] >= 30 else 2000
        are_years = not phrase.unit and all(size % 1 == 0 and int(size) in YEARS for size in sizes)
        of_time = phrase.is_decade or phrase.cue in OF_TIME
        if of_time and not (are_years and (not phrase.is_decade or sizes[0] % 10 == 0)):
            return []
        fitting = self._fitting(
            phrase, are_years and (of_time or not phrase.is_compared), are_years
        )
        return [
            self._range(phrase, place, sizes if are_years else None)
            for place in fitting
            if not of_time or self._columns[place].role == "year"
        ]

    def _range(self, phrase: Phrase, place: int, years: list[float] | None) -> Range:
        column, quantities = self._columns[place], phrase.quantities
        decimal = numbers.WHOLE if column.role == "price" else column.decimal or numbers.POINT
        sizes = years or [_size(quantity, decimal) for quantity in quantities]
        factors = [_factor(column, quantity.unit) for quantity in quantities]
        low, high = (rounded(sizes[n] * factors[n]) for n in (0, -1))
        high += 9 * phrase.is_decade
        side = OF_TIME.get(phrase.side, phrase.side)
        side = _OPPOSITE[side] if phrase.is_negated else side
        if side and len(quantities) == 1:
            bounds = {side: low if side in ("lt", "gte") else high}
        else:
            bounds = {"gte": min(low, high), "lte": max(low, high)}
        decimals = found[1] if (found := _DECIMALS(f"{sizes[0]:f}")) else ""
        is_data = bool(column.unit and column.unit[1] == "data")  # 1 TB is 1000 GB or 1024
        step, is_approximate = factors[0] / 10 ** len(decimals), is_data or factors[0] != 1
        probability = _probability(phrase, low == high and not side, column.role)
        said = f"{rounded(sizes[0])} {phrase.unit[0]}" if phrase.unit else ""
        return Range(*phrase[:2], place, bounds, probability, step, is_approximate, said)

    def _fitting(self, phrase: Phrase, is_time: bool, may_be_years: bool) -> list[int]:
        """The columns that the unit or the name says; for bare numbers, the year or the price."""
        columns = list(enumerate(self._columns))
        units = [quantity.unit for quantity in phrase.quantities if quantity.unit]
        fitting = [n for n, c in columns if all(_measures(c, unit) for unit in units)]
        if any(quantity.is_negative for quantity in phrase.quantities):
            fitting = [n for n, c in columns if c.is_signed and (n in fitting or not c.unit)]
            return [n for n in fitting if phrase.name in self._names[n]][:1] or fitting
        if phrase.name:
            return [n for n in fitting if phrase.name in self._names[n]][:1]
        if units:
            return fitting[:1] if units[0][1] == MONEY else fitting
        is_bounded = phrase.is_compared or phrase.cue == "between" or phrase.is_open
        is_bounded &= not any("/" in quantity.digits for quantity in phrase.quantities)
        roles = ["year"] if is_time else []
        if is_bounded:
            roles.append("price")
        if may_be_years:
            roles.append("year")
        return [n for role in roles for n, c in columns if c.role == role][:1]


def _size(quantity: Quantity, decimal: str) -> float:
    """In the quantity's own unit."""
    size = (numbers.number(quantity.digits, decimal) or 0) * quantity.times + quantity.rest
    return -size if quantity.is_negative else size


def _factor(column: AmountColumn, unit: Sequence | None) -> float:
    if unit and unit[1] == MONEY:
        return column.scale * unit[2]
    return column.scale * (unit[2] / column.unit[2] if unit and column.unit else 1)


def _probability(phrase: Phrase, is_exact: bool, role: str) -> float:
    is_named = phrase.unit or phrase.name or phrase.quantities[0].is_negative
    if phrase.is_pack:  # A catalog may give the size of the pack, or that of one item.
        return _DOUBTFUL
    if is_exact:
        return _LIKELY if role != "price" and (is_named or phrase.cue) else _DOUBTFUL
    if is_named or role == "year":
        return _SURE
    return _DOUBTFUL if phrase.noun_follows else _LIKELY


def _measures(column: AmountColumn, unit: Sequence) -> bool:
    """Whether an amount in this unit can be converted to the column's. Currencies cannot."""
    if unit[1] == MONEY:
        is_own = column.unit is None or unit[0] in (column.unit[0], CENT)
        return column.role == "price" and is_own
    return column.unit is not None and column.unit[1] == unit[1]
