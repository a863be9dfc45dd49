"""Which column of a catalog names its records, and whether those names are product titles."""

from __future__ import annotations

import statistics
from collections.abc import Collection, Mapping, Sequence

from hucrf.data.catalogs import Catalog
from hucrf.data.records import Record
from hucrf.schema import headers, labels
from hucrf.schema.profiles import Profile
from hucrf.text import folding
from hucrf.text.tokenizer import space_apart

_SAMPLE = 1000
_FEWEST_WORDS_IN_A_SHOP = 2
_FEWEST_WORDS, _WORDS_OF_A_LONG_NAME, _MOST_WORDS = 3, 6, 40
_DISTINCT_SHARE_OF_NAMES = 0.1  # A product's sizes and colours share its name.
_DISTINCT_SHARE, _HOLDING_SHARE, _FILLED_SHARE = 0.5, 0.3, 0.9


def product_titles(
    catalog: Catalog,
    candidates: Collection[str],
    records: Sequence[Record],
    mapped: Collection[str],
    is_shop: bool,
) -> str | None:
    """A column of many different phrases that hold the values of other columns, or are long.

    Such a title, as `Acme 20-Volt Cordless Drill in Red`, is no value of a slot. The name of a
    film is one, and so is a column whose whole cells the labels mark. Short names are product
    titles too if the catalog `is_shop`, unless they are `mapped` to a slot.
    """
    cells = ", ".join(f"{catalog.cell(column)}[1]" for column in catalog.columns)
    rows = catalog.database.run(f"SELECT {cells} FROM catalog ORDER BY hash(rowid) LIMIT {_SAMPLE}")
    written = [[cell or "" for cell in column] for column in zip(*rows, strict=True)]
    folded = [[" ".join(space_apart(c).split()) for c in folding.fold_all(w)] for w in written]
    ranks = {}
    for column, cells_as_written, texts in zip(catalog.columns, written, folded, strict=True):
        filled, named = list(filter(None, texts)), headers.is_name(column)
        distinct = len(set(filled)) / len(texts)
        least = _DISTINCT_SHARE_OF_NAMES if named else _DISTINCT_SHARE
        if column not in candidates or distinct < least:
            continue
        words = statistics.mean(text.count(" ") + 1 for text in filled)
        unspaced = sum(" " not in cell and cell.isascii() for cell in cells_as_written)
        if 2 * unspaced > len(texts) or not _FEWEST_WORDS_IN_A_SHOP <= words <= _MOST_WORDS:
            continue
        is_long = named and words >= _WORDS_OF_A_LONG_NAME
        is_own = headers.is_own_name(column)
        if words >= _FEWEST_WORDS and (is_long or _holding(texts, folded) >= _HOLDING_SHARE):
            ranks[column] = is_own, True, named, -words
        elif column not in mapped and is_own and _is_sold(catalog, column, distinct, is_shop):
            ranks[column] = is_own, False, named, -words
    ranked = sorted(ranks, key=ranks.__getitem__, reverse=True)
    return next((c for c in ranked if not labels.mark_whole_cells(catalog, c, records)), None)


def names(profiles: Mapping[str, Profile], candidates: Collection[str]) -> str | None:
    """Failing product titles: the column that best names a record, as a film's name does."""
    own = [profile for name, profile in profiles.items() if name in candidates]
    named = (p for p in own if headers.is_own_name(p.name) and p.filled >= _DISTINCT_SHARE)
    distinct = (
        p for p in own if p.filled >= _FILLED_SHARE and p.distinct >= _DISTINCT_SHARE and p.name
    )
    found = next(named, None) or max(distinct, key=_is_likely_name, default=None)
    return found.name if found else None


def _is_likely_name(profile: Profile) -> tuple[bool, bool]:
    return not profile.is_prose, headers.is_name(profile.name)


def _holding(texts: list[str], columns: list[list[str]]) -> float:
    """The share of the texts that hold the cell of another column of their record."""
    return statistics.mean(
        any(other[n] and other[n] != text and f" {other[n]} " in f" {text} " for other in columns)
        for n, text in enumerate(texts)
    )


def _is_sold(catalog: Catalog, column: str, distinct: float, is_shop: bool) -> bool:
    """Whether a column names one product in each row. Models of cars repeat instead."""
    has_variants = any("handle" in name.lower() for name in catalog.columns)
    is_of_one = distinct >= _DISTINCT_SHARE or has_variants
    return (is_shop and is_of_one) or (headers.says_product(column) and len(catalog.columns) > 1)
