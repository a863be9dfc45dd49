"""How good filters are, by clicks alone: a good one keeps what people clicked, and little else."""

from __future__ import annotations

import collections
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from pyroaring import FrozenBitMap

from hucrf.evaluation.search import HIDING_SHARE
from hucrf.query.policy import Decision, Policy, as_filter
from hucrf.query.record_sets import RecordSets
from hucrf.query.results import Filter, Parsed

THRESHOLDS = (0.3, 0.5, 0.6, 0.7, 0.8, 0.9)
_WORST_CASES = 20


class _Outcome(NamedTuple):
    clicks: float
    kept: float
    removed: float  # the share of the catalog


def losses(
    decided: Iterable[tuple[Decision, Mapping[int, float]]], policy: Policy, sets: RecordSets
) -> dict[str, list[int]]:
    """For each kind of requirement, how many queries have one, and for how many it hides clicks.

    A click on a product that has nothing to do with its query is a stray one, and does not count.
    """
    counts: dict[str, list[int]] = collections.defaultdict(lambda: [0, 0])
    for decision, clicked in decided:
        related = sets.of(policy.subject(decision))
        clicked = {record: count for record, count in clicked.items() if record in related}
        tests = [
            (r.kind, r.matcher) for r in policy.requirements(decision)[0] if r.kind is not None
        ]
        tests += [
            (as_filter(c.filter.field), c.in_column)
            for c in policy.filters(decision)
            if not c.is_stated
        ]
        for kind, matcher in tests if clicked else ():
            lost = sum(count for record, count in clicked.items() if record not in sets.of(matcher))
            counts[kind][0] += 1
            counts[kind][1] += lost > HIDING_SHARE * sum(clicked.values())
    return dict(counts)


def score(
    parse: Callable[[float], Sequence[Parsed]],
    clicks: Sequence[Mapping[int, float]],
    sets: RecordSets,
    threshold: float,
) -> dict[str, Any]:
    """Score the filters of some clicked queries.

    Args:
        parse: Parses the queries at a threshold.
        clicks: For each query, the clicks on each record.
        sets: The catalog that those records are numbered in.
        threshold: The one for the totals, the fields and the worst cases.

    Returns:
        `queries`; the shares `filtered`, `clicks_kept` and `catalog_removed`, where the last two
        count only filtered queries; the same `by_field` and `by_threshold`; and the `worst` cases.
    """

    def outcome(filters: Sequence[Filter], clicked: Mapping[int, float]) -> _Outcome:
        passing = FrozenBitMap.intersection(sets.all, *map(sets.passing, filters))
        kept = sum(count for record, count in clicked.items() if record in passing)
        return _Outcome(sum(clicked.values()), kept, 1 - len(passing) / len(sets.all))

    def summary(outcomes: Sequence[_Outcome]) -> dict[str, float | None]:
        total = sum(found.clicks for found in outcomes)
        return {
            "filtered": len(outcomes) / max(len(clicks), 1),
            "clicks_kept": sum(found.kept for found in outcomes) / total if total else None,
            "catalog_removed": statistics.fmean(o.removed for o in outcomes) if outcomes else None,
        }

    by_threshold, by_field, filtered = [], collections.defaultdict(list), []
    for tried in sorted({*THRESHOLDS, threshold}):
        pairs = [(p, clicked) for p, clicked in zip(parse(tried), clicks, strict=True) if p.filters]
        outcomes = [outcome(parsed.filters, clicked) for parsed, clicked in pairs]
        by_threshold.append({"threshold": tried, **summary(outcomes)})
        if tried == threshold:
            filtered = list(zip(pairs, outcomes, strict=True))
    for (parsed, clicked), _ in filtered:
        for field in {found.field for found in parsed.filters}:
            by_field[field].append(
                outcome([f for f in parsed.filters if f.field == field], clicked)
            )
    losses = sorted(filtered, key=lambda pair: pair[1].kept - pair[1].clicks)[:_WORST_CASES]
    return {
        "queries": len(clicks),
        "threshold": threshold,
        **summary([found for _, found in filtered]),
        "by_field": {field: summary(by_field[field]) for field in sorted(by_field)},
        "by_threshold": by_threshold,
        "worst": [
            {
                "text": parsed.text,
                "filters": "; ".join(map(str, parsed.filters)),
                "clicks": round(found.clicks, 2),
                "clicks_lost": round(found.clicks - found.kept, 2),
            }
            for (parsed, _), found in losses
            if found.kept < found.clicks
        ],
    }
