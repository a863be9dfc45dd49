"""A parsed query in the language of a search engine or a database.

The customer's text only ever becomes a JSON string or a bound parameter, and never syntax.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from hucrf.errors import InputError
from hucrf.filters.results import SIGNS, Filter, Parsed

# For each field, the engine's names for it, each with the separator of its several values.
Names = Mapping[str, Mapping[str, str]]
KEYWORDS = "keywords"
_BOOST = 2.0  # what a sure boost adds to a score, about as much as a common word does under BM25


def names(columns: Names, renamed: Mapping[str, str]) -> Names:
    """The catalog's own column names, except where the engine has others, listed with commas."""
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


def opensearch(parsed: Parsed, names: Names, needs_keywords: bool) -> dict[str, Any]:
    """The body of a search request, which Elasticsearch takes too.

    Without `needs_keywords`, the keywords only rank the records that pass the filters.
    """

    def condition(found: Filter) -> dict[str, Any]:
        kind, wanted = ("terms", found.values) if found.range is None else ("range", found.range)
        clauses = [{kind: {name: wanted}} for name in names[found.field]]
        clause = clauses[0] if len(clauses) == 1 else {"bool": {"should": clauses}}
        return {"bool": {"must_not": [clause]}} if found.negated else clause

    where = {"fields": list(names[KEYWORDS])} if KEYWORDS in names else {}
    words = [{"multi_match": {"query": parsed.keywords, **where, "lenient": True}}]
    required = words if parsed.keywords and needs_keywords else [{"match_all": {}}]
    boosts = [
        {"constant_score": {"filter": condition(f), "boost": round(_BOOST * f.probability, 3)}}
        for f in parsed.boosts
    ]
    ranking = boosts + words * bool(parsed.keywords and not needs_keywords)
    clauses = {"must": required, "filter": list(map(condition, parsed.filters)), "should": ranking}
    return {"query": {"bool": {name: listed for name, listed in clauses.items() if listed}}}


def sql(parsed: Parsed, names: Names) -> dict[str, Any]:
    """A WHERE clause for the filters, with `?` for each of its parameters; and the keywords."""
    parameters: list[Any] = []

    def condition(found: Filter, name: str, separator: str) -> str:
        column = '"' + name.replace('"', '""') + '"'
        if found.range is not None:
            parameters.extend(found.range.values())
            return " AND ".join(f"{column} {SIGNS[bound]} ?" for bound in found.range)
        if separator not in ("", "[]"):
            parameters.append(separator)
            column = f"list_transform(string_split({column}, ?), lambda v: trim(v))"
        parameters.extend(found.values or ())
        marks = ", ".join("?" * len(found.values or ()))
        if separator:
            return f"list_has_any({column}::VARCHAR[], [{marks}])"
        return f"{column} IN ({marks})"

    clauses = []
    for found in parsed.filters:
        any_column = " OR ".join(condition(found, *pair) for pair in names[found.field].items())
        # A record with an empty cell lacks the value, so it passes a negated filter.
        clauses.append(f"({any_column}) IS NOT TRUE" if found.negated else f"({any_column})")
    where = " AND ".join(clauses) or "TRUE"
    return {"where": where, "parameters": parameters, "keywords": parsed.keywords}
