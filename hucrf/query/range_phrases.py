"""The grammar of amounts in a query: a cue, one or two quantities, and the name of a column."""

from __future__ import annotations

import functools
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from hucrf.schema.amounts import COMPARISONS
from hucrf.text import numbers
from hucrf.text.cues import Cues, either, key
from hucrf.text.units import CENT, MONEY

OF_TIME = {"before": "lt", "after": "gt", "since": "gte"}
_IN_TWO_UNITS = ("length", "mass", "time", MONEY)  # `1 TB 16 GB` are two amounts
_IN_PACKS = ("mass", "volume")  # `2 x 4 ft` are two lengths
_PARTS = {"foot": 12, "metre": 100, "kilogram": 1000}  # of the smaller unit that goes unsaid
_MOST_VERBS = 6
_ENDS_A_FRACTION = r"(?<=/\d)|(?<=/\d\d)|(?<=[¼-¾⅐-⅞])|(?<=\.5)|(?<=\.[27]5)"


class Quantity(NamedTuple):
    """
    Attributes:
        digits: Its number as written, since the column decides what `1.500` is.
        unit: Its own, or that of the other end of its range.
        times: A factor on the number: 1,000 after `k`, or the count of a pack.
        rest: What a second, smaller unit adds: 0.5 for `6 ft 6 in`.
    """

    digits: str
    unit: Sequence | None
    times: float
    rest: float
    is_negative: bool


class Phrase(NamedTuple):
    """
    Attributes:
        cue: The name of the list that holds the cue before it; "" for none.
        side: The bound that the cue or an open end such as `or less` sets; "" for none.
        name: The word by which it calls a column; "" for none.
        is_negated: Whether the bound is turned round, as in `must not be longer than`.
    """

    start: int
    end: int
    quantities: list[Quantity]
    cue: str
    side: str
    name: str
    is_negated: bool
    is_decade: bool
    is_open: bool
    is_pack: bool
    noun_follows: bool

    @property
    def unit(self) -> Sequence | None:
        return self.quantities[0].unit

    @property
    def is_compared(self) -> bool:
        return self.cue in COMPARISONS


class _Parts(NamedTuple):
    """Which parts a pattern allows."""

    second_unit: bool
    second_amount: bool
    endings: bool = True


# If the longest reading makes no sense, as in `under $50 and 2 batteries`, a shorter may.
_READINGS = (
    _Parts(second_unit=True, second_amount=True),
    _Parts(second_unit=False, second_amount=True),
    _Parts(second_unit=True, second_amount=False),
    _Parts(second_unit=False, second_amount=False),
    _Parts(second_unit=False, second_amount=False, endings=False),
)


