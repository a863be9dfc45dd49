"""What changes for a log of queries when one model takes the place of another."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from hucrf.evaluation.search import DEPTH
from hucrf.query.results import Parsed, Results
from hucrf.tagger import Tagger

_AT_ONCE, _FAR_MORE = 500, 1.5


def compare(new: Tagger, old: Tagger, counts: Mapping[str, float]) -> dict[str, Any]:
    """A query has changed if its filters, its first product or the ten on its first page have.

    So has one that finds far more or fewer products. The order of the other nine does not count.

    Args:
        new: The model that is to go live.
        old: The one that it replaces.
        counts: How often each query was searched, the most frequent first.

    Returns:
        The number of `queries`; those that are `changed`, in the same order; their share of the
        searches; and that of the queries that had products and are `emptied`.
    """
    texts, changed = list(counts), []
    for start in range(0, len(texts), _AT_ONCE):
        part = texts[start : start + _AT_ONCE]
        sides = [zip(t.search(part, DEPTH), t.parse(part), strict=True) for t in (old, new)]
        for text, before, after in zip(part, *sides, strict=True):
            if differences := dict(_differences(*before, *after)):
                totals = [before[0].total, after[0].total]
                changed.append(
                    {"text": text, "count": counts[text], "total": totals, **differences}
                )
    searches = sum(counts.values())
    emptied = [case for case in changed if case["total"][0] and not case["total"][1]]
    return {
        "queries": len(texts),
        "changed_share": sum(case["count"] for case in changed) / searches,
        "emptied_share": sum(case["count"] for case in emptied) / searches,
        "changed": changed,
    }


def _differences(
    before: Results, parsed_before: Parsed, after: Results, parsed_after: Parsed
) -> Iterator[tuple[str, Any]]:
    """Each pair has the old and then the new."""
    parses = parsed_before.filters, parsed_after.filters
    wanted = [
        {(f.field, f.negated, frozenset(f.values or (f.range or {}).items())) for f in own}
        for own in parses
    ]
    if wanted[0] != wanted[1]:
        yield "filters", [list(map(str, own)) for own in parses]
    fewer, more = sorted([before.total, after.total])
    if more > _FAR_MORE * fewer:
        yield "total", [before.total, after.total]
    pages = [{hit.id: hit.title for hit in results.hits} for results in (before, after)]
    firsts = [next(({"id": k, "title": v} for k, v in page.items()), None) for page in pages]
    if [*pages[0]][:1] != [*pages[1]][:1]:
        yield "first", firsts
    if pages[0].keys() != pages[1].keys():
        yield "left", [key for key in pages[0] if key not in pages[1]]
        yield "entered", [key for key in pages[1] if key not in pages[0]]
