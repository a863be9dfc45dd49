"""A tagger's way to products: plans, and the engines that run them."""

from __future__ import annotations

import copy
import functools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hucrf.engines import embedded, fields, meilisearch, opensearch, solr
from hucrf.engines.remote import Remote
from hucrf.errors import InputError
from hucrf.query.analysis import Tag
from hucrf.query.planner import Planner
from hucrf.query.ranking import Plan
from hucrf.query.results import MAX_HITS, Hit, Results
from hucrf.query.statistics import CatalogStatistics


class Searcher:
    """Threads may share it. `folder` may hold the embedded engine's index."""

    def __init__(self, planner: Planner, tag: Tag, threshold: float, folder: Path | None) -> None:
        self._planner, self._tag, self._threshold = planner, tag, threshold
        self.statistics = planner.statistics
        self.products = fields.products_of(self.statistics)
        self.embedded = embedded.Engine(self.statistics, folder)
        self.engine = functools.cache(functools.partial(_engine, self.statistics))

    def with_planner(self, planner: Planner) -> Searcher:
        """It must be for the same catalog, since the index is shared."""
        other = copy.copy(self)
        other._planner = planner
        return other

    def features(self, texts: Iterable[str]) -> list[Plan]:
        """Plans whose clauses have yet to be weighted."""
        return self._planner.plan(texts, self._tag, self._threshold)

    def plans(self, texts: Iterable[str]) -> list[Plan]:
        return [plan.weighted(self.statistics.ranking) for plan in self.features(texts)]

    def search(self, texts: Iterable[str], top: int) -> list[Results]:
        if not isinstance(top, int) or not 0 <= top <= MAX_HITS:
            raise InputError(f"top must be from 0 to {MAX_HITS:,}, not {top!r}")
        return [self.results(plan, top) for plan in self.plans(texts)]

    def results(self, plan: Plan, top: int) -> Results:
        ids, titles = self.products.ids, self.products.titles
        total, best = self.embedded.search(plan, top)
        hits = [Hit(ids[record], round(score, 4), titles[record]) for record, score in best]
        return Results(plan.text, total, hits, list(plan.relaxed))

    def requests(self, texts: Iterable[str], engine: str) -> list[dict[str, Any]]:
        """For the index that `hucrf index` writes."""
        return list(map(self.engine(engine).request, self.plans(texts)))


def _engine(statistics: CatalogStatistics, name: str) -> Remote:
    if name == "solr":
        return solr.Engine(statistics)
    if name == "meilisearch":
        return meilisearch.Engine(statistics)
    return opensearch.Engine(statistics, legacy_bm25=name == "elasticsearch")
