"""Learn a shop's own ranking, and keep it only if it is better on queries that were held back."""

from __future__ import annotations

import dataclasses
import math
import statistics
import zlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hucrf.evaluation import search
from hucrf.models.model import Model
from hucrf.query import click_memory
from hucrf.query.default_weights import TUNED_BM25_WEIGHTS
from hucrf.query.ranking import Plan
from hucrf.query.statistics import CatalogStatistics
from hucrf.ranking import candidates, listwise
from hucrf.ranking.candidates import Candidates, Example
from hucrf.tagger import Tagger
from hucrf.tagger.searching import Searcher

LEARNED, DEFAULT, TUNED = "learned", "default", "tuned_bm25"
FEWEST_QUERIES = 250  # With fewer, luck would too often decide the check.
_FOLDS, _MOST_IN_A_FOLD, _FEWEST_IN_A_FOLD = 4, 2000, 30
# How many standard errors better than the defaults another ranking must be. The learned one starts
# from the defaults and stays near them, so it risks less.
_MARGINS = {LEARNED: 1.0, TUNED: 2.0}


class Choice(NamedTuple):
    """`findings` has what was `kept`, and the `ndcg` of each ranking on so many `queries`."""

    statistics: CatalogStatistics
    findings: dict[str, Any]


class Fold(NamedTuple):
    """Some queries, with their plans by a searcher that remembers the clicks of all others.

    So no click leaks into its own features.
    """

    examples: list[Example]
    searcher: Searcher
    plans: list[Plan]

    @classmethod
    def of(cls, model: Model, examples: Sequence[Example], number: int) -> Fold:
        """Fold 0 has all the queries that the tagger never saw."""
        assert model.filters
        own = [e for e in examples if zlib.crc32(e.query.encode()) % _FOLDS == number]
        own = candidates.sample(own, _MOST_IN_A_FOLD)
        held = {example.query for example in own}
        others = remembering(model.filters, [e for e in examples if e.query not in held])
        searcher = Tagger(dataclasses.replace(model, filters=others))._searcher
        return cls(own, searcher, searcher.features(example.query for example in own))

    def candidates(self) -> Candidates:
        weights = self.searcher.statistics.ranking
        return candidates.collect(self.searcher, self.examples, self.plans, weights)

    def ndcg(self, weights: Mapping[str, float]) -> list[float]:
        hits = (
            self.searcher.embedded.search(p.weighted(weights), search.DEPTH) for p in self.plans
        )
        pairs = zip(hits, self.examples, strict=True)
        return [search.ndcg(dict(best), example.gains) for (_, best), example in pairs]


def choose(model: Model, examples: Sequence[Example]) -> Choice:
    """The model's catalog with the best of the learned ranking, the defaults and tuned BM25.

    One fold of the queries fits the weights, and another checks them.
    """
    searcher = Tagger(model)._searcher
    base, defaults = searcher.statistics, searcher.statistics.ranking
    fit = Fold.of(model, examples, 1).candidates() if len(examples) >= FEWEST_QUERIES else None
    if fit is None or len(fit.gains) < _FEWEST_IN_A_FOLD:
        return Choice(base, {"kept": DEFAULT, "queries": 0})
    check = Fold.of(model, examples, 0)
    if len(check.examples) < _FEWEST_IN_A_FOLD:
        return Choice(base, {"kept": DEFAULT, "queries": 0})
    # The other two are checked as they would be served, with no memory of any click.
    unaided = Fold(check.examples, searcher, searcher.features(e.query for e in check.examples))
    scores = {
        LEARNED: check.ndcg(listwise.fit(fit, defaults)),
        DEFAULT: unaided.ndcg(defaults),
        TUNED: unaided.ndcg(TUNED_BM25_WEIGHTS),
    }
    means = {name: statistics.fmean(own) for name, own in scores.items()}
    better = [n for n, margin in _MARGINS.items() if _is_better(scores[n], scores[DEFAULT], margin)]
    kept = max(better, key=means.__getitem__, default=DEFAULT)
    if kept == LEARNED:
        weights = listwise.fit(fit.joined(check.candidates()), defaults)
        base = dataclasses.replace(remembering(base, examples), ranking=weights)
    elif kept == TUNED:
        base = dataclasses.replace(base, ranking=TUNED_BM25_WEIGHTS)
    return Choice(base, {"kept": kept, "queries": len(check.examples), "ndcg": means})


def remembering(catalog: CatalogStatistics, examples: Sequence[Example]) -> CatalogStatistics:
    assert catalog.products
    clicks = ((example.query, example.gains) for example in examples)
    products = click_memory.remember(catalog.products, catalog.analyzer, clicks)
    return dataclasses.replace(catalog, products=products)


def _is_better(ours: Sequence[float], theirs: Sequence[float], margin: float) -> bool:
    differences = np.subtract(ours, theirs)
    return bool(differences.mean() > margin * differences.std(ddof=1) / math.sqrt(len(differences)))
