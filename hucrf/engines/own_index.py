"""A parsed query for an index that the user made from the catalog's own columns.

The customer's text only ever becomes a JSON string, and never syntax.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from hucrf.errors import InputError
from hucrf.query.results import Filter, Parsed
from hucrf.schema.columns import ID

if TYPE_CHECKING:
    from hucrf.query.statistics import CatalogStatistics

# For each field, the engine's names for it, each with the separator of its several values.
Names = Mapping[str, Mapping[str, str]]
KEYWORDS = "keywords"
_BOOST = 2.0  # what a sure boost adds to a score, about as much as a common word does under BM25
# Engines refuse a request with over 1,024 clauses, and each term makes one for each field.
_MOST_CLAUSES, _MOST_TERMS, _FIELDS_ASSUMED = 900, 32, 64
_TERM = re.compile(r"[^\W\d_\u0e00-\u0eff\u3040-\u9fff]+|\d+|\w")
_LARGEST_INTEGER = 2**31 - 1


def sort_by(name: str, descending: bool) -> list[Any]:
    """Products with no amount come last, and the score breaks ties."""
    return [{name: {"order": "desc" if descending else "asc", "missing": "_last"}}, "_score"]


def names(statistics: CatalogStatistics | None, renamed: Mapping[str, str]) -> Names:
    """The catalog's own column names, except where the engine has others, listed with commas."""
    columns = dict(statistics.sources) if statistics else {}
    if statistics and statistics.products and (ids := statistics.products.schema.first(ID)):
        columns.setdefault(ids.name, {ids.name: ""})  # Overrides may name products.
    if unknown := sorted(renamed.keys() - {*columns, KEYWORDS}):
        known = ", ".join([*sorted(columns), KEYWORDS])
        raise InputError(f"there is no field {unknown[0]!r} to rename; the fields are {known}")
    found = dict(columns)
    for field, listed in renamed.items():
        separator = next(iter(columns.get(field, {}).values()), "")
        found[field] = {name.strip(): separator for name in listed.split(",") if name.strip()}
        if not found[field]:
            raise InputError(f"the field {field} needs a name, as in {field}={field}.keyword")
    return found


def opensearch(
    parsed: Parsed, names: Names, statistics: CatalogStatistics | None
) -> dict[str, Any]:
    """The body of a search request, which Elasticsearch takes too."""
    on_sale = sales(names, statistics)

    def condition(found: Filter) -> dict[str, Any]:
        kind, wanted = ("terms", found.values) if found.range is None else ("range", found.range)
        if found.range and statistics:
            wanted = _within_integers(found.field, found.range, statistics)
        clauses: list[Any] = [{kind: {name: wanted}} for name in names[found.field]]
        if found.range and (sale := on_sale.get(next(iter(names[found.field])))):
            reduced = {"range": {sale: {"gt": 0}}}
            clauses = [
                {"bool": {"filter": [reduced, {"range": {sale: wanted}}]}},
                {"bool": {"must_not": [reduced], "filter": clauses[:1]}},
            ]
        clause = clauses[0] if len(clauses) == 1 else {"bool": {"should": clauses}}
        return {"bool": {"must_not": [clause]}} if found.negated else clause

    where = {"fields": list(names[KEYWORDS])} if KEYWORDS in names else {}
    products = statistics.products if statistics else None
    all_fields = len(products.schema.columns) if products else _FIELDS_ASSUMED
    keywords = _first_terms(parsed.keywords, len(names.get(KEYWORDS, ())) or 2 * all_fields)
    # If the index drops every keyword as a stop word, the filters alone decide.
    options = {"lenient": True, "zero_terms_query": "all"}
    words = [{"multi_match": {"query": keywords, **where, **options}}] if keywords else []
    are_required = words and (statistics is None or _needs_keywords(parsed, statistics))
    boosts = [
        {"constant_score": {"filter": condition(f), "boost": round(_BOOST * f.probability, 3)}}
        for f in parsed.boosts
    ]
    clauses = {
        "must": words if are_required else [{"match_all": {}}],
        "filter": list(map(condition, parsed.filters)),
        "should": boosts if are_required else boosts + words,
    }
    body: dict[str, Any] = {
        "query": {"bool": {k: listed for k, listed in clauses.items() if listed}}
    }
    if parsed.sort:
        body["sort"] = sort_by(next(iter(names[parsed.sort.field])), parsed.sort.descending)
    return body


def sales(names: Names, statistics: CatalogStatistics | None) -> dict[str, str]:
    """For the column of regular prices, that of the sale prices that stand in for them.

    A user who renames the first alone is taken to have one field with the price that is paid.
    """
    found = {}
    for column in statistics.columns if statistics else ():
        own, sale = next(iter(names[column.field])), next(iter(names.get(column.sale, ())), "")
        if sale and (own == column.name or sale != column.sale):
            found[own] = sale
    return found


def _first_terms(keywords: str, fields: int) -> str:
    most = min(max(_MOST_CLAUSES // fields, 1), _MOST_TERMS)
    beyond = next(itertools.islice(_TERM.finditer(keywords), most, None), None)
    return keywords[: beyond.start()].rstrip() if beyond else keywords


def _within_integers(
    field: str, bounds: Mapping[str, float], statistics: CatalogStatistics
) -> dict[str, float]:
    """An integer field refuses a larger bound. If no amount is so large, this is the same."""
    own = [column.field == field for column in statistics.columns]
    if (
        max(bounds.values()) <= _LARGEST_INTEGER
        or (statistics.amounts[own] >= _LARGEST_INTEGER).any()
    ):
        return dict(bounds)
    return {side: min(bound, _LARGEST_INTEGER) for side, bound in bounds.items()}


def _needs_keywords(parsed: Parsed, statistics: CatalogStatistics) -> bool:
    """Whether a record must hold a keyword, beside passing the filters.

    It must not if that would empty the page, as `movies by` or an unlisted model number would.
    """
    from hucrf.matching import cooccurrence

    words, products = parsed.keywords.split()[:_MOST_TERMS], statistics.products
    if parsed.filters and products and not products.names_kinds:
        return False
    for found in parsed.filters:
        numbers = {} if found.negated else statistics.sets.numbers.get(found.field, {})
        values = [numbers[value] for value in found.values or () if value in numbers]
        having, lacking = cooccurrence.shared(statistics.index, values, words)
        if not (having or (lacking and not values)):
            return False
    return True
