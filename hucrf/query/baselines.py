"""What a shop has without hucrf, as plans, so that all three run in the same engine."""

from __future__ import annotations

import itertools

from hucrf.query import matchers as m
from hucrf.query.ranking import Clause, Plan
from hucrf.query.statistics import CatalogStatistics
from hucrf.query.words import MAX_WORDS, Words

_FIELD, _EACH_WORD, _MISSPELLED, _PAIR = 0.5, 3.0, 3.0, 0.3


class Baselines:
    def __init__(self, statistics: CatalogStatistics) -> None:
        self._analyzer, self._words = statistics.analyzer, Words(statistics)

    def plain(self, text: str) -> Plan:
        """BM25 over all text."""
        phrases = self._phrases(self._terms(text), *self._words.fields)
        return _plan(text, [Clause("text", phrase, 1.0, True) for phrase in phrases])

    def tuned(self, text: str) -> Plan:
        """A day's work: BM25 on the title too, a reward for each word and pair found, and typos."""
        words, fields = self._terms(text), self._words.fields
        clauses = [Clause("text", p, _FIELD, True) for p in self._phrases(words, m.TITLE, *fields)]
        for terms in words:
            typed = (m.any_of(*self._phrases([(term,)], *fields)) for term in terms)
            near = (
                m.any_of(*self._phrases([(term, *self._words.typos(term))], *fields))
                for term in terms
            )
            clauses.append(Clause("word", m.AllOf(tuple(typed)), _EACH_WORD))
            clauses.append(Clause("similar word", m.AllOf(tuple(near)), _MISSPELLED))
        pairs = (m.Phrase(m.TEXT, first + second) for first, second in itertools.pairwise(words))
        return _plan(text, clauses + [Clause("pair", pair, _PAIR, True) for pair in pairs])

    def _terms(self, text: str) -> list[tuple[str, ...]]:
        words = [w for w in text.split()[:MAX_WORDS] if not self._analyzer.is_stop_word(w)]
        return list(filter(None, (tuple(self._analyzer.terms(word)[:MAX_WORDS]) for word in words)))

    def _phrases(self, words: list[tuple[str, ...]], *fields: str) -> list[m.Phrase]:
        return [m.Phrase(field, (term,)) for field in fields for terms in words for term in terms]


def _plan(text: str, clauses: list[Clause]) -> Plan:
    return Plan(text, [m.any_of(*(clause.matcher for clause in clauses))], clauses)
