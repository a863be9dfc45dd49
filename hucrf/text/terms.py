"""Text as the terms that a search index holds.

hucrf makes the terms itself, and engines only split them at spaces. So all engines agree, and the
number of products that a query will find is known before it is sent.
"""

from __future__ import annotations

import collections
import functools
import math
import threading
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import regex
import tantivy

from hucrf.text import cues, folding
from hucrf.text.cues import either
from hucrf.text.tokenizer import UNSPACED
from hucrf.text.units import MONEY

NO_LANGUAGE = "none"
# Those for which Tantivy has a stemmer and stop words. Of two that fit as well, the first is taken.
LANGUAGES = (
    *("english", "german", "french", "spanish", "portuguese", "italian", "dutch", "russian"),
    *("swedish", "danish", "norwegian", "finnish", "hungarian"),
)
# In these languages a title starts with what its product is. In the others that ends a phrase.
_HEAD_FIRST = ("french", "spanish", "portuguese", "italian", "russian")
_HEADS, _SHORTEST_HEAD, _JOINERS = 2, 3, ("and", "or", "und", "oder")
_ASIDE = regex.compile(r"(?<=\p{L}{3}\s\S*\p{L}{3})(?:\s*[(\[|]|,\s|\s[-–—]\s)")
_LONGEST_TERM, _CACHED_WORDS = 40, 200_000
# Titles have few stop words, but the foreign names in an English catalog have fewer.
_FEWEST_STOP_WORDS, _LEAST_STOP_WORD_SHARE = 3, 0.005
_HEAD_START = 1  # of English, since one foreign word is more often a name
_NUMBER = r"\d{1,3}(?:,\d{3})+(?![\d,])(?:\.\d+)?|\d+(?:[.,/]\d+)?"
_WORD = rf"[[\p{{L}}\p{{M}}]--[{UNSPACED}]]+(?:['’]\p{{L}}+)?|[{UNSPACED}]\p{{M}}*"
_IS_GROUPED = regex.compile(r"[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?").fullmatch
_IS_CYRILLIC = regex.compile(r"\p{Cyrillic}").match


class Token(NamedTuple):
    """A word, a number, or a number with its unit. Only the last has two terms."""

    start: int
    end: int
    terms: tuple[str, ...]


