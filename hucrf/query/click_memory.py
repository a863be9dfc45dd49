"""What search remembers of a click log, beside the weights that were fitted to it.

- Each product's clicked queries, as one more text field.
- Each product's popularity by its clicks.
- Each word's importance: how often the products that were clicked for it have it.
- Each word's expansions: other words that the titles of those products have.

The clicks are kept too, by the product's id, so that all of this follows a refreshed catalog.
"""

from __future__ import annotations

import collections
import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from hucrf.matching import strings
from hucrf.query import indexing
from hucrf.query import matchers as m
from hucrf.query.products import GAP, Products
from hucrf.schema.columns import ID
from hucrf.text.terms import Analyzer

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Clicks = Iterable[tuple[str, Mapping[int, float]]]  # queries, each with its records' clicks
MAX_PAIRS = 500_000  # of a query and a product; those of the most clicked queries are kept
_QUERIES_FOR_A_PRODUCT, _MOST_TERMS, _EXPANSIONS = 50, 16, 6
# A word that no query had is as important as this, which counts as so many queries.
_PRIOR_IMPORTANCE, _PRIOR_QUERIES = 0.7, 2.0


def remember(products: Products, analyzer: Analyzer, clicks: Clicks) -> Products:
    """The products with what these clicks say of them. They forget any others."""
    from scipy import sparse

    queries: list[str] = []
    rows: list[tuple[int, int, float]] = []
    for number, (query, clicked) in enumerate(clicks):
        if len(rows) >= MAX_PAIRS:
            break
        queries.append(query)
        rows += [(number, record, count) for record, count in clicked.items()]
    if not rows:
        return products
    owners, records, counts = (np.array(column) for column in zip(*rows, strict=True))
    numbers = dict(products.numbers)
    asked = [
        [numbers.setdefault(term, len(numbers)) for term in analyzer.terms(query)[:_MOST_TERMS]]
        for query in queries
    ]
    size, vocabulary = len(products.ids), len(numbers)
    shares = counts / np.bincount(owners, counts)[owners]
    led_to = sparse.csr_array((shares, (owners, records)), (len(queries), size))
    sizes = strings.bounds_of(np.array(list(map(len, asked))))
    has_term = _incidence(np.fromiter(itertools.chain(*asked), np.int32), sizes, vocabulary)
    reach = (has_term.T @ led_to).tocsr()  # for each term, its queries' shares of each product
    uses = has_term.sum(0)
    in_text, in_title = (
        _incidence(products.arrays[f"{f}_terms"], products.arrays[f"{f}_bounds"], vocabulary)
        for f in (m.TEXT, m.TITLE)
    )
    hits = reach.multiply(in_text.T).sum(1)
    importance = (hits + _PRIOR_QUERIES * _PRIOR_IMPORTANCE) / (uses + _PRIOR_QUERIES)
    arrays = {
        "terms": strings.pack(list(numbers)),
        "importance": importance.astype(np.float32),
        "click_popularity": indexing.levels([np.bincount(records, counts, size)], size),
        "click_queries": strings.pack(queries),
        "click_ids": strings.pack([products.ids[record] for record in records.tolist()]),
        "click_owners": owners.astype(np.int32),
        "click_counts": counts.astype(np.float32),
        **_field(asked, owners, records, counts, size),
        **_expansions(reach, in_title, uses),
    }
    return dataclasses.replace(products, arrays=products.arrays | arrays)


def recalled(old: Products, new: Products) -> Iterator[tuple[str, dict[int, float]]]:
    """The clicks that some products remember, on the records of a newer catalog."""
    if "click_queries" not in old.arrays:
        return
    queries, ids = (strings.unpack(old.arrays[name]) for name in ("click_queries", "click_ids"))
    now = dict(zip(_lasting_keys(new), itertools.count()))
    records = {
        i: now[key] for i, key in zip(old.ids, _lasting_keys(old), strict=True) if key in now
    }
    owners, counts = (old.arrays[name].tolist() for name in ("click_owners", "click_counts"))
    for owner, rows in itertools.groupby(zip(owners, ids, counts, strict=True), lambda row: row[0]):
        if found := {records[key]: count for _, key, count in rows if key in records}:
            yield queries[owner], found


def _lasting_keys(products: Products) -> Iterator[tuple[str, int]]:
    """Numbers of records shift, so with no ids a product is the first or second with its title."""
    seen: collections.Counter[str] = collections.Counter()
    for key in products.ids if products.schema.first(ID) else products.titles:
        seen[key] += 1
        yield key, seen[key]


def _incidence(terms: np.ndarray, bounds: np.ndarray, vocabulary: int) -> csr_array:
    """A row for each text, with a 1 for each term that it has."""
    from scipy import sparse

    marks = (terms != GAP).astype(np.float32)
    found = sparse.csr_array((marks, terms.copy(), bounds.copy()), (len(bounds) - 1, vocabulary))
    found.sum_duplicates()
    return found.minimum(1)


def _field(
    asked: list[list[int]], owners: np.ndarray, records: np.ndarray, counts: np.ndarray, size: int
) -> dict[str, np.ndarray]:
    order = np.lexsort((-counts, records))
    places = np.arange(len(order)) - records[order].searchsorted(records[order])
    order = order[places < _QUERIES_FOR_A_PRODUCT]
    texts = [[*asked[owner], GAP] if asked[owner] else [] for owner in owners[order].tolist()]
    sizes = np.bincount(records[order], list(map(len, texts)), size).astype(np.int64)
    return {
        f"{m.CLICKED}_terms": np.fromiter(itertools.chain(*texts), np.int32),
        f"{m.CLICKED}_bounds": strings.bounds_of(sizes),
    }


def _expansions(reach: csr_array, in_title: csr_array, uses: np.ndarray) -> dict[str, np.ndarray]:
    """The title words that are most often clicked for a word, and far more often than by chance."""
    chances = (in_title.sum(0) + 1) / (in_title.shape[0] + 1)
    terms, weights, sizes = [], [], np.zeros(len(uses), np.int64)
    used = uses.nonzero()[0]
    for chunk in np.array_split(used, len(used) // 1000 + 1):
        together = (reach[chunk] @ in_title).tocsr()
        for row, term in enumerate(chunk.tolist()):
            own = slice(*together.indptr[row : row + 2])
            others = together.indices[own]
            shares = together.data[own] / (uses[term] + _PRIOR_QUERIES)
            gains = shares * np.log(np.maximum(shares / chances[others], 1)) * (others != term)
            best = np.argsort(-gains, kind="stable")[:_EXPANSIONS]
            best = best[gains[best] > 0]
            terms.append(others[best])
            weights.append(gains[best])
            sizes[term] = len(best)
    return {
        "expansion_terms": np.concatenate([np.zeros(0), *terms]).astype(np.int32),
        "expansion_weights": np.concatenate([np.zeros(0), *weights]).astype(np.float32),
        "expansion_bounds": strings.bounds_of(sizes),
    }
