"""Meilisearch. What a plan requires becomes a filter, and Meilisearch's own rules rank its words.

It has no scores to add up, so the plan's clauses are lost. Its filters fold case and have no
phrases, so each value, term and pair of terms is held as a hash, and no filter has any user's text.
"""

from __future__ import annotations

import contextlib
import hashlib
import itertools
import logging
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from hucrf.engines import fields, remote
from hucrf.engines.remote import Json, Target
from hucrf.errors import InputError
from hucrf.query import matchers as m
from hucrf.query.ranking import PINNED, Plan
from hucrf.query.results import MAX_HITS, SIGNS
from hucrf.query.statistics import CatalogStatistics

log = logging.getLogger(__name__)

# Few of a catalog's ids would be valid keys, so the key is the number of the record.
ID, KEY, _RAISED, _POPULARITY = "id", "hucrf_row", "hucrf_raised", "hucrf_popularity"
# Words are given up from the last, and never the first. So every product has the first.
_EVERY = "hucrfproduct"
_MOST_WORDS, _POLL_SECONDS = 10, 0.2  # Meilisearch reads no more words of a query.
_SEARCHED = [fields.TEXTS[f] for f in (m.HEAD, m.TITLE, m.CLICKED, m.TEXT, m.DESCRIPTION)]
_VALUE = "value"  # keeps the hashes of a slot apart from those of a text field of its name
_ALL, _NONE = f"{KEY} EXISTS", f"{KEY} NOT EXISTS"


