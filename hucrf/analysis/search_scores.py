"""A model's search beside plain and tuned BM25, on judgements or on clicks."""

from __future__ import annotations

import itertools
import logging
import statistics
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from hucrf.evaluation import search
from hucrf.query.baselines import Baselines
from hucrf.query.ranking import Plan
from hucrf.tagger import Tagger

log = logging.getLogger(__name__)

MAX_QUERIES, _WORST_CASES = 5000, 20
OURS, PLAIN, TUNED = "hucrf", "plain_bm25", "tuned_bm25"


class _Outcome(NamedTuple):
    ndcg: float
    hiding: bool
    first: str


def score(tagger: Tagger, gains: Mapping[str, Mapping[int, float]]) -> dict[str, Any]:
    """Run all three systems in the embedded engine.

    Args:
        tagger: A model with products.
        gains: For each query, how much each record is wanted. Some gain must be above 0.

    Returns:
        The number of `queries`; for each of the `systems`, its `ndcg` at 10 and its share of
        queries `hiding`; hucrf's paired differences `against` each other system; and the `worst`
        cases, where it falls furthest behind tuned BM25.
    """
    if len(gains) > MAX_QUERIES:
        log.info("searching for the first %d of %d queries", MAX_QUERIES, len(gains))
    searcher, texts = tagger._searcher, list(itertools.islice(gains, MAX_QUERIES))
    baselines, sets = Baselines(searcher.statistics), searcher.statistics.sets

    def outcome(plan: Plan) -> _Outcome:
        ranked = [record for record, _ in searcher.embedded.search(plan, search.DEPTH)[1]]
        returned, own = sets.of(plan.all_required), gains[plan.text]
        first = searcher.products.titles[ranked[0]] if ranked else ""
        return _Outcome(search.ndcg(ranked, own), search.hides(returned, own), first)

    plans = {
        OURS: searcher.plans(texts),
        TUNED: map(baselines.tuned, texts),
        PLAIN: map(baselines.plain, texts),
    }
    outcomes = {system: list(map(outcome, own)) for system, own in plans.items()}
    figures = {
        system: {name: [getattr(found, name) for found in own] for name in ("ndcg", "hiding")}
        for system, own in outcomes.items()
    }
    return {
        "queries": len(texts),
        "systems": {
            system: {name: statistics.fmean(listed) for name, listed in own.items()}
            for system, own in figures.items()
        },
        "against": {
            system: {
                name: search.paired(figures[OURS][name], listed) for name, listed in own.items()
            }
            for system, own in figures.items()
            if system != OURS
        },
        "worst": _worst(texts, outcomes[OURS], outcomes[TUNED]),
    }


def _worst(
    texts: Sequence[str], ours: Sequence[_Outcome], tuned: Sequence[_Outcome]
) -> list[dict[str, Any]]:
    losses = {
        number: (other.ndcg - own.ndcg) + (own.hiding > other.hiding) / 2
        for number, (own, other) in enumerate(zip(ours, tuned, strict=True))
    }
    return [
        {"text": texts[number], OURS: ours[number]._asdict(), TUNED: tuned[number]._asdict()}
        for number in sorted(losses, key=lambda number: -losses[number])[:_WORST_CASES]
        if losses[number] > 0
    ]
