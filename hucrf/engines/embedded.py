"""Tantivy, which runs inside the process. Its index lies in the model's folder."""

from __future__ import annotations

import functools
import hashlib
import json
import logging
import shutil
import threading
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import tantivy
from tantivy import Occur, Query

from hucrf.engines import INDEX_PREFIX, fields
from hucrf.query import matchers as m
from hucrf.query.ranking import Plan
from hucrf.query.statistics import CatalogStatistics

log = logging.getLogger(__name__)

_ROW = "hucrf_row"
_LAYOUT = 1  # Raise it when the documents change, so that older indexes are not opened.
_WRITER_BYTES = 256_000_000


class Engine:
    """Threads may share it.

    The model holds all that the index is made from. If the folder's index is missing or cannot be
    opened, as after unpickling, one is built in memory.
    """

    def __init__(self, statistics: CatalogStatistics, folder: Path | None = None) -> None:
        self._statistics, self._folder = statistics, folder
        self._fields, self._lock = fields.Fields(statistics), threading.Lock()
        # Tantivy takes fewer names than other engines, so its fields go by number.
        own = [*self._fields.amounts, *self._fields.slots.values()]
        self._names = {name: f"field{number}" for number, name in enumerate(own)}
        builder = tantivy.SchemaBuilder().add_unsigned_field(_ROW, fast=True)
        for name in fields.TEXTS.values():
            builder.add_text_field(name, tokenizer_name="whitespace")
        for name in self._fields.amounts:
            builder.add_float_field(self._names[name], fast=True)
        for name in (*(self._names[name] for name in self._fields.slots.values()), fields.MARKS):
            builder.add_text_field(name, fast=True, tokenizer_name="raw", index_option="basic")
        self._schema = builder.build()

    @functools.cached_property
    def name(self) -> str:
        """That of the index's folder. It follows from the content, so no model opens another's."""
        statistics, digest = self._statistics, hashlib.sha256()
        digest.update(json.dumps([_LAYOUT, list(self._names), statistics.index.fields]).encode())
        values = (statistics.index.arrays[name] for name in ("value_texts", "record_values"))
        for array in (*values, *(array for _, array in sorted(statistics.arrays.items()))):
            digest.update(np.ascontiguousarray(array).data)
        return INDEX_PREFIX + digest.hexdigest()[:16]

    def save(self, folder: Path) -> None:
        """Write the index beside any other, so that it appears whole or not at all."""
        if self._opened(folder) is None:
            scratch = folder / f"{self.name}.partial"
            for stale in (scratch, folder / self.name):
                shutil.rmtree(stale, ignore_errors=True)
            scratch.mkdir(parents=True)
            self._build(str(scratch))
            scratch.replace(folder / self.name)

    def search(self, plan: Plan, top: int) -> tuple[int, list[tuple[int, float]]]:
        """How many products match; and the number and the score of the best."""
        if plan.sort:
            return self._sorted(plan._replace(sort=None), *plan.sort, top)
        with self._lock:
            searcher = self._searcher
        found = searcher.search(self._query(plan), max(top, 1))
        rows = searcher.fast_field_values(_ROW, [address for _, address in found.hits])
        hits = [(int(row or 0), score) for row, (score, _) in zip(rows, found.hits, strict=True)]
        return found.count, hits[:top]  # type: ignore[attr-defined]

    def _sorted(
        self, plan: Plan, column: int, descending: bool, top: int
    ) -> tuple[int, list[tuple[int, float]]]:
        """Tantivy sorts by a field or by the score, and ties in the first need the second."""
        keys = self._statistics.amounts[column] * (-1 if descending else 1)
        keys = np.where(np.isnan(keys), np.inf, keys)
        matching = np.sort(keys[self._statistics.sets.of(plan.all_required).to_array()])
        last = matching[min(top, len(matching)) - 1] if top and len(matching) else np.inf
        if np.isfinite(last):
            bound = ("gte", -last) if descending else ("lte", last)
            plan = plan._replace(required=[*plan.required, m.Between(column, (bound,))])
        _, hits = self.search(plan, int((matching <= last).sum()) if top else 0)
        return len(matching), sorted(hits, key=lambda hit: keys[hit[0]])[:top]

    @functools.cached_property
    def _searcher(self) -> tantivy.Searcher:
        if self._folder and (searcher := self._opened(self._folder)):
            return searcher
        if self._folder:
            log.info(
                "%s: its search index cannot be opened, so one is built in memory", self._folder
            )
        return self._build(None).searcher()

    def _opened(self, folder: Path) -> tantivy.Searcher | None:
        try:
            searcher = tantivy.Index.open(str(folder / self.name)).searcher()
        except (ValueError, OSError):
            return None
        return searcher if searcher.num_docs == self._statistics.index.size else None

    def _build(self, path: str | None) -> tantivy.Index:
        index = tantivy.Index(self._schema, path)
        # One thread keeps the catalog's order, which decides between equal scores.
        writer = index.writer(_WRITER_BYTES, num_threads=1)
        for row, document in enumerate(self._fields.documents()):
            renamed = {self._names.get(name, name): value for name, value in document.items()}
            writer.add_json(json.dumps({_ROW: row, **renamed}))
        writer.commit()
        writer.wait_merging_threads()
        index.reload()
        return index

    def _query(self, plan: Plan) -> Query:
        required = Query.const_score_query(self._matching(plan.all_required), 0.0)
        ranking = (
            Query.boost_query(self._matching(c.matcher), c.weight / fields.LEGACY_BM25_FACTOR)
            if c.is_bm25
            else Query.const_score_query(self._matching(c.matcher), c.weight)
            for c in plan.clauses
        )
        return Query.boolean_query([(Occur.Must, required), *((Occur.Should, q) for q in ranking)])

    def _matching(self, matcher: m.Matcher) -> Query:
        schema = self._schema
        match matcher:
            case m.Phrase(field, (term,)):
                return Query.term_query(schema, fields.TEXTS[field], term, "freq")
            case m.Phrase(field, terms):
                return Query.phrase_query(schema, fields.TEXTS[field], list(terms))
            case m.Values(slot, values):
                return Query.term_set_query(schema, self._names[self._fields.slots[slot]], values)
            case m.Between(column, bounds):
                name = self._names[self._fields.amounts[column]]
                return _all(self._bounded(name, side, float(at)) for side, at in bounds)
            case m.Empty(field):
                return _none(Query.exists_query(self._names[n]) for n in self._fields.of(field))
            case m.Popular() | m.NamedInTitle():
                return Query.term_query(schema, fields.MARKS, self._fields.mark(matcher), "basic")
            case m.Records(numbers):
                kind = tantivy.FieldType.Unsigned
                rows = (Query.range_query(schema, _ROW, kind, n, n) for n in numbers)
                return Query.boolean_query([(Occur.Should, row) for row in rows])
            case m.AnyOf(parts):
                return Query.boolean_query([(Occur.Should, self._matching(p)) for p in parts])
            case m.AllOf(parts):
                return _all(map(self._matching, parts))
            case m.Not(part):
                return _none([self._matching(part)])

    def _bounded(self, name: str, side: str, at: float) -> Query:
        low, high = (at, np.inf) if side in ("gt", "gte") else (-np.inf, at)
        kind = tantivy.FieldType.Float
        return Query.range_query(self._schema, name, kind, low, high, side != "gt", side != "lt")


def _all(queries: Iterable[Query]) -> Query:
    return Query.boolean_query([(Occur.Must, q) for q in list(queries) or [Query.all_query()]])


def _none(queries: Iterable[Query]) -> Query:
    excluded = [(Occur.MustNot, query) for query in queries]
    return Query.boolean_query([(Occur.Must, Query.all_query()), *excluded])
