"""From a catalog and its schema to `Products`."""

from __future__ import annotations

import array
import collections
import functools
import itertools
import logging
import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hucrf.data.catalogs import separators
from hucrf.matching import strings
from hucrf.query import matchers
from hucrf.query.products import GAP, POPULARITY_BITS, Products
from hucrf.schema import headers
from hucrf.schema.columns import ID, POPULARITY, TEXT, TITLE, Column, Schema
from hucrf.text.terms import Analyzer
from hucrf.text.tokenizer import Tokenizer

if TYPE_CHECKING:
    from jaxtyping import Bool, Float, UInt8

    from hucrf.data.catalogs import Catalog
    from hucrf.matching.index import ValueIndex
    from hucrf.schema.amounts import AmountColumn

log = logging.getLogger(__name__)

MAX_CHARACTERS = 5000  # of a cell, the rest is not searched
MAX_ID_BYTES = 500  # OpenSearch takes 512
_VALUES_REMEMBERED, _TITLES_AT_ONCE, _SAMPLE = 100_000, 50_000, 5000
_NAMING_SLOTS = 2  # With no titles, a product goes by its first slots, such as brand and model.
_WORDS_OF_A_SHORT_TEXT = 10
_LIKELY, _NAMING_SHARE = 0.5, 0.85
_TAG = re.compile(r"</?[A-Za-z][^<>]{0,500}>")
_PLAIN_WORD = re.compile(r"(?<![\w-])[^\W\d_]{3,}(?!\w)")


def build(
    catalog: Catalog,
    schema: Schema,
    index: ValueIndex,
    analyzer: Analyzer,
    amounts: Sequence[tuple[AmountColumn, Float[np.ndarray, " records"]]],
) -> Products:
    """`catalog` has the schema applied, and `index` holds its values."""
    # A short text, such as a category that is no slot, says as much about a product as a value.
    short = [column for column in schema.having(TEXT) if _is_short(catalog, column)]
    long = [column for column in schema.having(TEXT) if column not in short]
    naming = schema.having(TITLE) or [c for c in schema.columns if c.slot][:_NAMING_SLOTS]
    if not catalog.title:  # A name such as `POÄNG` leaves it to the description to say `Armchair`.
        naming += [column for column in short if headers.is_description(column.name)][:1]
    titles = list(_cells(catalog, naming))
    others = [c for c in schema.columns if (c.slot or c in short) and c not in naming]
    arrays = _terms(catalog, titles, others, long, analyzer)
    counts = {column.name: row for column, row in amounts}
    arrays |= {
        "ids": strings.pack(_ids(catalog, schema)),
        "titles": strings.pack(titles),
        "click_popularity": levels([], len(titles)),
        "popularity": levels([counts[c.name] for c in schema.having(POPULARITY)], len(titles)),
        "named_in_title": np.packbits(_named(index, titles), axis=1),
    }
    return Products(schema, bool(catalog.title) and _name_kinds(titles), arrays)


def _cells(catalog: Catalog, columns: Sequence[Column], space: str = " ") -> Iterator[str]:
    """For each record, its cells of these columns as one text, with `space` around separators."""
    marks = (column.separator if column.separator != separators.LIST else "" for column in columns)
    joiners = [f"{space}{mark}{space}" if mark else " " for mark in marks]
    cells = "".join(f", {catalog.cell(column.name)}" for column in columns)
    for _, *row in catalog.database.stream(f"SELECT 0{cells} FROM catalog"):
        parts = (joiner.join(values) for joiner, values in zip(joiners, row, strict=True) if values)
        yield " ".join(parts)[:MAX_CHARACTERS]


def _is_short(catalog: Catalog, column: Column) -> bool:
    values = catalog.sampled_values(column.name)
    return sum(len(value.split()) for value in values) <= _WORDS_OF_A_SHORT_TEXT * len(values)


def _ids(catalog: Catalog, schema: Schema) -> list[str]:
    """The catalog's own ids. Every product needs one of its own, or an engine would lose it."""
    ids = list(_cells(catalog, schema.having(ID), space=""))
    seen, changed = set[str](), []
    for row, own in enumerate(ids):
        if not own or own in seen or len(own.encode()) > MAX_ID_BYTES:
            ids[row] = f"{own[: MAX_ID_BYTES // 5]}#{row + 1}" if schema.first(ID) else str(row + 1)
            changed.append(ids[row])
        seen.add(ids[row])
    if changed and (column := schema.first(ID)):
        log.warning(
            "%d of the ids in the column %s are repeated, empty or too long; search adds the "
            "record's number to those, as in %s",
            len(changed),
            column.name,
            changed[0],
        )
    return ids


