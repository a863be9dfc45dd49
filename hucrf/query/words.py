"""The words of a query as terms of the index, each with the other ways that products write it."""

from __future__ import annotations

import bisect
import functools
import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import OSA

from hucrf.query import matchers as m
from hucrf.query.analysis import MAX_CHARACTERS, Analysis
from hucrf.query.meanings import Meanings, Near
from hucrf.query.mentions import is_apart
from hucrf.query.negations import Place
from hucrf.query.rulebook import Ruling
from hucrf.query.statistics import CatalogStatistics

if TYPE_CHECKING:
    from hucrf.features.vectors import WordVectors

MAX_WORDS = 16  # of a query; the rest do not rank
# The lengths from which a word may be one edit and two edits off, as in `fuzziness: AUTO:5,9`.
_ONE_EDIT, _TWO_EDITS, _MOST_TRIED, _MOST_SIMILAR = 5, 9, 50, 4
_SHORTEST_ENDING, _MOST_COMPOUNDS = 4, 12
_LENIENCE = 2  # letters that a term counts as longer if no product has it
_SHORTEST_PREFIX, _CACHE_SIZE = 3, 20_000


class Word(NamedTuple):
    """
    Attributes:
        start, end: Its place in the analysed text.
        terms: It as typed. A number with its unit has two.
        corrected: It as corrected, which is mostly the same.
        joined: The terms that it makes with a neighbour: `barstool` for either word of `bar stool`.
            Also its two parts, the compounds that end in it, and an override's synonyms.
        is_stop_word: Whether it says nothing by itself, as `with` does.
        near: The catalog's terms of a near meaning, each with its cosine; None with no vectors.
        is_negated: Whether it is ruled out. Its place then starts with the negating cue.
        is_exact: Whether an override forbids taking it for a typo.
    """

    start: int
    end: int
    terms: tuple[str, ...]
    corrected: tuple[str, ...]
    joined: tuple[tuple[str, ...], ...]
    is_stop_word: bool
    near: Near | None
    is_negated: bool = False
    is_exact: bool = False

    @property
    def is_head(self) -> m.Matcher:
        """What a product passes if its title names it by this word."""
        forms = (self.terms, self.corrected, *self.joined)
        return m.any_of(*(m.Phrase(m.HEAD, (*terms, m.END)) for terms in forms))

    def found_in(self, *fields: str) -> m.Matcher:
        return _in_any((self.terms, self.corrected, *self.joined), fields)


@functools.lru_cache(_CACHE_SIZE)
def _in_any(forms: tuple[tuple[str, ...], ...], fields: tuple[str, ...]) -> m.Matcher:
    return m.any_of(*(m.Phrase(field, terms) for field in fields for terms in forms))


