"""Why words that match a value more likely mean something else."""

from __future__ import annotations

from collections.abc import Sequence

import regex

from hucrf.query import matchers as m
from hucrf.query.mentions import Mention
from hucrf.query.statistics import CatalogStatistics
from hucrf.text.tokenizer import UNSPACED

_IS_UNSPACED = regex.compile(rf"[{UNSPACED}]").match
# Alphabets with vowels, in which shoppers spell foreign names letter by letter.
_IS_SPELLED_OUT = regex.compile(r"[\p{Latin}\p{Cyrillic}\p{Greek}\P{L}]+").fullmatch
_IS_LATIN = regex.compile(r"[\p{Latin}\P{L}]+").fullmatch
_SHORTEST_TRANSLITERATED = 4


class Conflicts:
    """Threads may share it."""

    def __init__(self, statistics: CatalogStatistics, cue_words: set[str]) -> None:
        self._statistics, self._cue_words, cues = statistics, cue_words, statistics.cues
        self._units = set(cues["units"]) - set(cues["ordinary words"])
        self._prices = {column.field for column in statistics.columns if column.role == "price"}
        self._measured = {column.field for column in statistics.columns if column.unit}

    def of(self, text: str, mention: Mention, others: Sequence[Mention]) -> str:
        """The reason, or "" if there is none. `others` are all the mentions of the query."""
        typed, index = text[mention.start : mention.end], self._statistics.index
        before, after = text[: mention.start].split()[-1:], text[mention.end :].lower().split()[:1]
        is_sure = mention.is_whole and mention.confidence == 1 and mention.span_probability
        if mention.field in self._prices:
            return "a price is asked for as a range"
        if typed.lower() in self._cue_words and not is_sure:
            return "it is a cue word"
        if mention.field in self._measured and self._units.intersection(after):
            return "it has another unit"  # `500 watt` is no volume of 500.
        is_counted = not mention.is_whole and "".join(before).isdigit()
        if is_counted and all(index.values[value][0].isdigit() for value in mention.values):
            return "it has another number"  # The `year` of `9 year` is no part of `3-5 years`.
        if mention.confidence < 1 and self._is_other_word(typed, index.values[mention.values[0]]):
            return "it is spelled as a word of the catalog"  # `card` is not `Cardigans`.
        if not text.isascii() and _is_inside_a_word(text, mention, others):
            return "it is part of a longer word"
        is_respelled = mention.confidence < 1 and not typed.isascii()
        if is_respelled and self.is_foreign(typed, index.values[mention.values[0]]):
            return "it only sounds like a word of another script"
        return ""

    def is_foreign(self, typed: str, meant: str) -> bool:
        """Whether a word is in a script that this shop's text and queries give no reason to expect.

        Short words, and those written without vowels, sound like some Latin word by chance.
        """
        if _IS_LATIN(typed) or not _IS_LATIN(meant):
            return False
        if not _IS_SPELLED_OUT(typed):
            return True
        is_used = self._statistics.index.speller.has_other_scripts
        return not is_used and len(typed) < _SHORTEST_TRANSLITERATED

    def _is_other_word(self, typed: str, value: str) -> bool:
        statistics = self._statistics
        terms, sets = statistics.analyzer.terms(typed), statistics.sets
        is_known = any(sets.of(m.Phrase(f, tuple(terms))) for f in (m.TITLE, m.DESCRIPTION))
        return is_known and statistics.is_shop and terms[-1] not in statistics.analyzer.terms(value)


def _is_inside_a_word(text: str, mention: Mention, others: Sequence[Mention]) -> bool:
    """Without spaces, one character or a part of a value matches inside many unrelated words.

    `赤` is red in `赤帽子` and `赤い帽子`, where a value follows, but not in `赤ちゃん`.
    """
    is_slight = not mention.is_whole or mention.end - mention.start == 1
    if not (is_slight and _IS_UNSPACED(text, mention.start)):
        return False
    named = {n for o in others if o.is_whole and o is not mention for n in range(o.start, o.end)}

    def is_unexplained(place: int) -> bool:
        return place >= 0 and place not in named and bool(_IS_UNSPACED(text, place))

    # One character between two values is a particle or an ending.
    runs_on = is_unexplained(mention.end) and mention.end + 1 not in named
    return runs_on or (is_unexplained(mention.start - 1) and mention.start - 2 not in named)
