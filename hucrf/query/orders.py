"""A wish for an order, such as `cheapest` or `best rated`, as a sort on one of the amounts."""

from __future__ import annotations

import re
from typing import NamedTuple

from hucrf.query.statistics import CatalogStatistics
from hucrf.schema.columns import DATE, POPULARITY
from hucrf.text.cues import ORDERS, either, key

# The roles of the columns that can answer each wish, the best first.
_ROLES = {
    "lowest price": ("price",),
    "highest price": ("price",),
    "newest": (DATE, "year"),
    "best rated": ("rating",),
    "most popular": (POPULARITY,),
}


class Order(NamedTuple):
    """`column` is the number of the amount column, or None if the catalog has none that fits."""

    start: int
    end: int
    column: int | None
    descending: bool


class OrderReader:
    """Threads may share it."""

    def __init__(self, statistics: CatalogStatistics) -> None:
        cues, products = statistics.cues, statistics.products
        self._wishes = {word: wish for wish in ORDERS for word in cues.get(wish, ())}
        self._find = re.compile(rf"(?<!\w)(?:{either(self._wishes)})(?!\w)", re.IGNORECASE).finditer
        counts = {c.name for c in products.schema.having(POPULARITY)} if products else set()
        roles = [POPULARITY if c.name in counts else c.role for c in statistics.columns]
        self._columns = {
            wish: next((roles.index(role) for role in wanted if role in roles), None)
            for wish, wanted in _ROLES.items()
        }

    def read(self, text: str) -> list[Order]:
        return [
            Order(*found.span(), self._columns[wish], wish != "lowest price")
            for found in self._find(text)
            if (wish := self._wishes.get(key(found[0])))
        ]
