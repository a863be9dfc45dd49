"""What the values of each slot are like: how tidy its column is, and which values are a family."""

from __future__ import annotations

import bisect
import functools
import itertools
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Indel

from hucrf.matching.index import ValueIndex
from hucrf.matching.kinds import ALIAS
from hucrf.query.mentions import marks_of
from hucrf.query.record_sets import RecordSets
from hucrf.schema import headers
from hucrf.text import folding

MAX_FAMILY = 1000  # A phrase that more values hold is an ordinary word, and names no family.
_CACHE_SIZE, _CACHED_FAMILIES = 20_000, 5000
_LETTER_MEETS_DIGIT = re.compile(r"(?<=\d)(?=[^\W\d])|(?<=[^\W\d])(?=\d)")
# A list of tags has several values for each record, many different ones, and among them the values
# of other columns.
_LIST_LENGTH, _FEWEST_TAGS, _MIXED_SHARE = 1.5, 50, 0.1
_TITLES_FOR_A_SAY, _PRIOR_TITLES = 10, 100
_OPEN_SHARE, _FEWEST_TO_BE_OPEN = 0.1, 20


class Profile(NamedTuple):
    """
    Attributes:
        filled: The share of records that have a value.
        named: The share of its values that the record's title repeats.
        denied: The share of titles that name one of its values while the cell has another.
        is_category: Whether it says what kind of thing a product is.
        is_tags: Whether it lists whatever came to a seller's mind. Such a list is never complete.
        is_open: Whether it has too many different values to have been picked from a list.
    """

    filled: float
    named: float = 0.0
    denied: float = 0.0
    is_category: bool = False
    is_tags: bool = False
    is_open: bool = False


class Slots:
    """Threads may share it. `sources` has the columns of each slot."""

    def __init__(
        self, index: ValueIndex, sets: RecordSets, sources: Mapping[str, Mapping], is_shop: bool
    ) -> None:
        self._index, self._sets, self._sources, self._is_shop = index, sets, sources, is_shop
        self.profile, self._listing = functools.cache(self._profile), functools.cache(self._list)
        self.family = functools.lru_cache(_CACHED_FAMILIES)(self._family)
        self.holding = functools.lru_cache(_CACHE_SIZE)(self._holding)
        self._phrase_in = functools.lru_cache(_CACHE_SIZE)(phrase_in)

    def _family(
        self, field: str, numbers: tuple[int, ...], is_whole: bool, typed: str
    ) -> tuple[str, tuple[str, ...]]:
        """The phrase that a mention stands for, and its values, the likeliest first.

        In a shop, `ThinkPad` also means `ThinkPad T14` and `Lenovo ThinkPad X1`. Elsewhere, `York`
        does not mean `New York`.
        """
        named = [self._index.values[number] for number in numbers]
        phrase = self._phrase_in(named[0], typed, is_whole)
        values = tuple(dict.fromkeys([*named, *self.holding(field, phrase)]))
        marks = marks_of(typed)
        return phrase, tuple(v for v in values if marks and marks_of(v) == marks) or values

    def is_just(self, value: str, phrase: str) -> bool:
        return self._phrase_in(value, "", True) == phrase

    def trails(self, value: str, phrase: str) -> bool:
        """Whether the phrase comes after the value's name. One word before it may be the brand."""
        before, _, after = f" {self._phrase_in(value, '', True)} ".partition(f" {phrase} ")
        return len(before.split()) > bool(after.split())

    def _holding(self, field: str, phrase: str) -> tuple[str, ...]:
        """Phrases match as the catalog spells them, so `Laptops` does not take `Laptop Bags`."""
        if not (phrase and self._is_shop):
            return ()
        (values, text, starts), found = self._listing(field), dict[str, None]()
        place = text.find(f" {phrase} ")
        while place >= 0 and len(found) <= MAX_FAMILY:
            found[values[bisect.bisect(starts, place) - 1]] = None
            place = text.find(f" {phrase} ", place + 1)
        return tuple(found) if len(found) <= MAX_FAMILY else ()

    def _list(self, field: str) -> tuple[list[str], str, list[int]]:
        values = [value for value, _ in self._index.commonest(field, len(self._index.values))]
        lines = [f" {phrase} \n" for phrase in _spelled(values)]
        return values, "".join(lines), list(itertools.accumulate(map(len, lines), initial=0))

    def _profile(self, field: str) -> Profile:
        index, records = self._index, len(self._sets.filled(field))
        if field not in index.fields:
            return Profile(records / index.size)
        arrays, number = index.arrays, index.fields.index(field)
        counts = arrays["value_counts"][arrays["value_fields"] == number]
        cells, is_whole = max(int(counts.sum()), 1), arrays["entry_kinds"] <= ALIAS
        own = is_whole & (arrays["entry_fields"] == number)
        shared = own & np.isin(arrays["entry_keys"], arrays["entry_keys"][is_whole & ~own])
        is_mixed = arrays["entry_records"][shared].sum() >= _MIXED_SHARE * cells
        are_many = cells >= _LIST_LENGTH * records and len(counts) >= _FEWEST_TAGS
        is_named_so = cells > records and any(map(headers.is_tags, self._sources[field]))
        # Each value has an equal say, or one that is also a common word would decide.
        uses, hits = arrays["entry_title_uses"][own], arrays["entry_title_hits"][own]
        say = np.minimum(uses, _TITLES_FOR_A_SAY)
        denied = (say * (1 - hits / np.maximum(uses, 1))).sum() / (say.sum() + _PRIOR_TITLES)
        return Profile(
            filled=records / index.size,
            named=min(float(arrays["entry_title_hits"][own].sum()) / cells, 1),
            denied=float(denied),
            is_category=any(map(headers.is_category, self._sources[field])),
            is_tags=bool(is_named_so or (self._is_shop and are_many and is_mixed)),
            is_open=len(counts) > max(_OPEN_SHARE * records, _FEWEST_TO_BE_OPEN),
        )


def phrase_in(value: str, typed: str, is_whole: bool) -> str:
    """The part of a value that some typed words stand for.

    >>> phrase_in("Women's Dresses", "dress", False), phrase_in("Core i7", "core i7", True)
    ('dresses', 'core i 7')
    """
    whole, typed = _spelled([value, typed])
    words, size = whole.split(), typed.count(" ") + 1
    if is_whole or size >= len(words):
        return whole
    parts = (" ".join(words[n : n + size]) for n in range(len(words) - size + 1))
    return max(parts, key=lambda part: Indel.normalized_similarity(part, typed))


def _spelled(texts: Sequence[str]) -> list[str]:
    return _LETTER_MEETS_DIGIT.sub(" ", "\n".join(folding.fold_all(texts))).split("\n")
