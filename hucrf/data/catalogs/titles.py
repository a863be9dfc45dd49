"""Which column of a catalog holds product titles, such as `Acme 20-Volt Cordless Drill in Red`."""

from __future__ import annotations

import collections
import re
import statistics
from collections.abc import Collection, Sequence

from hucrf.data import folding
from hucrf.data.catalogs.catalog import Catalog
from hucrf.data.records import Record
from hucrf.data.tokenizer import space_apart

_SAMPLE = 1000
_TITLE_NAME = re.compile(r"(?i)title|name")
_PRODUCT_NAME = re.compile(r"(?i)(product|item)?[ _]?(?:title|name)").fullmatch
_FEWEST_WORDS_IN_A_SHOP = 2
_FEWEST_WORDS, _WORDS_OF_A_LONG_NAME, _MOST_WORDS = 3, 6, 40
_DISTINCT_SHARE_OF_NAMES = 0.1  # A product's sizes and colours share its name.
_DISTINCT_SHARE, _HOLDING_SHARE, _LABELLED_SHARE = 0.5, 0.3, 0.3


def find(
    catalog: Catalog,
    records: Sequence[Record],
    dropped: Collection[str],
    mapped: Collection[str] = (),
) -> str | None:
    """A column of many different phrases that hold the values of other columns, or are long.

    The name of a film is no such title. Nor is a column whose whole cells the labels mark.
    Short names are titles too if a shop sells them, unless they are `mapped` to a slot.
    """
    cells = ", ".join(f"{catalog.cell(column)}[1]" for column in catalog.columns)
    rows = catalog.database.run(f"SELECT {cells} FROM catalog ORDER BY hash(rowid) LIMIT {_SAMPLE}")
    written = [[cell or "" for cell in column] for column in zip(*rows, strict=True)]
    folded = [[" ".join(space_apart(c).split()) for c in folding.fold_all(w)] for w in written]
    ranks = {}
    for column, cells_as_written, texts in zip(catalog.columns, written, folded, strict=True):
        filled = list(filter(None, texts))
        named = bool(_TITLE_NAME.search(column))
        least = _DISTINCT_SHARE_OF_NAMES if named else _DISTINCT_SHARE
        if column in dropped or not filled or len(set(filled)) < least * len(texts):
            continue
        words = statistics.mean(text.count(" ") + 1 for text in filled)
        is_address = 2 * sum(" " not in cell and cell.isascii() for cell in cells_as_written) > len(
            texts
        )
        if is_address or not _FEWEST_WORDS_IN_A_SHOP <= words <= _MOST_WORDS:
            continue
        holding = statistics.mean(
            any(
                other[n] and other[n] != text and f" {other[n]} " in f" {text} " for other in folded
            )
            for n, text in enumerate(texts)
        )
        is_telling = holding >= _HOLDING_SHARE or (named and words >= _WORDS_OF_A_LONG_NAME)
        if words >= _FEWEST_WORDS and is_telling:
            ranks[column] = True, named, -words
        elif column not in mapped and _is_sold(catalog, column, len(set(filled)) / len(texts)):
            ranks[column] = False, named, -words
    ranked = sorted(ranks, key=ranks.__getitem__, reverse=True)
    return next((column for column in ranked if not _is_labelled(catalog, column, records)), None)


def _is_sold(catalog: Catalog, column: str, distinct_share: float) -> bool:
    """Whether a column names products with a brand or a category. Models of cars repeat instead."""
    found = _PRODUCT_NAME(column)
    others = " ".join(other for other in catalog.columns if other != column).lower()
    if not (found and re.search("brand|vendor|manufacturer|categor", others)):
        return False
    is_of_one = distinct_share >= _DISTINCT_SHARE or "handle" in others
    return bool(found[1]) or ("price" in others and is_of_one)


def _is_labelled(catalog: Catalog, column: str, records: Sequence[Record]) -> bool:
    spans = sorted({(span.label, span.text) for record in records for span in record.spans})
    if not spans:
        return False
    found = catalog.database.run(
        "SELECT slot, count(*) FROM (SELECT unnest(?) AS slot, folded(unnest(?)) AS key) "
        f"WHERE key IN (SELECT folded(unnest({catalog.cell(column)})) FROM catalog) GROUP BY slot",
        *map(list, zip(*spans, strict=True)),
    )
    sizes = collections.Counter(slot for slot, _ in spans)
    return any(count >= _LABELLED_SHARE * sizes[slot] for slot, count in found)
