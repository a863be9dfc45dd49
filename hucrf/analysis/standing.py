"""Why one product ranks where it does for a query, or what removed it."""

from __future__ import annotations

import collections
from collections.abc import Sequence
from typing import Any

import numpy as np

from hucrf.errors import InputError
from hucrf.query import matchers as m
from hucrf.query.analysis import Analysis
from hucrf.query.ranking import PINNED, Clause, Plan
from hucrf.query.results import MAX_HITS
from hucrf.query.words import Word
from hucrf.ranking import candidates
from hucrf.tagger.searching import Searcher

_LEAST_PART = 0.005


def of(
    searcher: Searcher,
    analysis: Analysis,
    features: Plan,
    tests: Sequence[tuple[str, m.Matcher]],
    product: str,
) -> dict[str, Any]:
    """
    Args:
        searcher: That of the model.
        analysis: The query's.
        features: Its plan, not yet weighted.
        tests: What it requires, each in words.
        product: The id.

    Returns:
        Its `id`, `title` and `cells`, the steps that it was `removed_by`, its `rank`, and the
        `parts` of its score beside those of its `rival`, which is the first product or the second.
    """
    products, statistics = searcher.products, searcher.statistics
    record, plan = _record(products.ids, product.strip()), features.weighted(statistics.ranking)
    found: dict[str, Any] = {"id": products.ids[record], "title": products.titles[record]}
    found |= {"cells": _cells(searcher, record), "removed_by": [], "rank": None, "parts": []}
    if record not in statistics.sets.of(plan.all_required):
        failed = [step for step, matcher in tests if record not in statistics.sets.of(matcher)]
        return found | {"removed_by": failed}
    ranked = [own for own, _ in searcher.embedded.search(plan, MAX_HITS)[1]]
    rival = next((other for other in ranked if other != record), record)
    used = {(clause.matcher, clause.is_bm25) for clause in plan.clauses}
    groups = collections.defaultdict(list)
    for clause in features.clauses:
        if (clause.matcher, clause.is_bm25) in used:
            groups[_subject(analysis, clause)].append(clause)
    parts: list[dict[str, Any]] = []
    for subject, clauses in groups.items():
        scores = candidates.scores(searcher, plan._replace(clauses=clauses), [record, rival])
        weights = [statistics.ranking.get(name, name == PINNED) for name in scores]
        own, other = np.dot(weights, list(scores.values())).tolist()
        if max(own, other) >= _LEAST_PART:
            parts.append({"part": subject, "score": own, "rival": other})
    return found | {
        "rank": ranked.index(record) + 1 if record in ranked else None,
        "rival": {"id": products.ids[rival], "rank": ranked.index(rival) + 1},
        "parts": sorted(parts, key=lambda part: -abs(part["score"] - part["rival"])),
    }


def _record(ids: list[str], key: str) -> int:
    if key in ids:
        return ids.index(key)
    if found := [record for record, own in enumerate(ids) if own.casefold() == key.casefold()]:
        return found[0]
    raise InputError(f"the catalog has no product {key[:80]!r}; its ids are like {ids[0]!r}")


def _cells(searcher: Searcher, record: int) -> dict[str, Any]:
    """As hucrf read them, since a missing or misread cell is the commonest cause."""
    statistics, index = searcher.statistics, searcher.statistics.index
    found: dict[str, Any] = {field: [] for field in statistics.sources}
    for value in index.values_in(record).tolist():
        field = index.fields[index.arrays["value_fields"][value]]
        found.setdefault(field, []).append(index.values[value])
    for number, column in enumerate(statistics.columns):
        amount = float(statistics.amounts[number, record])
        if not (np.isnan(amount) or found[column.field]):
            found[column.field].append(f"{amount:.12g}")
    return found


def _subject(analysis: Analysis, clause: Clause) -> str:
    about = clause.about
    if isinstance(about, Word):
        word = analysis.corrected(analysis.text[about.start : about.end])
        is_clicked = "click" in clause.name or clause.name == "expansion"
        return f"clicks for `{word}`" if is_clicked else f"the word `{word}`"
    return about if isinstance(about, str) else str(about.filter)