class Engine:
    def __init__(self, statistics: CatalogStatistics) -> None:
        self._fields = fields.Fields(statistics, (ID, KEY, _RAISED, _POPULARITY))
        self._products, self._sets = fields.products_of(statistics), statistics.sets
        self._is_head_first = statistics.analyzer.is_head_first

    def definition(self) -> Json:
        """The settings of an index whose primary key is `hucrf_row`."""
        own = [*self._fields.amounts, *self._fields.slots.values()]
        rules = ["sort", "words", "proximity", "attribute", f"{_POPULARITY}:desc"]
        return {
            "displayedAttributes": [ID, fields.TITLE, *own, fields.RECORD],
            "searchableAttributes": [*_SEARCHED, _RAISED],
            "filterableAttributes": [KEY, fields.MARKS, *own],
            "sortableAttributes": self._fields.amounts,
            "rankingRules": rules,
            "typoTolerance": {"enabled": False},
            "pagination": {"maxTotalHits": MAX_HITS},
        }

    def lines(self, records: Iterable[Mapping[str, Any]]) -> Iterator[Json]:
        products, slots = self._products, self._fields.slots
        popularity = sum(products.arrays[name].astype(int) for name in m.POPULARITIES)
        for row, (record, document) in enumerate(
            zip(records, self._fields.documents(), strict=True)
        ):
            values = [
                _hash(_VALUE, slot, v)
                for slot, name in slots.items()
                for v in document.get(name, ())
            ]
            values.append(self._mark_of(row))
            marks = [*values, *map(_hash, document.get(fields.MARKS, ()))]
            for field, name in fields.TEXTS.items():
                for terms in map(str.split, document.get(name, ())):
                    parts = [*zip(terms), *itertools.pairwise(terms)]
                    marks += [_hash(field, *part) for part in parts]
            yield {
                **{KEY: row, ID: products.ids[row], fields.TITLE: products.titles[row], **document},
                fields.MARKS: list(dict.fromkeys(marks)),
                _RAISED: [_EVERY, *values],
                _POPULARITY: int(popularity[row]),  # type: ignore[index]
                fields.RECORD: record,
            }

    def request(self, plan: Plan) -> Json:
        """Callers add a `limit` or facets."""
        raised = list(itertools.islice(self._raised(plan), 1))
        words = [_EVERY, *self._ordered(plan)][: _MOST_WORDS - len(raised)] + raised
        # Without the space, the last word would be a prefix.
        body: Json = {
            "q": " ".join([*words, ""]),
            "filter": list(map(self._matching, plan.required)),
        }
        if plan.sort:
            body["sort"] = [
                f"{self._fields.amounts[plan.sort[0]]}:{'desc' if plan.sort[1] else 'asc'}"
            ]
        return body

    @staticmethod
    def load(target: Target, definition: Json, lines: Iterable[Json]) -> int:
        """Fill a new index, and swap it with the one that is searched."""
        alias, name = target.alias, remote.fresh_name(target.alias)
        existing = target.ask("GET", f"/indexes/{alias}", missing={})
        if existing and existing["primaryKey"] != KEY:
            raise InputError(
                f"{target.server} has an index named {alias}; end --url in another name"
            )
        try:
            _create(target, name)
            _wait(target, target.ask("PATCH", f"/indexes/{name}/settings", definition))
            sent, tasks = 0, []
            for batch in remote.batches(lines):
                tasks.append(target.ask("POST", f"/indexes/{name}/documents", batch))
                sent += len(batch)
            log.info("waiting for Meilisearch to index %s products", f"{sent:,}")
            for task in tasks:
                _wait(target, task)
            held = target.ask("GET", f"/indexes/{name}/stats")["numberOfDocuments"]
            remote.require_all(target, held, sent)
            if not existing:
                _create(target, alias)
            _wait(target, target.ask("POST", "/swap-indexes", [{"indexes": [alias, name]}]))
        finally:
            with contextlib.suppress(InputError):
                target.ask("DELETE", f"/indexes/{name}")
        return sent

    def _mark_of(self, record: int) -> str:
        """By its id, since its number changes with the catalog before the index does."""
        return _hash(ID, self._products.ids[record])

    def _ordered(self, plan: Plan) -> list[str]:
        """The word that names the product goes first, so that it is given up last.

        One that no product has beside the earlier ones would hide the later, so it goes last.
        """
        words = plan.words if self._is_head_first else [*plan.words[-1:], *plan.words[:-1]]
        left = self._sets.of(plan.all_required)
        first: list[str] = []
        last: list[str] = []
        for term in dict.fromkeys(term for terms in words for term in terms):
            having = left & self._sets.of(m.any_of(*(m.Phrase(f, (term,)) for f in m.TEXT_FIELDS)))
            (first if having else last).append(term)
            left = having or left
        return first + last

    def _raised(self, plan: Plan) -> Iterator[str]:
        """Words that only pinned or boosted products have. A product must have all the words."""
        sets = self._sets
        returned = sets.of(plan.all_required)
        for clause in (clause for clause in plan.clauses if clause.name == PINNED):
            raised, matcher = sets.of(clause.matcher) & returned, clause.matcher
            named = matcher.parts[0] if isinstance(matcher, m.AllOf) else matcher
            if len(raised) == 1:
                yield self._mark_of(raised.min())
            elif isinstance(named, m.Values) and raised:
                first = m.Values(named.slot, named.values[:1])
                if sets.of(first) & returned <= raised:
                    yield _hash(_VALUE, first.slot, *first.values)

    def _matching(self, matcher: m.Matcher) -> str:
        match matcher:
            case m.Phrase(field, terms):
                parts: Sequence[tuple[str, ...]] = list(itertools.pairwise(terms)) or [terms]
                return _joined("AND", [_marked(_hash(field, *part)) for part in parts])
            case m.Values(slot, values):
                return _marked(*(_hash(_VALUE, slot, value) for value in values))
            case m.Between(column, bounds):
                name = self._fields.amounts[column]
                return _joined("AND", [f'"{name}" {SIGNS[s]} "{at!r}"' for s, at in bounds])
            case m.Empty(field):
                return _joined("AND", [f'"{name}" NOT EXISTS' for name in self._fields.of(field)])
            case m.Popular() | m.NamedInTitle():
                return _marked(_hash(self._fields.mark(matcher)))
            case m.Records(numbers):
                return _marked(*map(self._mark_of, numbers))
            case m.AnyOf(own):
                return _joined("OR", list(map(self._matching, own)))
            case m.AllOf(own):
                return _joined("AND", list(map(self._matching, own)))
            case m.Not(part):
                return f"NOT ({self._matching(part)})"


def _hash(*parts: str) -> str:
    """One word to Meilisearch's tokenizer, and no number to its filters."""
    text = "\n".join(parts).encode(errors="replace")
    return "h" + hashlib.blake2b(text, digest_size=7).hexdigest()


def _marked(*hashes: str) -> str:
    return f"{fields.MARKS} IN [{', '.join(hashes)}]"


def _joined(operator: str, parts: Sequence[str]) -> str:
    if len(parts) > 1:
        return "(" + f" {operator} ".join(parts) + ")"
    return parts[0] if parts else _ALL if operator == "AND" else _NONE


def _create(target: Target, name: str) -> None:
    _wait(target, target.ask("POST", "/indexes", {"uid": name, "primaryKey": KEY}))


def _wait(target: Target, accepted: Json) -> None:
    while (task := target.ask("GET", f"/tasks/{accepted['taskUid']}"))["finishedAt"] is None:
        time.sleep(_POLL_SECONDS)
    if task["status"] != "succeeded":
        cause = (task.get("error") or {}).get("message", task["status"])
        raise InputError(f"{target.server} failed at {task['type']}: {cause}")
