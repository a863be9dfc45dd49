"""The fields of hucrf's own index, and each product's document. All engines share them."""

from __future__ import annotations

import collections
import itertools
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

from anyascii import anyascii

from hucrf.errors import InputError
from hucrf.query import matchers as m
from hucrf.query.products import POPULARITY_BITS, Products
from hucrf.query.statistics import CatalogStatistics

TEXTS = {field: f"hucrf_{field}" for field in m.TEXT_FIELDS}
MARKS = "hucrf_marks"  # a keyword for each `Popular` and `NamedInTitle` that a product passes
TITLE, RECORD = "title", "record"  # stored, and never searched
# Lucene 8 dropped the factor k1 + 1 from BM25, and some engines keep it. Weights are without it.
LEGACY_BM25_FACTOR = 2.2
LONGEST_KEYWORD = 8191  # characters; Lucene refuses a term of over 32,766 bytes
_LONGEST_NAME = 60


def products_of(statistics: CatalogStatistics) -> Products:
    if statistics.products is None:
        raise InputError(
            "this model is from a release that kept no products; give it its catalog once, with "
            "`hucrf refresh --model DIR --catalog FILE`"
        )
    return statistics.products


class Fields:
    """Each field has one type. A slot that is also an amount has a field for each.

    Attributes:
        amounts: The name of the number field of each amount column.
        slots: The name of the keyword field of each slot.
    """

    def __init__(
        self, statistics: CatalogStatistics, reserved: Iterable[str] = (), is_ascii: bool = False
    ) -> None:
        self._statistics, self._products = statistics, products_of(statistics)
        taken = {*TEXTS.values(), MARKS, TITLE, RECORD, *reserved}

        def free(wanted: str) -> str:
            # Engines read dots and stars in a name as syntax, and keep `_id` for themselves.
            spelled = anyascii(wanted) if is_ascii else wanted
            stem = re.sub(r"\W+", "_", spelled).strip("_")[:_LONGEST_NAME] or "field"
            numbered = (f"{stem}_value{number}" for number in itertools.count(2))
            choices = itertools.chain([stem, f"{stem}_value"], numbered)
            name = next(choice for choice in choices if choice not in taken)
            taken.add(name)
            return name

        self.amounts = [free(column.field) for column in statistics.columns]
        self.slots = {slot: free(slot) for slot in statistics.index.fields}

    def of(self, field: str) -> list[str]:
        """The names of all that hold a slot or an amount."""
        pairs = zip(self.amounts, self._statistics.columns, strict=True)
        own = [name for name, column in pairs if column.field == field]
        return [*own, self.slots[field]] if field in self.slots else own

    def mark(self, matcher: m.Popular | m.NamedInTitle) -> str:
        if isinstance(matcher, m.Popular):
            return f"{matcher.source} {matcher.bit}"
        return f"named {matcher.slot}"

    def documents(self) -> Iterator[dict[str, Any]]:
        """In the order of the catalog. An empty cell has no field."""
        index, products = self._statistics.index, self._products
        names = [self.slots[index.fields[n]] for n in index.arrays["value_fields"].tolist()]
        marks, texts = self._marks(), zip(*map(products.texts, TEXTS), strict=True)
        for record, own_texts in enumerate(texts):
            document: dict[str, Any] = dict(zip(TEXTS.values(), own_texts, strict=True))
            document[MARKS] = marks.get(record)
            for value in index.values_in(record).tolist():
                document.setdefault(names[value], []).append(index.values[value])
            amounts = self._statistics.amounts[:, record].tolist() if self.amounts else ()
            pairs = zip(self.amounts, amounts, strict=True)
            yield {name: listed for name, listed in document.items() if listed} | {
                name: amount for name, amount in pairs if math.isfinite(amount)
            }

    def _marks(self) -> dict[int, list[str]]:
        marked: list[m.Popular | m.NamedInTitle] = [
            m.Popular(source, bit) for source in m.POPULARITIES for bit in range(POPULARITY_BITS)
        ]
        found = collections.defaultdict(list)
        for matcher in marked + list(map(m.NamedInTitle, self.slots)):
            mark = self.mark(matcher)
            for record in self._statistics.sets.of(matcher):
                found[record].append(mark)
        return found
