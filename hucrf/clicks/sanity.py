"""Whether a click log was joined to the right records at all."""

from __future__ import annotations

import logging
import random
import statistics
from collections.abc import Sequence

from pyroaring import AbstractBitMap

from hucrf.clicks.joining import Clicked
from hucrf.query import matchers as m
from hucrf.query.statistics import CatalogStatistics

log = logging.getLogger(__name__)

_FEWEST_QUERIES, _SAMPLE, _SHIFTS = 30, 1000, 10
_LEAST_LIFT = 1.5


def is_about_catalog(queries: Sequence[Clicked], catalog: CatalogStatistics) -> bool:
    """Clicked products must share more words with their own query than with someone else's.

    Ids that have shifted, or that are another shop's, still join. Learning from them would teach
    the model that no word means anything.
    """
    if len(queries) < _FEWEST_QUERIES:
        return True
    sample = random.Random(0).sample(list(queries), min(len(queries), _SAMPLE))
    having = [_products_by_word(clicked.query, catalog) for clicked in sample]
    records = [max(clicked.records, key=clicked.records.__getitem__) for clicked in sample]

    def shared(shift: int) -> float:
        pairs = zip(having, records[shift:] + records[:shift], strict=True)
        return statistics.fmean(sum(record in found for found in own) for own, record in pairs)

    if shared(0) > _LEAST_LIFT * statistics.fmean(map(shared, range(1, _SHIFTS + 1))):
        return True
    log.warning(
        "--clicks is not used: the products that it says were clicked have no more in common with "
        "their queries than any others; check that its ids are those of this catalog, or pass "
        "--join LOG_COLUMN=CATALOG_COLUMN"
    )
    return False


def _products_by_word(query: str, catalog: CatalogStatistics) -> list[AbstractBitMap]:
    """A word that most products have is shared by chance, so it is left out."""
    found = (catalog.sets.of(m.Phrase(m.TEXT, (term,))) for term in catalog.analyzer.terms(query))
    return [products for products in found if 2 * len(products) < catalog.index.size]
