"""Which records of the catalog pass a matcher, as compressed bitmaps."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from pyroaring import FrozenBitMap

from hucrf.matching import strings
from hucrf.query import indexing
from hucrf.query import matchers as m
from hucrf.query.amount_index import AmountIndex
from hucrf.query.bitmaps import NO_RECORDS, bitmap_of
from hucrf.query.results import Filter
from hucrf.schema.columns import ID

if TYPE_CHECKING:
    from jaxtyping import Float, Int

    from hucrf.matching.index import ValueIndex
    from hucrf.query.products import Products
    from hucrf.schema.amounts import AmountColumn

_CACHED_SETS, _CACHED_BYTES = 30_000, 250_000_000


class _Cache(dict[m.Matcher, FrozenBitMap]):
    """It counts bytes, since most sets are small even in a large catalog. It empties when full."""

    def __init__(self, compute: Callable[[m.Matcher], FrozenBitMap], records: int) -> None:
        self._compute, self._largest, self._bytes = compute, records // 8, 0

    def __missing__(self, matcher: m.Matcher) -> FrozenBitMap:
        found = self._compute(matcher)
        if len(self) >= _CACHED_SETS or self._bytes >= _CACHED_BYTES:
            self.clear()
            self._bytes = 0
        # A set takes two bytes for each of its records, or else a bit for each of the catalog's.
        self._bytes += min(2 * len(found), self._largest)
        self[matcher] = found
        return found


class RecordSets:
    """Threads may share it. Without `products`, no record has any text."""

    def __init__(
        self,
        index: ValueIndex,
        columns: Sequence[AmountColumn],
        amounts: Float[np.ndarray, "columns records"],
        products: Products | None,
    ) -> None:
        self._index, self._columns, self._amounts = index, columns, amounts
        self._products = products
        self.all = FrozenBitMap(range(index.size))
        self.of = _Cache(self._of, index.size).__getitem__
        self.amount_index = functools.cache(lambda column: AmountIndex(amounts[column]))
        self.filled = functools.cache(self._filled)

    def _of(self, matcher: m.Matcher) -> FrozenBitMap:
        products = self._products
        match matcher:
            case m.Phrase(field, terms) if products:
                return bitmap_of(products.with_phrase(field, terms))
            case m.AnyOf(parts):
                sets = list(filter(None, map(self.of, parts))) or [NO_RECORDS]
                return FrozenBitMap.union(*sets) if len(sets) > 1 else sets[0]
            case m.AllOf(parts):
                sets = list(map(self.of, parts)) or [self.all]
                return FrozenBitMap.intersection(*sets) if len(sets) > 1 else sets[0]
            case m.Not(part):
                return self.all - self.of(part)
            case m.Values(slot, values):
                numbers = self.numbers.get(slot, {})
                own = [self.with_value(numbers[value]) for value in values if value in numbers]
                return bitmap_of(np.concatenate([np.zeros(0, np.int32), *own]))
            case m.Between(column, bounds):
                return self.amount_index(column).records(bounds)
            case m.NamedInTitle(slot) if products and slot in self._index.fields:
                bits = products.arrays["named_in_title"][self._index.fields.index(slot)]
                return bitmap_of(np.unpackbits(bits).nonzero()[0])
            case m.Records(records):
                return FrozenBitMap(records)
            case m.Empty(field):
                return self.all - self.filled(field)
            case m.Popular(source, bit) if products:
                return bitmap_of((products.arrays[source] >> bit & 1).nonzero()[0])
        return NO_RECORDS

    def simplified(self, matcher: m.Matcher) -> m.Matcher:
        """Without the alternatives that add no record. Each would cost an engine time."""
        if not isinstance(matcher, m.AnyOf):
            return matcher
        kept, covered = [], NO_RECORDS
        for part in sorted(matcher.parts, key=lambda part: -len(self.of(part))):
            if not self.of(part).issubset(covered):
                kept.append(part)
                covered |= self.of(part)
        return m.any_of(*kept)

    def passing(self, found: Filter) -> FrozenBitMap:
        """The records that a filter keeps, on an index of the catalog's own columns."""
        parts: list[m.Matcher] = [m.Values(found.field, tuple(found.values or ()))]
        ids = self._products and self._products.schema.first(ID)
        if self._products and ids and ids.name == found.field:  # An override names products.
            keys = set(found.values or ())
            parts.append(m.Records(tuple(n for n, k in enumerate(self._products.ids) if k in keys)))
        for number, column in enumerate(self._columns):
            if column.field == found.field and found.range is not None:
                parts.append(m.Between(number, tuple(found.range.items())))
            elif column.field == found.field and column.spellings:
                listed = {column.spellings[v] for v in found.values or () if v in column.spellings}
                parts += [m.Between(number, (("gte", at), ("lte", at))) for at in listed]
        return self.of(m.Not(m.any_of(*parts)) if found.negated else m.any_of(*parts))

    def with_value(self, value: int) -> Int[np.ndarray, " N"]:
        bounds, records = self._postings
        return records[bounds[value] : bounds[value + 1]]

    @functools.cached_property
    def numbers(self) -> dict[str, dict[str, int]]:
        """For each slot, the number of each of its values."""
        index = self._index
        numbers: dict[str, dict[str, int]] = {field: {} for field in index.fields}
        for number, field in enumerate(index.arrays["value_fields"].tolist()):
            numbers[index.fields[field]][index.values[number]] = number
        return numbers

    def _filled(self, field: str) -> FrozenBitMap:
        """The records that have a value or an amount in this field."""
        own = [column.field == field for column in self._columns]
        rows = list(~np.isnan(self._amounts[own])) if any(own) else []
        if field in self._index.fields:
            rows.append(self._cells[self._index.fields.index(field)])
        return bitmap_of(np.flatnonzero(np.any(rows, 0)))

    @functools.cached_property
    def _cells(self) -> np.ndarray:
        return indexing.filled(self._index)

    @functools.cached_property
    def _postings(self) -> tuple[Int[np.ndarray, " values+1"], Int[np.ndarray, " cells"]]:
        arrays = self._index.arrays
        order = arrays["record_values"].argsort(kind="stable")
        return strings.bounds_of(arrays["value_counts"]), self._index.owners[order]