def _terms(
    catalog: Catalog,
    titles: list[str],
    short: Sequence[Column],
    long: Sequence[Column],
    analyzer: Analyzer,
) -> dict[str, np.ndarray]:
    numbers: dict[str, int] = collections.defaultdict(lambda: len(numbers), {"": GAP})

    def numbered(text: str) -> list[int]:
        terms = analyzer.terms(_TAG.sub(" ", text[:MAX_CHARACTERS]) if "<" in text else text)
        return [*map(numbers.__getitem__, terms), GAP] if terms else []

    of_value = functools.lru_cache(_VALUES_REMEMBERED)(numbered)
    texts = {field: array.array("i") for field in matchers.TEXT_FIELDS}
    bounds = {field: array.array("q", [0]) for field in texts}
    cells = "".join(f", {catalog.cell(column.name)}" for column in (*short, *long))
    rows = catalog.database.stream(f"SELECT 0{cells} FROM catalog")
    for title, (_, *row) in zip(titles, rows, strict=True):
        texts[matchers.TITLE].extend(title_terms := numbered(title))
        texts[matchers.TEXT].extend(title_terms)
        if heads := analyzer.heads(title):
            texts[matchers.HEAD].extend([*map(numbers.__getitem__, [*heads, matchers.END]), GAP])
        for value in itertools.chain.from_iterable(row[: len(short)]):
            texts[matchers.TEXT].extend(of_value(value[:MAX_CHARACTERS]))
        for value in itertools.chain.from_iterable(row[len(short) :]):
            texts[matchers.DESCRIPTION].extend(numbered(value[:MAX_CHARACTERS]))
        for field, text in texts.items():
            bounds[field].append(len(text))
    arrays = {f"{field}_terms": np.array(text, np.int32) for field, text in texts.items()}
    arrays |= {f"{field}_bounds": np.array(own, np.int64) for field, own in bounds.items()}
    return arrays | {"terms": strings.pack(list(numbers))}


def levels(counts: Sequence[Float[np.ndarray, " N"]], size: int) -> UInt8[np.ndarray, " N"]:
    """The share of products that are less popular, in even steps. An empty cell counts as none."""
    shares = np.zeros(size)
    for row in map(np.nan_to_num, counts):
        shares += np.sort(row).searchsorted(row) / size / len(counts)
    return (shares * (1 << POPULARITY_BITS)).astype(np.uint8)


def _named(index: ValueIndex, titles: Sequence[str]) -> Bool[np.ndarray, "fields records"]:
    """Where a slot's cell is empty, but the title names a value of that slot."""
    empty = ~filled(index)
    named = np.zeros_like(empty)
    lacking = np.flatnonzero(empty.any(0)) if index.title is not None else np.zeros(0, int)
    for start in range(0, len(lacking), _TITLES_AT_ONCE):
        records = lacking[start : start + _TITLES_AT_ONCE]
        tokens = Tokenizer().split([titles[record][:300] for record in records.tolist()])
        found = index.matches(tokens, exact=True)
        found = found.select(index.is_whole(found) & (found.likelihood >= _LIKELY))
        named[found.field, records[tokens.owners[found.first]]] = True
    return named & empty


def filled(index: ValueIndex) -> Bool[np.ndarray, "fields records"]:
    """Which records have a value of each slot."""
    found = np.zeros((len(index.fields), index.size), bool)
    found[index.arrays["value_fields"][index.arrays["record_values"]], index.owners] = True
    return found


def _name_kinds(titles: Sequence[str]) -> bool:
    """`Acme Cordless Drill` has a word that other titles share. `Acme 27UL500-W` has none."""
    step = max(len(titles) // _SAMPLE, 1)
    words = [set(_PLAIN_WORD.findall(title.lower())) for title in titles[::step]]
    counts = collections.Counter(itertools.chain.from_iterable(words))
    # A brand starts most titles, whatever else they say.
    counts -= collections.Counter(title.lower().partition(" ")[0] for title in titles[::step])
    naming = sum(any(counts[word] > 1 for word in own) for own in words)
    return naming >= _NAMING_SHARE * len(words)
