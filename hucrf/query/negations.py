"""Cues that rule something out: `without gluten` before it, and `gluten free` after it."""

from __future__ import annotations

import re
from typing import NamedTuple

from hucrf.matching.speller import Speller
from hucrf.text.cues import Cues, either

_SHORTEST_STEM, _REACH = 3, 6


class Place(NamedTuple):
    start: int
    end: int


class NegationCues:
    """Threads may share it."""

    def __init__(self, cues: Cues, speller: Speller) -> None:
        def words(name: str) -> str:
            return either(cues.get(name, ()))

        # A minus before a digit is a sign.
        before = rf"(?<!\w)(?!(?:{words('no negation')})\b)(?:{words('not')})(?:\s|-(?!\d))+"
        before += rf"(?:(?:{words('after a negation')})\s+)*"
        self._before = re.compile(rf"{before}|(?<!\S)-(?=[^\W\d])", re.IGNORECASE).finditer
        after = rf"(?<=\w)(?:[\s‑-](?:{words('free of')})|-(?:{words('free of as ending')}))(?!\w)"
        after += rf"(?!\s+(?:{words('free of charge')})\b)"
        self._after = re.compile(after, re.IGNORECASE).finditer
        negators = rf"(?<!\w)(?!(?:{words('no negation')})\b)(?:{words('not before a verb')})"
        self._loose = re.compile(rf"(?:{negators}|\b\w+n['’]t)\s", re.IGNORECASE).finditer
        self._is_plain = re.compile(rf"(?:{words('not')})\s", re.IGNORECASE).fullmatch
        ending = rf"(\w{{{_SHORTEST_STEM},}}?)(?:{words('free of as ending')})"
        self._with_ending, self._speller = re.compile(ending, re.IGNORECASE).fullmatch, speller

    def before(self, text: str) -> list[Place]:
        return [Place(*found.span()) for found in self._before(text)]

    def after(self, text: str) -> list[Place]:
        return [Place(*found.span()) for found in self._after(text)]

    def loosely_before(self, text: str, start: int) -> tuple[Place, bool] | None:
        """The last negating word a little before `start`, and whether it negates a verb."""
        found = [*self._loose(text, 0, start)][-1:]
        if not found or len(text[found[0].end() : start].split()) > _REACH:
            return None
        return Place(*found[0].span()), not self._is_plain(found[0][0])

    def stem_length(self, word: str) -> int:
        """3 for `eggless`, if the catalog has `egg`. 0 for `cordless`, if it has that word too."""
        if not (found := self._with_ending(word)):
            return 0
        numbers = self._speller.numbers([found[1], word])
        has_stem, has_word = (numbers >= 0) & (self._speller.arrays["catalog_counts"][numbers] > 0)
        return len(found[1]) if has_stem and not has_word else 0
