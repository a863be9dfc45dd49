"""OpenSearch and Elasticsearch. A shopper's text only ever becomes the value of a JSON string."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from hucrf.engines import fields, remote
from hucrf.engines.own_index import sort_by
from hucrf.engines.remote import Json, Target
from hucrf.errors import InputError
from hucrf.query import matchers as m
from hucrf.query.ranking import Plan
from hucrf.query.statistics import CatalogStatistics

log = logging.getLogger(__name__)


class Engine:
    """With `legacy_bm25`, it is for Elasticsearch or for OpenSearch before version 3."""

    def __init__(self, statistics: CatalogStatistics, legacy_bm25: bool) -> None:
        self._fields, self._products = fields.Fields(statistics), fields.products_of(statistics)
        self._bm25_factor = fields.LEGACY_BM25_FACTOR if legacy_bm25 else 1.0

    def definition(self) -> Json:
        """The body of the request that creates the index."""
        keyword = {"type": "keyword", "ignore_above": fields.LONGEST_KEYWORD}
        properties = {
            fields.TITLE: {"type": "text", "index": False},
            fields.RECORD: {"type": "object", "enabled": False},
            **dict.fromkeys(self._fields.slots.values(), keyword),
            **dict.fromkeys(self._fields.amounts, {"type": "double"}),  # noqa: RUF024
            **{name: {"type": "text", "analyzer": "whitespace"} for name in fields.TEXTS.values()},
            fields.MARKS: {"type": "keyword"},
        }
        settings = {"index.mapping.total_fields.limit": len(properties) + 1000}
        return {"settings": settings, "mappings": {"dynamic": False, "properties": properties}}

    def lines(self, records: Iterable[Mapping[str, Any]]) -> Iterator[Json]:
        """The lines of a bulk request. `records` are the catalog's own cells, to show a product."""
        products = self._products
        for key, title, record, document in zip(
            products.ids, products.titles, records, self._fields.documents(), strict=True
        ):
            yield {"index": {"_id": key}}
            yield {fields.TITLE: title, **document, fields.RECORD: record}

    def request(self, plan: Plan) -> Json:
        """The body of a search request. Callers add `size` or aggregations, and may set a sort."""
        ranking = [
            self._phrase(clause.matcher, boost=round(clause.weight / self._bm25_factor, 4))
            if clause.is_bm25 and isinstance(clause.matcher, m.Phrase)
            else {
                "constant_score": {
                    "filter": self._matching(clause.matcher),
                    "boost": round(clause.weight, 4),
                }
            }
            for clause in plan.clauses
        ]
        required = list(map(self._matching, plan.required)) or [{"match_all": {}}]
        body: Json = {"query": {"bool": {"filter": required, "should": ranking}}}
        if plan.sort:
            body["sort"] = sort_by(self._fields.amounts[plan.sort[0]], plan.sort[1])
        return body

    @staticmethod
    def load(target: Target, definition: Json, lines: Iterable[Json]) -> int:
        """Fill a new index, move the alias to it, and delete the one that hucrf loaded before.

        If any product is refused, the new index is deleted and the alias stays.
        """
        alias, name = target.alias, remote.fresh_name(target.alias)
        before = list(target.ask("GET", f"/{alias}/_alias", missing={}))
        if alias in before:
            raise InputError(
                f"{target.server} has an index named {alias}; end --url in another name"
            )
        target.ask("PUT", f"/{name}", definition)
        moves = [{"remove": {"index": old, "alias": alias}} for old in before]
        moves.append({"add": {"index": name, "alias": alias}})
        try:
            count = _fill(target, name, lines)
        except BaseException:
            with contextlib.suppress(InputError):
                target.ask("DELETE", f"/{name}")
            raise
        target.ask("POST", "/_aliases", {"actions": moves})
        for old in before:
            if remote.is_fresh_name(old, alias):
                target.ask("DELETE", f"/{old}")
            else:
                log.info("the alias has left the index %s, which is kept", old)
        return count

    def _phrase(self, phrase: m.Phrase, **options: float) -> Json:
        name, text = fields.TEXTS[phrase.field], " ".join(phrase.terms)
        kind, key = ("term", "value") if len(phrase.terms) == 1 else ("match_phrase", "query")
        return {kind: {name: {key: text, **options} if options else text}}

    def _matching(self, matcher: m.Matcher) -> Json:
        match matcher:
            case m.Phrase():
                return self._phrase(matcher)
            case m.Values(slot, values):
                return {"terms": {self._fields.slots[slot]: list(values)}}
            case m.Between(column, bounds):
                return {"range": {self._fields.amounts[column]: dict(bounds)}}
            case m.Empty(field):
                filled = [{"exists": {"field": name}} for name in self._fields.of(field)]
                return {"bool": {"must_not": filled}}
            case m.Popular() | m.NamedInTitle():
                return {"term": {fields.MARKS: self._fields.mark(matcher)}}
            case m.Records(numbers):
                return {"ids": {"values": [self._products.ids[number] for number in numbers]}}
            case m.AnyOf(parts):
                return self._any(parts)
            case m.AllOf(parts):
                return {"bool": {"filter": list(map(self._matching, parts))}}
            case m.Not(part):
                return {"bool": {"must_not": [self._matching(part)]}}

    def _any(self, parts: Iterable[m.Matcher]) -> Json:
        """Single terms share one clause for each field, which keeps a request under the limit."""
        terms: dict[str, list[str]] = {}
        clauses = []
        for part in parts:
            if isinstance(part, m.Phrase) and len(part.terms) == 1:
                terms.setdefault(fields.TEXTS[part.field], []).append(part.terms[0])
            else:
                clauses.append(self._matching(part))
        clauses += [{"terms": {name: listed}} for name, listed in terms.items()]
        if len(clauses) > 1:
            return {"bool": {"should": clauses}}
        return clauses[0] if clauses else {"match_none": {}}


def _fill(target: Target, name: str, lines: Iterable[Json]) -> int:
    sent = 0
    for batch in remote.batches(lines, for_each_product=2):
        items = (item["index"] for item in target.ask("POST", f"/{name}/_bulk", *batch)["items"])
        if failed := next((item for item in items if "error" in item), None):
            cause = failed["error"].get("reason", failed["error"])
            raise InputError(f"{target.server} refused the product {failed['_id']}: {cause}")
        sent += len(batch) // 2
    target.ask("POST", f"/{name}/_refresh")
    remote.require_all(target, target.ask("GET", f"/{name}/_count")["count"], sent)
    return sent
