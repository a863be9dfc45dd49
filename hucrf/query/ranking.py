"""A plan's clauses. A product's score is the sum of the weights of those that it matches."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from hucrf.query import matchers as m
from hucrf.query.policy import Decision
from hucrf.query.products import POPULARITY_BITS
from hucrf.query.statistics import CatalogStatistics
from hucrf.query.words import Word, Words

DEFAULT_WEIGHTS = {
    "title": 0.5,
    "text": 0.5,
    "description": 0.2,
    "word": 3.0,
    "similar word": 3.0,
    "number": 1.0,
    "pair": 0.3,
    "condition": 2.0,
    "column": 1.0,
    "whole value": 0.2,
    "popularity": 1.0,
}


class Clause(NamedTuple):
    """With `is_bm25`, the matcher is a phrase, and the weight is a factor on its BM25 score."""

    name: str
    matcher: m.Matcher
    weight: float
    is_bm25: bool = False


class Plan(NamedTuple):
    """A query for any engine.

    Attributes:
        text: The query as it was given.
        required: What every product must pass.
        clauses: What ranks those products.
        relaxed: The parts of the query that would have left too few products, and only rank.
    """

    text: str
    required: Sequence[m.Matcher]
    clauses: Sequence[Clause]
    relaxed: Sequence[str] = ()


class Ranker:
    def __init__(
        self,
        statistics: CatalogStatistics,
        words: Words,
        weights: Mapping[str, float] = DEFAULT_WEIGHTS,
    ) -> None:
        self._sets, self._words = statistics.sets, words
        self._weights = weights

    def clauses(self, decision: Decision) -> list[Clause]:
        """Each matcher once, and none that no product matches."""
        found = itertools.chain(
            *map(self._of_word, decision.words),
            self._of_pairs(decision.words),
            self._of_conditions(decision),
            self._of_popularity(),
        )
        weighted = (c._replace(weight=c.weight * self._weights[c.name]) for c in found)
        return [clause for clause in weighted if clause.weight and self._sets.of(clause.matcher)]

    def _of_word(self, word: Word) -> Iterator[Clause]:
        if word.is_stop_word:
            return
        for field in m.TEXT_FIELDS:
            forms = dict.fromkeys([word.terms, word.corrected])
            yield from (Clause(field, m.Phrase(field, form), 1, True) for form in forms)
            yield from (Clause(field, m.Phrase(field, form), 0.5, True) for form in word.joined)
        found = word.found_in(*self._words.fields)
        yield Clause("word", found, 1)
        if len(word.terms) > 1:
            yield Clause("number", m.Phrase(m.TEXT, word.terms[:1]), 1)
        similar = (m.Phrase(m.TEXT, (term,)) for term in self._words.similar(word.terms[0]))
        yield Clause("similar word", m.any_of(word.found_in(m.TEXT), *similar), 1)

    def _of_pairs(self, words: Sequence[Word]) -> Iterator[Clause]:
        for first, second in itertools.pairwise(words):
            yield Clause("pair", m.Phrase(m.TEXT, first.corrected + second.corrected), 1, True)

    def _of_conditions(self, decision: Decision) -> Iterator[Clause]:
        for weighed in decision.conditions:
            condition = weighed.condition
            yield Clause("condition", weighed.holds, weighed.probability)
            if not condition.filter.negated:
                yield Clause("column", condition.in_column, weighed.probability)
                yield Clause("whole value", condition.whole, weighed.probability)

    def _of_popularity(self) -> Iterator[Clause]:
        """The bits of a level add up to it, so no engine needs a function of a field."""
        for bit in range(POPULARITY_BITS):
            yield Clause("popularity", m.Popular(bit), 2**bit / 2**POPULARITY_BITS)
