"""From queries to plans and to parses. Both come from the same analysis and the same decision."""

from __future__ import annotations

import copy
import dataclasses
import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from hucrf.data.records import Tagged
from hucrf.query import overruling
from hucrf.query.analysis import Analysis, QueryAnalyzer, Tag
from hucrf.query.categories import Categories
from hucrf.query.conditions import Condition, Producers
from hucrf.query.mentions import Mention, is_apart
from hucrf.query.negations import Place
from hucrf.query.orders import Order
from hucrf.query.overrides import Overrides
from hucrf.query.policy import Decision, Policy, Requirement
from hucrf.query.ranking import Features, Plan
from hucrf.query.results import Filter, Parsed, Sort
from hucrf.query.rulebook import Rulebook, Ruling
from hucrf.query.statistics import CatalogStatistics
from hucrf.query.words import Word, Words

if TYPE_CHECKING:
    from hucrf.features.vectors import WordVectors

_Used = Filter | Word | Order | Place | Ruling  # a part of the text that is no keyword


class Planner:
    """Threads may share it. Conditions under a `threshold` of probability only rank."""

    def __init__(self, statistics: CatalogStatistics, vectors: WordVectors | None = None) -> None:
        self.statistics = statistics
        self._analyzer, self._words = QueryAnalyzer(statistics), Words(statistics, vectors)
        self._producers = Producers(statistics, self._analyzer.conflicts)
        self.policy = Policy(statistics, self._words)
        self._categories = Categories(statistics, self._words)
        self._features = Features(statistics, self._words)
        self.rulebook: Rulebook | None = None

    def with_overrides(self, overrides: Overrides | None) -> Planner:
        """A planner that shares all else with this one."""
        other = copy.copy(self)
        other.rulebook = Rulebook(overrides, self.statistics) if overrides else None
        return other

    def decide(
        self, texts: Iterable[str], tag: Tag, threshold: float, needs_words: bool = True
    ) -> Iterator[tuple[Analysis, Decision]]:
        """A parse does not always need the query's words, which take long to look up."""
        for analysis in self._analyzer.analyse(texts, tag, self.rulebook):
            conditions, words = self._producers.conditions(analysis), None
            if self._categories.slot:
                words = self._words.of(analysis)
                conditions += self._categories.conditions(_describing(words, conditions, analysis))
            imposed = overruling.requirements(analysis.rulings) if analysis.rulings else []
            decision = self.policy.decide(conditions, threshold, imposed)
            # In a parse, words bear only on whether a value is a filter, and on what is ruled out.
            if needs_words or decision.safe or analysis.negations:
                words = self._words.of(analysis) if words is None else words
                decision = self.policy.with_words(decision, words)
            yield analysis, decision

    def is_cue(self, text: str) -> bool:
        """Whether it has only words such as `not` and `for`, which name nothing."""
        is_stop_word, cues = self.statistics.analyzer.is_stop_word, self._analyzer.cue_words
        return all(word in cues or is_stop_word(word) for word in text.lower().split())

    def mentions(self, results: Sequence[Tagged]) -> Iterator[tuple[list[Mention], bool]]:
        """The mentions that each query's spans lead to, and whether the query has a negation."""
        for found in self._analyzer.read(results):
            conflict = functools.partial(self._analyzer.conflicts.of, found.text)
            kept = [m for m in found.mentions if not conflict(m, found.mentions)]
            yield kept, bool(found.negations or found.free_of)

    def plan(self, texts: Iterable[str], tag: Tag, threshold: float) -> list[Plan]:
        """Their clauses have yet to be `weighted`."""
        return [self.plan_of(*pair) for pair in self.decide(texts, tag, threshold)]

    def parse(self, texts: Iterable[str], tag: Tag, threshold: float) -> list[Parsed]:
        return [self.parse_of(*p) for p in self.decide(texts, tag, threshold, needs_words=False)]

    def parse_of(self, analysis: Analysis, decision: Decision) -> Parsed:
        if not (decision.conditions or decision.excluded or analysis.has_cues):
            keywords = analysis.corrected(" ".join(_words_in(analysis.text)))
            return Parsed(analysis.typed.text, analysis.typed.spans, keywords, [], [])
        chosen, conjunctions = self.policy.filters(decision), self.statistics.cues["and"]
        return _parsed(analysis, decision, chosen, self._sort(analysis), conjunctions)

    def requirements(
        self, analysis: Analysis, decision: Decision
    ) -> tuple[list[Requirement], list[Requirement]]:
        """What search requires, and what it relaxes."""
        required, relaxed = self.policy.requirements(decision)
        if analysis.order and analysis.order.column is not None:
            required = self.policy.for_a_sort(decision, required)
        return required, relaxed

    def _sort(self, analysis: Analysis) -> Sort | None:
        if not (order := analysis.order) or order.column is None:
            return None
        field = self.statistics.columns[order.column].field
        return Sort(field, order.descending, *map(analysis.as_typed, order[:2]))

    def plan_of(self, analysis: Analysis, decision: Decision) -> Plan:
        required, relaxed = self.requirements(analysis, decision)
        unmet = [part for requirement in relaxed for part in _typed(analysis, requirement)]
        order, sort = analysis.order, None
        if order and order.column is not None:
            sort = order.column, order.descending
        elif order:
            unmet.append(analysis.text[order.start : order.end])
        plan = Plan(
            analysis.typed.text,
            [self.statistics.sets.simplified(requirement.matcher) for requirement in required],
            self._features.of(decision),
            list(dict.fromkeys(unmet)),
            sort,
            [word.corrected for word in decision.words if not word.is_stop_word],
        )
        products = self.statistics.products
        record = products.with_id(_without_ignored(analysis).strip()) if products else None
        if record is None and not analysis.rulings:
            return plan
        return overruling.in_tiers(plan, analysis.rulings, decision, record)


