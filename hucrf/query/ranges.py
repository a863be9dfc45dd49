"""Ranges in a query, such as `under $50`, `1990s` and `от 1,5 л`."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hucrf.query.matchers import COMPARISONS
from hucrf.schema.amounts import CENTS, AmountColumn
from hucrf.text.amounts import NUMBER, YEARS, number, rounded
from hucrf.text.cues import MONEY, Cues, either, key

_OF_TIME = {"before": "lt", "after": "gt", "since": "gte"}
# These probabilities are set by rule. A range is sure if its column is named by a unit or a word.
# An exact amount is less often a demand, and a bare number may count the word after it.
_SURE, _LIKELY, _DOUBTFUL = 0.97, 0.85, 0.5
_HAS_DIGIT = re.compile(r"\d").search


class Range(NamedTuple):
    """
    Attributes:
        start, end: Its place in the text.
        column: The number of the amount column that it is about.
        bounds: In that column's unit.
        probability: How likely it is that a limit or a size was meant.
        step: What one more in the last written digit would add.
        is_approximate: Whether the catalog may have rounded it otherwise, as after a conversion.
    """

    start: int
    end: int
    column: int
    bounds: dict[str, float]
    probability: float
    step: float
    is_approximate: bool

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
        self._columns, self._units = columns, cues["units"] | money
        self._names = [{*c.words, *cues["columns"].get(c.role, ())} for c in columns]
        before = (*COMPARISONS, *_OF_TIME, "from", "between")
        self._cues = {word: name for name in reversed(before) for word in cues[name]}
        self._and, self._or_less = set(cues["and"]), set(cues["or less"])
        signs = either(
            word for word, unit in self._units.items() if unit[1] == MONEY and not word.isalpha()
        )
        units = either(set(self._units) - set(cues["ordinary words"]))
        # A unit that is also an ordinary word, as `in` is, must touch its number or end the query.
        ordinary = either(set(self._units) & set(cues["ordinary words"]))
        names = either(set().union(*self._names))
        open_end = either(cues["or less"] + cues["or more"])
        others = either([*cues["not"], *cues["and"], *self._cues])
        self._noun_follows = re.compile(rf"\s*(?!(?:{others})\b)[^\W\d]", re.IGNORECASE).match

        def amount(n: int, digits: str) -> str:
            return (
                rf"(?:(?P<sign{n}>{signs})\s?)?(?P<number{n}>{digits})"
                rf"(?:\s?(?P<thousand{n}>{either(cues['thousand'])})(?!\w))?"
                rf"(?P<unit{n}>(?:[\s-]?(?:{units})|{ordinary}|\s(?:{ordinary})$)(?![^\W\d]))?"
            )

        def pattern(digits: str, links: str, open_end: str, names_after: str) -> re.Pattern[str]:
            return re.compile(
                rf"(?:(?=[<>≤≥])|(?<![\w./#])(?<!\d,)(?<!\w-))(?:(?P<name>{names})(?:\s+|(?=[<>≤≥])))?"
                rf"(?:(?P<cue>{either(self._cues)})\s*)?"
                rf"{amount(1, digits)}(?:(?P<decade>{either(cues['decade'])})(?!\w)"
                rf"|\s*(?P<link>{links})\s*{amount(2, digits)})?"
                rf"(?:\s*(?P<open>{open_end}))?(?:[\s-]+(?P<name_after>{names_after}))?"
                # A number that runs on into letters or other numbers is part of a name or a size.
                rf"(?:\s*(?P<open_after>{open_end}))?(?![\w/]|[-.]\w|,\d|\s?[x×]\s?\d)",
                re.IGNORECASE,
            )

        # If the longest reading makes no sense, as in `under $50 and 2 batteries`, a shorter may.
        unspaced, nothing = NUMBER.replace(", ", ","), either(())
        open_end = rf"(?:{open_end})(?!\s*(?:{signs})?\s?\d)"
        self._patterns = [
            pattern(NUMBER, either(cues["to"] + cues["and"]), open_end, names),
            pattern(unspaced, nothing, open_end, names),
            pattern(unspaced, nothing, nothing, nothing),
        ]

    def read(self, text: str) -> Iterator[Range]:
        place = 0 if self._columns and _HAS_DIGIT(text) else len(text)
        while place < len(text) and (longest := self._patterns[0].search(text, place)):
            shorter = (pattern.match(text, longest.start()) for pattern in self._patterns[1:])
            readings = filter(None, itertools.chain([longest], shorter))
            read = next(filter(None, map(self._ranges, filter(self._is_coherent, readings))), [])
            place = read[0].end if read else longest.end()
            yield from read

    def _is_coherent(self, found: re.Match[str]) -> bool:
        """Whether the parts of a match belong to one range."""
        cue, link = self._cues.get(key(found["cue"]), ""), key(found["link"])
        open_end = key(found["open"] or found["open_after"])
        is_start = (
            cue in ("gt", "gte") and link and number(found["number1"]) < number(found["number2"])
        )
        if (cue in COMPARISONS or cue in _OF_TIME) and (open_end or (link and not is_start)):
            return False
        if (link in self._and and cue != "between") or (cue == "between" and not link):
            return False
        if link in self._cues and not cue and found["unit1"] and not found["unit2"]:
            return False  # `1 л до 100` is a size and a price.
        if open_end.isalpha() and self._noun_follows(found.string, found.end()):
            return False  # `1 l plus primer`
        # A space groups digits in `1 500 руб`, but not in `$100 500 watt` or `2 250ml cans`.
        unit = self._units.get(key(found["unit1"]).lstrip("-"), (None, MONEY))
        is_spaced = " " in found["number1"] and not found["number1"].endswith("000")
        return not (is_spaced and (found["sign1"] or unit[1] != MONEY))

    def _ranges(self, found: re.Match[str]) -> list[Range]:
        """One for each column that the amount may be about."""
        cue, has_two = self._cues.get(key(found["cue"]), ""), bool(found["link"])
        amounts = [number(found[f"number{n}"]) for n in (1, 2)[: 1 + has_two]]
        thousands = [bool(found[f"thousand{n}"]) for n in (1, 2)]
        thousands[0] |= thousands[1] and amounts[0] < amounts[-1]  # 2-3k
        amounts = [a * (1000 if k else 1) for a, k in zip(amounts, thousands, strict=False)]
        first, second = (
            self._units.get(key(found[f"sign{n}"] or found[f"unit{n}"]).lstrip("-")) for n in (1, 2)
        )
        units, name = [first or second, second or first], key(found["name"] or found["name_after"])
        if found["decade"] and amounts[0] < 100:
            amounts[0] += 1900 if amounts[0] >= 30 else 2000
        are_years = not units[0] and all(a % 1 == 0 and int(a) in YEARS for a in amounts)
        of_time = bool(found["decade"]) or cue in _OF_TIME
        open_end = key(found["open"] or found["open_after"])
        is_bounded = cue in COMPARISONS or cue == "between" or bool(open_end)
        if of_time and not (are_years and (not found["decade"] or amounts[0] % 10 == 0)):
            return []
        columns = self._fitting(
            units, name, are_years and (of_time or cue not in COMPARISONS), is_bounded, are_years
        )
        side = _OF_TIME.get(cue, cue if cue in COMPARISONS else "")
        if open_end:
            side = "lte" if open_end in self._or_less else "gte"
        ranges = []
        for place in columns:
            column = self._columns[place]
            if of_time and column.role != "year":
                continue
            scale = 1 if name in CENTS else column.scale
            factors = [scale * (u[2] / column.unit[2] if u and column.unit else 1) for u in units]
            low, high = (rounded(amounts[n] * factors[n]) for n in (0, -1))
            high += 9 * bool(found["decade"])
            if side and not has_two:
                bounds = {side: low if side in ("lt", "gte") else high}
            else:
                bounds = {"gte": min(low, high), "lte": max(low, high)}
            is_named = bool(units[0] or name)
            probability = self._probability(found, low == high and not side, column.role, is_named)
            decimals = f"{amounts[0]:f}".rstrip("0").partition(".")[2]
            is_data = bool(column.unit and column.unit[1] == "data")  # 1 TB is 1000 GB or 1024
            step, is_approximate = factors[0] / 10 ** len(decimals), is_data or factors[0] != 1
            ranges.append(Range(*found.span(), place, bounds, probability, step, is_approximate))
        return ranges

    def _probability(
        self, found: re.Match[str], is_exact: bool, role: str, is_named: bool
    ) -> float:
        if is_exact:
            return _LIKELY if role != "price" and (is_named or found["cue"]) else _DOUBTFUL
        if is_named or role == "year":
            return _SURE
        return _DOUBTFUL if self._noun_follows(found.string, found.end()) else _LIKELY

    def _fitting(
        self, units: list, name: str, is_time: bool, is_bounded: bool, may_be_years: bool
    ) -> list[int]:
        """The columns that the unit or the name says; for bare numbers, the year or the price."""
        columns = list(enumerate(self._columns))
        fitting = [n for n, c in columns if all(_measures(c, unit) for unit in filter(None, units))]
        if name:
            return [n for n in fitting if name in self._names[n]][:1]
        if units[0]:
            return fitting[:1] if units[0][1] == MONEY else fitting
        roles = ["year"] * is_time + ["price"] * is_bounded + ["year"] * may_be_years
        return [n for role in roles for n, c in columns if c.role == role][:1]


def _measures(column: AmountColumn, unit: Sequence) -> bool:
    """Whether an amount in this unit can be converted to the column's. Currencies cannot."""
    if unit[1] == MONEY:
        return column.role == "price" and (column.unit is None or column.unit[0] == unit[0])
    return column.unit is not None and column.unit[1] == unit[1]