class Words:
    """Threads may share it."""

    def __init__(self, statistics: CatalogStatistics, vectors: WordVectors | None = None) -> None:
        self._meanings = Meanings(statistics, vectors) if vectors and statistics.products else None
        self._analyzer, self._products = statistics.analyzer, statistics.products
        self._sets, self._is_shop = statistics.sets, statistics.is_shop and bool(self._products)
        self._parted = functools.lru_cache(_CACHE_SIZE)(self._part)
        self._compounds = functools.lru_cache(_CACHE_SIZE)(self._ending_in)
        self._similar_to = functools.lru_cache(_CACHE_SIZE)(self._similar)
        has_descriptions = bool(self._products and self._products.has_field(m.DESCRIPTION))
        self.fields = (m.TEXT, m.DESCRIPTION) if has_descriptions else (m.TEXT,)

    def of(self, analysis: Analysis) -> list[Word]:
        tokens = self._analyzer.tokens(analysis.text[:MAX_CHARACTERS])[:MAX_WORDS]
        typed = [analysis.text[token.start : token.end] for token in tokens]
        joined = [(), *map(self._joined, typed, typed[1:]), ()]
        words = []
        for number, (token, text) in enumerate(zip(tokens, typed, strict=True)):
            spelling = analysis.corrections.get(text, text)
            with_before, with_after = joined[number : number + 2]
            compounds = tuple(filter(None, (with_before, with_after, self._parted(text))))
            compounds += self._compounds(token.terms[0])
            near = self._meanings.near(spelling.lower()) if self._meanings else None
            corrected = tuple(self._analyzer.terms(spelling)) if spelling != text else ()
            if len(token.terms) == 1 and not (corrected or self._size(token.terms[0])):
                corrected = self._similar_to(token.terms[0])[:1]
            is_stop_word = self._analyzer.is_stop_word(text)
            words.append(Word(*token, corrected or token.terms, compounds, is_stop_word, near))
        if analysis.rulings:
            words = [self._overruled(word, analysis.rulings) for word in words]
        spent = [found.negator for found in analysis.ranges if found.negator]
        spent += [Place(*analysis.order[:2])] if analysis.order else []
        words = [word for word in words if is_apart(word, spent)] if spent else words
        for end, start in analysis.negations.items() if self._is_shop else ():
            words = self._negating(words, start, end)
        return words

    def similar(self, word: Word) -> tuple[str, ...]:
        """The terms that it may be a typo of."""
        return () if word.is_exact else self._similar_to(word.terms[0])

    def _overruled(self, word: Word, rulings: Sequence[Ruling]) -> Word:
        own = [ruling for ruling in rulings if not is_apart(word, [ruling])]
        if any(ruling.is_exact for ruling in own):
            word = word._replace(corrected=word.terms, joined=(), is_exact=True)
        texts = (text for ruling in own for text in ruling.rule.synonyms)
        synonyms = [tuple(terms) for terms in map(self._analyzer.terms, texts) if terms]
        if synonyms and any(ruling.rule.is_replaced for ruling in own):
            word = word._replace(terms=synonyms[0], corrected=synonyms[0], joined=(), near=None)
        return word._replace(joined=(*word.joined, *synonyms))

    def _negating(self, words: list[Word], start: int, end: int) -> list[Word]:
        """Rule out the word after a cue, unless products say it so, as with `no drill blinds`."""
        place = next((n for n, word in enumerate(words) if word.start == end), None)
        if place is None or words[place].is_stop_word or not words[place].terms[0].isalpha():
            return words
        before, word = [w for w in words[:place] if w.end <= start], words[place]
        cue = tuple(term for own in words[len(before) : place] for term in own.terms)
        if cue and self._sets.of(_in_any((cue + word.corrected,), self.fields)):
            return words
        return [*before, word._replace(start=start, is_negated=True), *words[place + 1 :]]

    def head(self, words: Sequence[Word]) -> list[Word]:
        """The word that names the product, if any: `battery` in `drill battery for acme`."""
        phrase = itertools.dropwhile(lambda word: word.is_stop_word, words)
        first = itertools.takewhile(lambda word: not word.is_stop_word, phrase)
        named = [w for w in first if w.corrected[0].isalpha() and len(w.corrected[0]) > 1]
        return named[:1] if self._analyzer.is_head_first else named[-1:]

    def _joined(self, first: str, second: str) -> tuple[str, ...]:
        terms = tuple(self._analyzer.terms(first + second)) if (first + second).isalpha() else ()
        return terms if len(terms) == 1 and self._sets.of(m.Phrase(m.TEXT, terms)) else ()

    def _part(self, word: str) -> tuple[str, ...]:
        """`bar stool` for `barstool`: the two words that most titles write in its place."""
        cuts = range(1, len(word) - _SHORTEST_PREFIX + 1) if word.isalpha() else ()
        known, terms = self._products.numbers if self._products else {}, self._analyzer.terms
        sizes = {}
        for cut in cuts[:_MOST_TRIED]:
            # Few beginnings are terms, so the ends of most need no stemming.
            if all(term in known for term in terms(word[:cut])):
                pair = (*terms(word[:cut]), *terms(word[cut:]))
                if all(term in known for term in pair):
                    sizes[pair] = len(self._sets.of(_in_any((pair,), self.fields)))
        return max(sizes, key=sizes.__getitem__) if any(sizes.values()) else ()

    def _ending_in(self, term: str) -> tuple[tuple[str, ...], ...]:
        """`Regenjacke` for `Jacke`. In English, that is tried only for an unknown word."""
        if len(term) < _SHORTEST_ENDING or (self._size(term) and not self._analyzer.joins_nouns):
            return ()
        found = [other[::-1] for other in _starting(self._backwards, term[::-1])[:_MOST_TRIED]]
        longer = [other for other in found if len(other) >= len(term) + _SHORTEST_PREFIX]
        return tuple(
            (other,) for other in sorted(longer, key=self._size, reverse=True)[:_MOST_COMPOUNDS]
        )

    def typos(self, term: str, lenience: int = 0) -> list[str]:
        """The other terms that have the same first letter, and are an edit or two away."""
        length = len(term) + lenience
        edits = (length >= _ONE_EDIT) + (length >= _TWO_EDITS)
        candidates = _starting(self._vocabulary, term[0]) if edits and term.isalpha() else []
        near = process.extract(
            term, candidates, scorer=OSA.distance, score_cutoff=edits, limit=_MOST_TRIED
        )
        return [other for other, distance, _ in near if distance]

    def _similar(self, term: str) -> tuple[str, ...]:
        """The commonest of its typos. A term that no product has may also have been cut short."""
        found = self.typos(term) or self.typos(term, 0 if self._size(term) else _LENIENCE)
        if not (found or self._size(term)) and term.isalpha() and len(term) >= _SHORTEST_PREFIX:
            found = _starting(self._vocabulary, term)[:_MOST_TRIED]
        return tuple(sorted(found, key=self._size, reverse=True)[:_MOST_SIMILAR])

    def _size(self, term: str) -> int:
        return len(self._sets.of(_in_any(((term,),), self.fields)))

    @functools.cached_property
    def _backwards(self) -> list[str]:
        return sorted(term[::-1] for term in self._vocabulary)

    @functools.cached_property
    def _vocabulary(self) -> list[str]:
        """Without the terms that only clicked queries have, which are often typos themselves."""
        if self._products is None:
            return []
        used = np.flatnonzero(np.bincount(self._products.arrays[f"{m.TEXT}_terms"]))
        return sorted(filter(str.isalpha, map(self._products.terms.__getitem__, used.tolist())))


def _starting(terms: list[str], prefix: str) -> list[str]:
    """The longer ones of some sorted terms that start so."""
    first, stop = (bisect.bisect(terms, prefix + end) for end in ("", "\U0010ffff"))
    return terms[first:stop]
