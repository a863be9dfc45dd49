"""Numbers as people write them. Catalog cells, click counts and queries are all read here.

Most spellings show their own decimal mark, as `1.299,99` and `89,9` do. Only one shape is in
doubt: a single point or comma before exactly three digits. There the caller says which mark is the
decimal one, from the other cells of the column.
"""

from __future__ import annotations

import collections
import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

POINT, COMMA = MARKS = (".", ",")
WHOLE = ""  # in place of a decimal mark, for what cannot have three decimals, such as a count
_SPACES = " \u00a0\u202f\u2009"
_GROUPING = f"{_SPACES}'’٬،⹁"
_LEAST_VOTES = 0.1  # for each number that is in doubt
_VULGAR = "¼½¾⅐-⅞"
_DENOMINATORS = (2, 3, 4, 8, 16, 32, 64)  # `10/12` is an age or a date
_FRACTION = rf"(?:\d{{1,3}}[ -])?\d\d?[/⁄]\d\d?(?![\d/])|(?:\d{{1,3}} ?)?[{_VULGAR}]"


def _pattern(spaces: str) -> str:
    """Groups of three digits, or of two before the last, as in India."""
    grouping = rf"[{spaces}{_GROUPING[len(_SPACES) :]}]"
    grouped = "|".join(
        rf"[^\D0]\d{{0,2}}(?:{mark}\d{{2,3}}){{0,6}}{mark}\d{{3}}(?:{decimal}\d{{1,15}})?"
        for mark, decimal in ((",", r"\."), (r"\.", ","), (grouping, "[.,٫]"))
    )
    return rf"{_FRACTION}|(?:{grouped})(?![.,]?\d)|\d{{1,15}}(?:[.,٫]\d{{1,20}})?|\.\d{{1,15}}"


# Patterns for a number in running text. In the second, a plain space ends it.
NUMBER, UNSPACED_NUMBER = _pattern(_SPACES), _pattern(_SPACES[1:])
_IS_NUMBER = re.compile(rf"([-+]?)({NUMBER})([Ee][-+]?\d{{1,2}})?").fullmatch
_IS_IN_DOUBT = re.compile(r"[^\D0]\d{0,2}([.,])\d{3}").fullmatch
_AS_FRACTION = re.compile(r"(?:(\d+)[ -])?(\d+)[/⁄](\d+)").fullmatch
_PLAIN_MARKS = str.maketrans("−–．，", "--.,", "\u200e\u200f\u061c")


class Convention(NamedTuple):
    """A column's decimal mark; and a cell whose reading no other cell bears out, if it has one."""

    decimal: str
    doubtful: str | None = None


def plain(text: str) -> str:
    """With ordinary minus signs and marks, and without those of writing direction."""
    return text if text.isascii() else text.translate(_PLAIN_MARKS)


def number(text: str, decimal: str = POINT) -> float | None:
    """The number that all of the text is, if it is one. `decimal` settles `1.234` and `1,234`.

    >>> [number(text) for text in ("1,000", "1,5", "1.299,99", "1’500", "2 1/2", "1½", "8.8E+01")]
    [1000.0, 1.5, 1299.99, 1500.0, 2.5, 1.5, 88.0]
    >>> number("1.234"), number("1.234", COMMA), number("1,234", COMMA), number("1,234", WHOLE)
    (1.234, 1234.0, 1.234, 1234.0)
    """
    if not (found := _IS_NUMBER(plain(text))):
        return None
    sign, digits, exponent = found.groups("")
    if "/" in digits or "⁄" in digits or not digits[-1].isdecimal():
        size = None if exponent else _fraction(digits)
        return -size if size and sign == "-" else size
    mark = _own_decimal(digits)
    if mark is None:
        mark = digits[-4] if exponent and _IS_IN_DOUBT(digits) else decimal
    whole, _, decimals = digits.replace("٫", POINT).partition(mark or "?")
    return float(f"{sign}{''.join(filter(str.isdecimal, whole))}.{decimals}0{exponent}")


def convention(numbers: Iterable[str], usual: str = POINT) -> Convention:
    """The decimal mark that most of a column's numbers show, or else the `usual` one.

    >>> convention(["1.299", "89,90"]), convention(["1.299", "89"], WHOLE)
    (Convention(decimal=',', doubtful=None), Convention(decimal='', doubtful='1.299'))
    """
    votes: collections.Counter[str] = collections.Counter()
    in_doubt = []
    for text in numbers:
        digits = found[2] if (found := _IS_NUMBER(plain(text))) and not found[3] else ""
        if _IS_IN_DOUBT(digits):
            in_doubt.append(digits)
        elif mark := _own_decimal(digits):
            votes[mark] += 1
    # One stray cell must not turn a whole column round.
    if votes and max(votes.values()) >= _LEAST_VOTES * len(in_doubt):
        return Convention(votes.most_common(1)[0][0])
    return Convention(usual, min(in_doubt, default=None))


def _own_decimal(digits: str) -> str | None:
    """The decimal mark that a number's own spelling implies, though it may have no decimals."""
    marks = [mark for mark in digits.replace("٫", POINT) if mark in MARKS]
    if not marks or _IS_IN_DOUBT(digits):
        return None
    is_grouping = marks.count(marks[-1]) > 1
    return MARKS[1 - MARKS.index(marks[-1])] if is_grouping else marks[-1]


def _fraction(digits: str) -> float | None:
    if not (found := _AS_FRACTION(digits)):
        return float(digits[:-1].strip() or 0) + unicodedata.numeric(digits[-1])
    whole, above, below = (int(part or 0) for part in found.groups())
    is_usual = below in _DENOMINATORS and above < below and math.gcd(above, below) == 1
    return whole + above / below if is_usual else None