class PhraseReader:
    """`units` has the unit of each word, and `names` the words for the columns."""

    def __init__(self, cues: Cues, units: Mapping[str, Sequence], names: Collection[str]) -> None:
        self._lists, self._units, self._names = cues, units, names
        before = (*COMPARISONS, *OF_TIME, "from", "between")
        self._cues = {word: name for name in reversed(before) for word in cues[name]}
        self._and, self._or_less = set(cues["and"]), set(cues["or less"])
        others = either([*cues["not"], *cues["and"], *cues.get("no unit", ()), *self._cues])
        self._noun_follows = re.compile(rf"\s*(?!(?:{others})\b)[^\W\d]", re.IGNORECASE).match
        self._may_have_one = re.compile(rf"[\d¼-¾⅐-⅞]|{self._words('half')}", re.IGNORECASE).search
        self._pattern = functools.cache(self._compile)

    def first(self, text: str, start: int) -> tuple[Iterator[Phrase], int] | None:
        """The readings of the first amount from `start` on, the longest first; and its end."""
        if not self._may_have_one(text, start):
            return None
        if not (longest := self._pattern(_READINGS[0]).search(text, start)):
            return None
        matches = (self._pattern(parts).match(text, longest.start()) for parts in _READINGS)
        return filter(None, map(self._phrase, filter(None, matches))), longest.end()

    def _words(self, *lists: str) -> str:
        return either(word for name in lists for word in self._lists.get(name, ()))

    def _compile(self, parts: _Parts) -> re.Pattern[str]:
        def allowed(pattern: str, is_allowed: bool) -> str:
            return pattern if is_allowed else either(())

        money = [word for word, unit in self._units.items() if unit[1] == MONEY and unit[0] != CENT]
        signs, units = either(money), either(self._units)
        ordinary = set(self._units) & set(self._lists["ordinary words"])
        # `in` is a unit if it touches its number or ends the query, and after `1/2` or `1.5`.
        spaced = rf"\s(?:{either(ordinary)})"
        after_a_fraction = allowed(rf"(?:{_ENDS_A_FRACTION}){spaced}(?!\s\d)", parts.endings)
        own_unit = rf"[\s-]?(?:{either(set(self._units) - ordinary)})|{either(ordinary)}"
        own_unit += rf"|{spaced}(?=\s*$)|(?!\s(?:{self._words('no unit')})){after_a_fraction}"
        digits = numbers.NUMBER if parts.second_amount else numbers.UNSPACED_NUMBER

        def quantity(n: int) -> str:
            return (
                rf"(?P<minus{n}>(?<![^\s(<>=≤≥])[-−–]|(?:{self._words('minus')})\s)?(?:(?P<sign{n}>{signs})\s?)?"
                rf"(?:(?P<number{n}>{digits})|(?:{self._words('half')})(?=[\s-]?(?:{units})))"
                rf"(?:\s?(?P<thousand{n}>{self._words('thousand')})(?!\w))?"
                rf"(?:(?P<unit{n}>{own_unit})(?![^\W\d])"
                rf"(?:\s?(?:(?:{self._words('and')})\s)?"
                rf"(?P<rest{n}>{allowed(digits, parts.second_unit)})"
                rf"(?:\s?(?P<rest_unit{n}>{units})(?![^\W\d]))?)?)?"
            )

        names = either(self._names)
        names_after = allowed(names, parts.endings)
        open_end = rf"(?:{self._words('or less', 'or more')})(?!\s*(?:{signs})?\s?\d)"
        open_end, links = allowed(open_end, parts.endings), self._words("to", "and")
        verbs = rf"(?:(?:{self._words('verbs')})\s+){{0,{_MOST_VERBS}}}"
        return re.compile(
            r"(?:(?=[<>≤≥])|(?<![\w./#])(?<!\d,)(?<!\w-))"
            # A cue may itself begin with such a word, as `no máximo` does.
            rf"(?:(?!{either(self._cues)}|(?:{self._words('no negation')})\b)"
            rf"(?P<not>{self._words('not before a verb')})\s+{verbs})?"
            rf"(?:(?P<name>{names})(?:\s+|(?=[<>≤≥])))?(?:(?P<cue>{either(self._cues)})\s*)?"
            r"(?(not)(?(cue)|(?!)))(?:(?P<count>[1-9]\d?)\s?[x×]\s?)?"
            rf"{quantity(1)}(?:(?P<decade>{self._words('decade')})(?!\w)"
            rf"|\s*(?P<link>{allowed(links, parts.second_amount)})\s*{quantity(2)})?"
            rf"(?:\s*(?P<open>{open_end}))?(?:[\s-]+(?P<name_after>{names_after}))?"
            # A number that runs on into letters or other numbers is part of a name or a size.
            rf"(?:\s*(?P<open_after>{open_end}))?(?![\w/]|[-.]\w|,\d|\s?[x×]\s?\d)",
            re.IGNORECASE,
        )

    def _phrase(self, found: re.Match[str]) -> Phrase | None:
        """None if the parts of the match do not belong to one range."""
        cue = self._cues.get(key(found["cue"]), "")
        open_end = key(found["open"] or found["open_after"])
        is_bounded = bool(cue or open_end or found["link"])
        ends = (1, 2) if found["link"] else (1,)
        read = [self._quantity(found, end, is_bounded) for end in ends]
        quantities = [quantity for quantity in read if quantity]
        if len(quantities) < len(read) or not self._is_coherent(found, cue, open_end, quantities):
            return None
        first, last = quantities[0], quantities[-1]
        is_rising = (numbers.number(first.digits) or 0) < (numbers.number(last.digits) or 0)
        times = max(first.times, last.times if is_rising else 1)  # 2-3k
        is_in_cents = first.unit and first.unit[0] == CENT  # `50 cents to 2` ends in dollars.
        quantities[-1] = last._replace(unit=last.unit or (None if is_in_cents else first.unit))
        quantities[0] = first._replace(unit=first.unit or last.unit, times=times)
        side = cue if cue in COMPARISONS or cue in OF_TIME else ""
        if open_end:
            side = "lte" if open_end in self._or_less else "gte"
        is_negated = bool(found["not"] and side and not found["link"])
        start = found.start()
        # Before `between`, a negation stays outside, and rules out the whole range.
        if found["not"] and not is_negated:
            start = found.start("name" if found["name"] else "cue")
        return Phrase(
            start=start,
            end=found.end(),
            quantities=quantities,
            cue=cue,
            side=side,
            name=key(found["name"] or found["name_after"]),
            is_negated=is_negated,
            is_decade=bool(found["decade"]),
            is_open=bool(open_end) and open_end not in ("+", *self._lists.get("plus", ())),
            is_pack=bool(found["count"]),
            noun_follows=bool(self._noun_follows(found.string, found.end())),
        )

    def _quantity(self, found: re.Match[str], n: int, is_bounded: bool) -> Quantity | None:
        digits, sign, word = found[f"number{n}"] or "0.5", found[f"sign{n}"], found[f"unit{n}"]
        unit, size = self._units.get(key(sign or word).lstrip("-")), numbers.number(digits)
        if size is None or (sign and sign.isalpha() and not is_bounded):  # `euro 42` is a size
            return None
        rest = self._rest(found, n, unit, is_bounded) if found[f"rest{n}"] else 0.0
        count = int(found["count"] or 1)
        if rest is None or (count > 1 and not (unit and unit[1] in _IN_PACKS)):
            return None
        times = count * (1000 if found[f"thousand{n}"] else 1)
        return Quantity(digits, unit, times, rest, bool(found[f"minus{n}"]))

    def _rest(
        self, found: re.Match[str], n: int, unit: Sequence | None, is_bounded: bool
    ) -> float | None:
        """With no bound, `8 ft 2 in` is as often a length and a width."""
        digits, word = found[f"rest{n}"], found[f"rest_unit{n}"]
        smaller, size = self._units.get(key(word)), numbers.number(digits)
        is_tight = not any(map(str.isspace, found[0]))
        if not (unit and size and unit[1] in _IN_TWO_UNITS and (is_bounded or is_tight)):
            return None
        if smaller is None:  # `1 dollar 50` and `1m80`, but not `$50 12 pack`
            parts = 100 if unit[1] == MONEY else _PARTS.get(unit[0], 0)
            is_whole = unit[0] == "foot" or len(digits) == len(str(parts)) - 1
            is_last = not self._noun_follows(found.string, found.end(f"rest{n}"))
            is_part = is_whole and is_last and size < parts and not found[f"sign{n}"]
            return size / parts if is_part else None
        share = size * smaller[2] / unit[2]
        return share if smaller[1] == unit[1] and smaller[2] < unit[2] and share < 1 else None

    def _is_coherent(
        self, found: re.Match[str], cue: str, open_end: str, quantities: Sequence[Quantity]
    ) -> bool:
        link, (first, *_) = key(found["link"]), quantities
        low, high = (numbers.number(q.digits, numbers.WHOLE) or 0 for q in (first, quantities[-1]))
        is_start = cue in ("gt", "gte") and link and low < high
        if (cue in COMPARISONS or cue in OF_TIME) and (open_end or (link and not is_start)):
            return False
        if (link in self._and and cue != "between") or (cue == "between" and not link):
            return False
        if link in self._cues and not cue and found["unit1"] and not found["unit2"]:
            return False  # `1 л до 100` is a size and a price.
        if link in self._cues and not cue and not first.unit and quantities[-1].unit and low % 5:
            return False  # So is `iphone 13 bis 500 euro`. A range starts at a round number.
        if open_end.isalpha() and self._noun_follows(found.string, found.end()):
            return False  # `1 l plus primer`
        # A space groups digits in `1 500 руб`, but not in `$100 500 watt` or `2 250ml cans`.
        is_spaced = re.fullmatch(r"[\d ]+ \d{3}", first.digits) and not first.digits.endswith("000")
        if cue and first.digits[1:2] == " ":  # Nobody asks for something under 1.
            return True
        return not (is_spaced and (found["sign1"] or (first.unit and first.unit[1] != MONEY)))
