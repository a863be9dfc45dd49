"""A plan's clauses. A product's score is the sum of the weights of those that it matches.

A clause's weight is the product of a factor, which the query decides, and of the model's weight for
the clause's name. So scores are linear in the model's weights, and those can be fitted to clicks.
"""

from __future__ import annotations

import collections
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from pyroaring import FrozenBitMap

from hucrf.query import matchers as m
from hucrf.query.evidence import Weighed
from hucrf.query.policy import Decision
from hucrf.query.products import POPULARITY_BITS
from hucrf.query.statistics import CatalogStatistics
from hucrf.query.words import Word, Words

MAX_LEAVES = 500  # of all clauses together; engines refuse a request of over 1,024
_LEAST_WEIGHT = 0.001
# Such a clause has no weight to learn. One tier outweighs all the other clauses together.
PINNED, _TIER = "pinned", 1000.0
ORDER, POPULARITY = "the order of the words", "popularity"


class Clause(NamedTuple):
    """With `is_bm25`, the matcher is a phrase, and the weight is a factor on its BM25 score.

    `about` is the word or the condition that it comes from, or else says in words what does.
    """

    name: str
    matcher: m.Matcher
    weight: float = 1.0
    is_bm25: bool = False
    about: Word | Weighed | str = ""


Tiers = Sequence[tuple[m.Matcher, str]]  # each with its reason


class Plan(NamedTuple):
    """A query for any engine.

    Attributes:
        text: The query as it was given.
        required: What every product must pass.
        clauses: What ranks those products.
        relaxed: The parts of the query that would have left too few products, and only rank.
        sort: The amount column that orders them before their scores do, and whether downwards.
        words: The terms of each word that ranks, for an engine that cannot run the clauses.
    """

    text: str
    required: Sequence[m.Matcher]
    clauses: Sequence[Clause]
    relaxed: Sequence[str] = ()
    sort: tuple[int, bool] | None = None
    words: Sequence[tuple[str, ...]] = ()

    @property
    def all_required(self) -> m.Matcher:
        """The one matcher that a product must pass to be returned."""
        return m.AllOf(tuple(self.required))

    def in_tiers(self, pinned: Tiers, boosted: Tiers, buried: m.Matcher = m.NOTHING) -> Plan:
        """The same plan with some products first, the earlier ones before the later, and some last.

        Those that are pinned come whatever it requires.
        """
        clauses: list[Clause] = []
        if buried != m.NOTHING:
            clauses.append(Clause(PINNED, m.Not(buried), _TIER, about="no override buries it"))
            boosted = [(m.AllOf((matcher, m.Not(buried))), why) for matcher, why in boosted]
        for tiers in (boosted, pinned):
            step = _TIER
            if tiers is pinned:  # One place among the pins outweighs all boosts.
                step += sum(clause.weight for clause in clauses)
            for number, (matcher, why) in enumerate(reversed(tiers), 1):
                clauses.append(Clause(PINNED, matcher, number * step, about=why))
        either = m.any_of(*(matcher for matcher, _ in pinned), self.all_required)
        required = [either] if pinned else self.required
        return self._replace(required=required, clauses=[*reversed(clauses), *self.clauses])

    def weighted(self, weights: Mapping[str, float]) -> Plan:
        """One clause for each matcher. Of more than an engine takes, the lightest are left out."""
        groups = collections.defaultdict(list)
        for clause in self.clauses:
            default = 1 if clause.name == PINNED else 0
            if weight := clause.weight * weights.get(clause.name, default):
                groups[clause.matcher, clause.is_bm25].append(clause._replace(weight=weight))
        merged = [own[0]._replace(weight=sum(c.weight for c in own)) for own in groups.values()]
        merged.sort(key=lambda clause: -clause.weight)
        totals = itertools.accumulate(m.leaves(clause.matcher) for clause in merged)
        pairs = zip(merged, totals, strict=True)
        kept = [c for c, total in pairs if total <= MAX_LEAVES and c.weight >= _LEAST_WEIGHT]
        return self._replace(clauses=kept)