class Analyzer:
    """Threads may share it.

    >>> Analyzer("english", {"v": ["volt", "voltage", 1]}).terms("Men's 18V Drills 2x4 1,250.50")
    ['men', '18', 'volt', 'drill', '2', 'x', '4', '1250.5']
    """

    def __init__(self, language: str, units: Mapping[str, Sequence]) -> None:
        names = {word: unit[0] for word, unit in units.items() if unit[1] != MONEY}
        self._units = names | {"''": "inch"}
        unit = rf"[\s-]?(?P<unit>{either(self._units)})(?!\p{{L}})"
        pattern = rf"(?P<number>{_NUMBER})(?:{unit})?|(?P<word>{_WORD})"
        self._pattern = regex.compile(pattern, regex.IGNORECASE | regex.VERSION1)
        self._stem = _filter(language, "stemmer")
        self._without_stop_words = _filter(language, "stopword")
        self._lock = threading.Lock()  # Tantivy's analyzers refuse a second thread.
        self._terms_of = functools.lru_cache(_CACHED_WORDS)(self._work_out)
        self.is_stop_word = functools.lru_cache(_CACHED_WORDS)(self._is_stop_word)
        self.is_head_first = language in _HEAD_FIRST
        self.joins_nouns = language not in (*_HEAD_FIRST, "english", NO_LANGUAGE)

    def tokens(self, text: str) -> list[Token]:
        matches = self._pattern.finditer(text)
        found = (Token(m.start(), m.end(), self._terms_of(m.groups(""))) for m in matches)
        return [token for token in found if token.terms]

    def terms(self, text: str) -> list[str]:
        if text.isascii() and text.isalpha():  # one word, for which the pattern is slow
            return list(self._terms_of(("", "", text)))
        return [term for groups in self._pattern.findall(text) for term in self._terms_of(groups)]

    def heads(self, title: str) -> list[str]:
        """The terms by which a title names its product, with the one that says most last.

        They end its first phrase, or in some languages they start it.

        >>> Analyzer("english", {}).heads("Acme 18 V Cordless Drill with 2 Batteries (Red)")
        ['cordless', 'drill']
        """
        words: list[str] = []
        for number, unit, word in self._pattern.findall(_ASIDE.split(title, maxsplit=1)[0]):
            is_joiner = word.lower() in _JOINERS
            if len(words) > 1 and word and not is_joiner and self.is_stop_word(word):
                break
            if len(word) >= _SHORTEST_HEAD and not is_joiner:
                words += self._terms_of((number, unit, word))
        return words[:_HEADS][::-1] if self.is_head_first else words[-_HEADS:]

    def _is_stop_word(self, word: str) -> bool:
        with self._lock:
            return word.isalpha() and not self._without_stop_words.analyze(word.lower())

    def _work_out(self, groups: tuple[str, str, str]) -> tuple[str, ...]:
        number, unit, word = (group[:_LONGEST_TERM] for group in groups)
        if number:
            number = number.replace(",", "" if _IS_GROUPED(number) else ".")
            number = number.rstrip("0").rstrip(".") if "." in number else number
            name = self._units.get(" ".join(unit.lower().split()), unit)
            return (number, *self._stemmed(name.replace(" ", ""))) if unit else (number,)
        return self._stemmed(word)

    def _stemmed(self, word: str) -> tuple[str, ...]:
        if word.isascii() and word.isalpha():  # Folding would only change its case.
            with self._lock:
                return tuple(self._stem.analyze(word.lower()))
        # Accents go first, so that `cafe` finds `café`. But Russian endings need their `й`.
        (folded,) = folding.fold_all([word])
        with self._lock:
            stems = self._stem.analyze(folded if folded.isascii() else word.lower())
        return tuple("".join(stem.split()) for stem in folding.fold_all(stems) if stem)


def language_of(texts: Sequence[str]) -> str:
    """The language whose stop words these texts use most.

    Short values have next to none. Then the usual words of catalogs decide, such as colours.

    >>> language_of(["Jacke mit Kapuze für Damen und Herren", "Hose aus Leder"])
    'german'
    """
    words = [word for text in texts for word in text.split()]
    if 4 * sum(map(bool, map(_IS_CYRILLIC, words))) > len(words):
        return "russian"
    # With a capital, or at the edge of a text, a stop word is more often a name or a unit.
    counts = collections.Counter(w for text in texts for w in text.split()[1:-1] if w.islower())
    used = {
        language: counts.keys() - set(_filter(language, "stopword").analyze(" ".join(counts)))
        for language in LANGUAGES
    }
    # The logarithm keeps one frequent abbreviation from outweighing several real words.
    best = max(used, key=lambda language: sum(math.log1p(counts[w]) for w in used[language]))
    share = sum(counts[word] for word in used[best]) / max(len(words), 1)
    is_shown = len(used[best]) >= _FEWEST_STOP_WORDS and share >= _LEAST_STOP_WORD_SHARE
    if is_shown:
        return best
    present = {word.lower() for word in words}
    usual = {
        name: len(present.intersection(cues.built_in(name).get("catalog words", ())))
        for name in cues.LOCALES
    }
    return max(usual, key=lambda name: usual[name] + _HEAD_START * (name == "english"))


def _filter(language: str, kind: str) -> tantivy.TextAnalyzer:
    builder = tantivy.TextAnalyzerBuilder(tantivy.Tokenizer.whitespace())
    if language != NO_LANGUAGE:
        builder = builder.filter(getattr(tantivy.Filter, kind)(language))
    return builder.build()