def _describing(words: list[Word], conditions: list[Condition], analysis: Analysis) -> list[Word]:
    """The words that say what is wanted: not those of limits, negations and overrides."""
    spent: list[_Used] = [c.filter for c in conditions if c.is_stated and not c.conflict]
    spent += [ruling for ruling in analysis.rulings if ruling.reads]
    return [word for word in words if is_apart(word, spent) and not word.is_negated]


def _without_ignored(analysis: Analysis) -> str:
    return analysis.typed.text if analysis.cuts else analysis.text


def _typed(analysis: Analysis, requirement: Requirement) -> list[str]:
    places: list[Filter | Word] = [
        *(condition.filter for condition in requirement.conditions),
        *requirement.words,
    ]
    return [analysis.text[place.start : place.end] for place in places]


def _parsed(
    analysis: Analysis,
    decision: Decision,
    chosen: Sequence[Condition],
    sort: Sort | None,
    conjunctions: Sequence[str],
) -> Parsed:
    filters = [condition.filter for condition in chosen]
    named = {c.filter.field for c in decision.conditions if not c.condition.is_predicted}
    boosts = [
        c
        for c in decision.conditions
        if c.condition not in chosen and not (c.condition.is_predicted and c.filter.field in named)
    ]
    # As keywords, `without zinc` would find what is not wanted, and `under $1` nothing.
    spent: list[_Used] = [c.filter for c in boosts if c.filter.negated or c in decision.stated]
    spent += [*decision.excluded, *filter(None, [analysis.order])]
    spent += [found.negator for found in analysis.ranges if found.negator]
    spent += [ruling for ruling in analysis.rulings if ruling.rule.is_replaced]
    used = sorted([*filters, *spent], key=lambda found: found.start)
    keywords = _keywords(analysis, used, conjunctions)

    def as_typed(found: Filter) -> Filter:
        start, end = map(analysis.as_typed, (found.start, found.end))
        return dataclasses.replace(found, start=start, end=end) if analysis.cuts else found

    more_filters, more_boosts = overruling.filters(analysis.rulings)
    # `red red jacket` has each of its conditions once.
    own_filters = _distinct([*filters, *more_filters])
    own_boosts = _distinct([*own_filters, *more_boosts, *(c.filter for c in boosts)])
    return Parsed(
        analysis.typed.text,
        analysis.typed.spans,
        keywords,
        list(map(as_typed, own_filters)),
        list(map(as_typed, own_boosts[len(own_filters) :])),
        sort,
    )


def _distinct(filters: Sequence[Filter]) -> list[Filter]:
    first: dict[tuple[object, ...], Filter] = {}
    for found in filters:
        wanted = *(found.values or ()), *(found.range or {}).items()
        first.setdefault((found.field, found.negated, frozenset(wanted)), found)
    return list(first.values())


def _keywords(analysis: Analysis, used: Sequence[_Used], conjunctions: Sequence[str]) -> str:
    text = analysis.text
    edges = [0, *(edge for found in used for edge in (found.start, found.end)), len(text)]
    pieces = [text[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True)]
    # The `and` of `over $20 and under $100` goes with the filters that it joins.
    pieces[1:-1] = [
        piece for piece in pieces[1:-1] if piece.strip(" ,").lower() not in conjunctions
    ]
    rest = _words_in(" ".join(pieces))
    if used and rest and isinstance(used[-1], Filter) and _is_begun(text, used[-1]):
        rest.pop()
    left = (r for r in analysis.rulings if is_apart(r, [own for own in used if own is not r]))
    synonyms = (synonym for ruling in left for synonym in ruling.rule.synonyms)
    return " ".join([analysis.corrected(" ".join(rest)), *synonyms]).strip()


def _words_in(text: str) -> list[str]:
    """Without the punctuation that stands alone."""
    return [word for word in text.split() if word.isalnum() or any(map(str.isalnum, word))]


def _is_begun(text: str, last: Filter) -> bool:
    """Whether the query ends in the first letters of the value's next word, as `halden b` does."""
    said, begun = text[last.start : last.end].lower(), text[last.end :].lower().split()
    whole = f"{said} {''.join(begun)}"
    return len(begun) == 1 and any(value.lower().startswith(whole) for value in last.values or ())
