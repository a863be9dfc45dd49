"""Solr. Plans become Lucene's query syntax, in which all text is quoted and escaped."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from hucrf.engines import fields, remote
from hucrf.engines.remote import Json, Target
from hucrf.errors import InputError
from hucrf.query import matchers as m
from hucrf.query.ranking import Plan
from hucrf.query.statistics import CatalogStatistics

ID, _LOAD = "id", "hucrf_load"  # The second tells the products of one load from older ones.
_RESERVED = (ID, _LOAD, "score", "AND", "OR", "NOT", "TO")
_ALL, _NONE, _BETWEEN_VALUES = "*:*", "(*:* -*:*)", "\x1f"
# Solr expands `${name}` anywhere in a request, so more is escaped than quotes alone need.
_SPECIAL = re.compile(r'["\\${}]')
_TYPES = [
    {"name": "hucrf_keyword", "class": "solr.StrField", "docValues": True},
    {"name": "hucrf_stored", "class": "solr.StrField", "indexed": False, "docValues": False},
    {"name": "hucrf_amount", "class": "solr.DoublePointField", "sortMissingLast": True},
    {
        "name": "hucrf_terms",
        "class": "solr.TextField",
        "positionIncrementGap": 100,
        "analyzer": {"tokenizer": {"name": "whitespace"}},
    },
]


class Engine:
    def __init__(self, statistics: CatalogStatistics) -> None:
        self._fields = fields.Fields(statistics, _RESERVED, is_ascii=True)
        self._products = fields.products_of(statistics)

    def definition(self) -> Json:
        """For the Schema API of a collection whose unique key is `id`."""
        listed = {"type": "hucrf_keyword", "multiValued": True}
        terms = {"type": "hucrf_terms", "multiValued": True, "stored": False}
        own: dict[str, Mapping[str, Any]] = {
            **{name: {"type": "hucrf_stored"} for name in (fields.TITLE, fields.RECORD)},
            **dict.fromkeys([*self._fields.slots.values(), fields.MARKS], listed),
            **{name: {"type": "hucrf_amount", "docValues": True} for name in self._fields.amounts},
            **dict.fromkeys(fields.TEXTS.values(), terms),
            _LOAD: {"type": "hucrf_keyword"},
        }
        return {"add-field-type": _TYPES, "add-field": [{"name": n, **own[n]} for n in own]}

    def lines(self, records: Iterable[Mapping[str, Any]]) -> Iterator[Json]:
        """Solr would take an object for a child document, so the record is a string of JSON."""
        products = self._products
        for key, title, record, document in zip(
            products.ids, products.titles, records, self._fields.documents(), strict=True
        ):
            for name in document.keys() & self._fields.slots.values():
                document[name] = [v for v in document[name] if len(v) <= fields.LONGEST_KEYWORD]
            cells = json.dumps(record, ensure_ascii=False)
            yield {ID: key, fields.TITLE: title, **document, fields.RECORD: cells, _LOAD: "file"}

    def request(self, plan: Plan) -> Json:
        """For the JSON Request API. Callers add a `limit` or facets."""
        ranking = (
            f"{self._matching(c.matcher)}^{'' if c.is_bm25 else '='}{c.weight:.4f}"
            for c in plan.clauses
        )
        body: Json = {
            "query": " ".join(["{!lucene q.op=OR}+(*:*)^=0", *ranking]),
            "filter": [
                f"{{!lucene q.op=OR cache=false}}{self._matching(r)}" for r in plan.required
            ],
        }
        if plan.sort:
            name, direction = self._fields.amounts[plan.sort[0]], "desc" if plan.sort[1] else "asc"
            body["sort"] = f"{name} {direction}, score desc"
        return body

    @staticmethod
    def load(target: Target, definition: Json, lines: Iterable[Json]) -> int:
        """Overwrite the products of an existing collection, and then delete those that are gone."""
        path, stamp = f"/{target.alias}", remote.fresh_name(target.alias)

        def count(query: str) -> int:
            answer = target.ask("POST", f"{path}/select", {"query": query, "limit": 0})
            return answer["response"]["numFound"]

        if not (schema := target.ask("GET", f"{path}/schema", missing={}).get("schema")):
            raise InputError(f"{target.server} has no collection {target.alias}; create it first")
        is_ours = any(field["name"] == _LOAD for field in schema["fields"])
        if count(f"*:* -{_LOAD}:*" if is_ours else _ALL):
            raise InputError(
                f"{target.alias} holds documents that hucrf did not load; name an empty collection"
            )
        target.ask("POST", f"{path}/schema", _changes(schema, definition, is_ours))
        sent = 0
        try:
            for batch in remote.batches(lines):
                target.ask("POST", f"{path}/update", [line | {_LOAD: stamp} for line in batch])
                sent += len(batch)
            target.ask("POST", f"{path}/update", {"commit": {}})
            remote.require_all(target, count(f'{_LOAD}:"{stamp}"'), sent)
        except InputError as error:
            raise InputError(f"{error} (none was deleted, but some may be replaced)") from None
        older = {"delete": {"query": f'+{_LOAD}:* -{_LOAD}:"{stamp}"'}}
        target.ask("POST", f"{path}/update?commit=true", older)
        return sent

    def _matching(self, matcher: m.Matcher) -> str:
        match matcher:
            case m.Phrase(field, terms):
                return f"{fields.TEXTS[field]}:{_quoted(' '.join(terms))}"
            case m.Values(slot, values):
                return _listed(self._fields.slots[slot], values)
            case m.Between(column, bounds):
                name = self._fields.amounts[column]
                return _all(f"{name}:{_range(side, float(at))}" for side, at in bounds)
            case m.Empty(field):
                return _none(f"{name}:[* TO *]" for name in self._fields.of(field))
            case m.Popular() | m.NamedInTitle():
                return _listed(fields.MARKS, [self._fields.mark(matcher)])
            case m.Records(numbers):
                return _listed(ID, [self._products.ids[number] for number in numbers])
            case m.AnyOf(parts):
                return f"({' '.join(map(self._matching, parts))})" if parts else _NONE
            case m.AllOf(parts):
                return _all(map(self._matching, parts))
            case m.Not(part):
                return _none([self._matching(part)])


def _changes(schema: Json, definition: Json, is_ours: bool) -> Json:
    """Solr adds only what it lacks, and replaces only what it has."""
    had = {own["name"]: own.get("type") for own in (*schema["fields"], *schema["fieldTypes"])}
    changes: Json = {}
    for command, listed in definition.items():
        for own in listed:
            name = own["name"]
            if is_ours and had.get(name, own.get("type")) != own.get("type"):
                raise InputError(f"the field {name} has changed its type; name a new collection")
            verb = command.replace("add", "replace") if name in had else command
            changes.setdefault(verb, []).append(own)
    return changes


def _quoted(text: str) -> str:
    return '"' + _SPECIAL.sub(r"\\\g<0>", text) + '"'


def _listed(name: str, values: Iterable[str]) -> str:
    """As one clause, however many they are. Solr refuses a query of over 1,024."""
    listed = _quoted(_BETWEEN_VALUES.join(values))
    return f'({{!terms f={name} separator="{_BETWEEN_VALUES}" v={listed}}})'


def _range(side: str, at: float) -> str:
    return {"gt": "{%r TO *]", "gte": "[%r TO *]", "lt": "[* TO %r}", "lte": "[* TO %r]"}[side] % at


def _all(clauses: Iterable[str]) -> str:
    return f"({' '.join(f'+{clause}' for clause in clauses) or _ALL})"


def _none(clauses: Iterable[str]) -> str:
    return f"({' '.join([_ALL, *(f'-{clause}' for clause in clauses)])})"
