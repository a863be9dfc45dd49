"""For each query, the products that an engine returns first, with the value of every feature."""

from __future__ import annotations

import heapq
import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.query import matchers as m
from hucrf.query.ranking import PINNED, Clause, Plan
from hucrf.tagger.searching import Searcher

if TYPE_CHECKING:
    from jaxtyping import Bool, Float, Int

SIZE = 64  # candidates for each query
_K1, _B = 1.2, 0.75  # BM25's constants in every engine


class Example(NamedTuple):
    """A query, how much each of its products is wanted, and how much it counts in the loss."""

    query: str
    gains: Mapping[int, float]
    weight: float = 1.0


def sample(examples: Sequence[Example], most: int) -> list[Example]:
    """The choice follows from each query's text, so a few more clicks leave it nearly as it was."""
    return heapq.nsmallest(most, examples, lambda example: zlib.crc32(example.query.encode()))


class Candidates(NamedTuple):
    """
    Attributes:
        names: Those of the features.
        features: What each adds to a product's score at a weight of 1.
        gains: How much each product is wanted.
        real: False for the padding of a query that has fewer products.
        weights: How much each query counts.
    """

    names: list[str]
    features: Float[np.ndarray, "queries SIZE features"]
    gains: Float[np.ndarray, "queries SIZE"]
    real: Bool[np.ndarray, "queries SIZE"]
    weights: Float[np.ndarray, " queries"]

    def only(self, is_kept: Callable[[str], bool]) -> Candidates:
        """With the features of some names."""
        kept = [number for number, name in enumerate(self.names) if is_kept(name)]
        return self._replace(names=[self.names[n] for n in kept], features=self.features[..., kept])

    def joined(self, other: Candidates) -> Candidates:
        """The queries of both, with the features of either."""
        names = sorted({*self.names, *other.names})
        features = [np.zeros((*own.gains.shape, len(names)), np.float32) for own in (self, other)]
        for widened, own in zip(features, (self, other), strict=True):
            widened[..., [names.index(name) for name in own.names]] = own.features
        rest = map(np.concatenate, zip(self[2:], other[2:], strict=True))
        return Candidates(names, np.concatenate(features), *rest)


def collect(
    searcher: Searcher,
    examples: Sequence[Example],
    plans: Sequence[Plan],
    weights: Mapping[str, float],
) -> Candidates:
    """The first products of each example's plan, which is not yet weighted, under some weights.

    A wanted product that is not among them is not added, since it would teach that matching less
    of the query is better. A query with no wanted candidate is left out.
    """
    rows, wanted, kept = [], [], []
    for example, plan in zip(examples, plans, strict=True):
        records = [
            record for record, _ in searcher.embedded.search(plan.weighted(weights), SIZE)[1]
        ]
        if any(own := [example.gains.get(record, 0.0) for record in records]):
            rows.append(scores(searcher, plan, records))
            wanted.append(own)
            kept.append(example.weight)
    names = sorted({name for row in rows for name in row} - {PINNED})
    found = Candidates(
        names,
        np.zeros((len(rows), SIZE, len(names)), np.float32),
        np.zeros((len(rows), SIZE), np.float32),
        np.zeros((len(rows), SIZE), bool),
        np.array(kept, np.float32),
    )
    for query, (row, own) in enumerate(zip(rows, wanted, strict=True)):
        found.gains[query, : len(own)], found.real[query, : len(own)] = own, True
        for number, name in enumerate(names):
            found.features[query, : len(own), number] = row.get(name, 0)
    return found


def scores(
    searcher: Searcher, plan: Plan, records: Sequence[int]
) -> dict[str, Float[np.ndarray, " N"]]:
    """What the plan's clauses of each name add to the scores of some products."""
    found: dict[str, np.ndarray] = {}
    matched: dict[tuple[m.Matcher, bool], np.ndarray] = {}
    for clause in plan.clauses:
        if (key := (clause.matcher, clause.is_bm25)) not in matched:
            matched[key] = _score(searcher, clause, np.array(records))
        found[clause.name] = found.get(clause.name, 0) + clause.weight * matched[key]
    return found


def _score(searcher: Searcher, clause: Clause, records: Int[np.ndarray, " N"]) -> np.ndarray:
    sets, products, phrase = searcher.statistics.sets, searcher.products, clause.matcher
    if not (clause.is_bm25 and isinstance(phrase, m.Phrase)):
        return np.array(list(map(sets.of(phrase).__contains__, records.tolist())), np.float32)
    owners, lengths = (
        products.with_phrase(phrase.field, phrase.terms),
        products.lengths(phrase.field),
    )
    counts = owners.searchsorted(records, "right") - owners.searchsorted(records)
    having = (len(sets.of(m.Phrase(phrase.field, (term,)))) for term in phrase.terms)
    rarity = sum(math.log1p((len(lengths) - count + 0.5) / (count + 0.5)) for count in having)
    return rarity * counts / (counts + _K1 * (1 - _B + _B * lengths[records]))