class Features:
    """Threads may share it."""

    def __init__(self, statistics: CatalogStatistics, words: Words) -> None:
        self._sets, self._words, self._products = statistics.sets, words, statistics.products
        lengths = (word for word, unit in statistics.cues["units"].items() if unit[1] == "length")
        self._lengths = sorted({statistics.analyzer.terms(f"1 {word}")[-1] for word in lengths})

    def of(self, decision: Decision) -> list[Clause]:
        """The clauses that some product matches, with their factors in place of weights."""
        content = [word for word in decision.words if not word.is_stop_word] or decision.words
        found: list[tuple[Word | Weighed | str, Iterator[Clause]]] = [
            *((word, self._of_word(word, 1 / len(content))) for word in content),
            *((word, self._of_clicks(word)) for word in content),
            (ORDER, self._of_order(decision.words)),
            *((condition, self._of_condition(condition)) for condition in decision.conditions),
            (POPULARITY, self._of_popularity()),
        ]
        # Clauses that match the same products get the same matcher, and so become one.
        first: dict[FrozenBitMap, m.Matcher] = {}
        clauses = []
        for about, own in found:
            for name, matcher, factor, is_bm25, _ in own:
                if factor and (products := self._sets.of(matcher)):
                    if not is_bm25 and products not in first:
                        first[products] = self._sets.simplified(matcher)
                    kept = matcher if is_bm25 else first[products]
                    clauses.append(Clause(name, kept, factor, is_bm25, about))
        return clauses

    def _of_word(self, word: Word, share: float) -> Iterator[Clause]:
        """`share` is the word's part of the query. With few words, each one matters more."""
        # A compound stands for two words, and is a form of each.
        forms = dict.fromkeys(word.joined, 0.5) | dict.fromkeys([word.terms, word.corrected], 1.0)
        for field in (m.TITLE, m.TEXT, m.DESCRIPTION, m.CLICKED):
            for terms, factor in forms.items():
                yield Clause(f"BM25 of {field}", m.Phrase(field, terms), factor, True)
        yield Clause("mean BM25 of title", m.Phrase(m.TITLE, word.corrected), share, True)
        found = word.found_in(*self._words.fields)
        yield Clause("word", found)
        yield Clause("share of words", found, share)
        yield Clause("rare word", found, self._rarity(found))
        yield Clause("word in title", word.found_in(m.TITLE))
        yield Clause("word near head", word.found_in(m.HEAD))
        if word.terms[0][0].isdigit():
            yield Clause("number", m.Phrase(m.TEXT, word.terms[:1]))
            yield Clause("number with unit", found, len(word.terms) > 1)
        similar = (m.Phrase(m.TEXT, (term,)) for term in self._words.similar(word))
        yield Clause("similar word", m.any_of(word.found_in(m.TEXT), *similar))
        if word.near is not None:
            near = {m.Phrase(m.TEXT, terms): cosine for terms, cosine in word.near}
            yield Clause("word or near meaning", m.any_of(word.found_in(m.TEXT), *near))
            for phrase, cosine in near.items():
                yield Clause("near meaning", m.AllOf((phrase, m.Not(found))), cosine)

    def _rarity(self, matcher: m.Matcher) -> float:
        """From 0 for what every product has, to 1 for what one has."""
        size = len(self._sets.all) + 1
        return math.log(size / max(len(self._sets.of(matcher)), 1)) / math.log(size)

    def _of_clicks(self, word: Word) -> Iterator[Clause]:
        if not (self._products and self._products.has_field(m.CLICKED)):
            return
        importance = self._products.importance(word.corrected[0])
        in_title = m.Phrase(m.TITLE, word.corrected)
        yield Clause("important word", word.found_in(*self._words.fields), importance**2)
        yield Clause("BM25 of important word", in_title, importance**2, True)
        yield Clause("word was clicked", word.found_in(m.CLICKED))
        # A word needs other words only so far as the products that it leads to lack it.
        for term, gain in self._products.expansions(word.corrected[0]):
            yield Clause("expansion", m.Phrase(m.TITLE, (term,)), gain * (1 - importance))

    def _of_order(self, words: Sequence[Word]) -> Iterator[Clause]:
        for first, second in itertools.pairwise(words):
            pair = first.corrected + second.corrected
            yield Clause("BM25 of pair", m.Phrase(m.TEXT, pair), 1, True)
            yield Clause("pair in title", m.Phrase(m.TITLE, pair))
            yield Clause("pair was clicked", m.Phrase(m.CLICKED, pair))
        for word in self._words.head(words):
            yield Clause("head is head", word.is_head)
        for first, times, second in zip(words, words[1:], words[2:], strict=False):
            if times.terms == ("x",) and first.terms[0][0].isdigit():
                yield Clause("dimensions", self._dimensions(first.terms, second.terms[0]))

    def _dimensions(self, first: tuple[str, ...], second: str) -> m.Matcher:
        """`2x4` is also `2 in. x 4 in.`"""
        firsts = [first, first[:1], *((*first, unit) for unit in self._lengths)]
        phrases = (m.Phrase(m.TEXT, (*terms, "x", second)) for terms in firsts)
        return m.any_of(*filter(self._sets.of, phrases))

    def _of_condition(self, weighed: Weighed) -> Iterator[Clause]:
        condition, probability = weighed.condition, weighed.probability
        if condition.is_predicted:
            yield Clause("category", condition.in_column, probability)
        elif condition.is_stated or condition.filter.range:
            yield Clause("amount or negation", weighed.holds, probability)
            exact = condition.denied if condition.filter.negated else condition.whole
            yield Clause("whole value", exact, probability)
        else:
            trust = 0.0 if weighed.doubt else probability * (1 - weighed.loss) ** 2
            yield Clause("condition", weighed.holds, trust)
            yield Clause("condition in column", condition.in_column, trust)
            yield Clause("whole value", condition.whole, trust)
            yield Clause(f"column {condition.filter.field}", condition.in_column, probability)

    def _of_popularity(self) -> Iterator[Clause]:
        """The bits of a level add up to it, so no engine needs a function of a field."""
        for bit in range(POPULARITY_BITS):
            factor = 2**bit / 2**POPULARITY_BITS
            yield Clause("popularity", m.Popular("popularity", bit), factor)
            yield Clause("click popularity", m.Popular("click_popularity", bit), factor)
