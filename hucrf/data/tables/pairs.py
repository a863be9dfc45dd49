"""Attributes that come as a name and a value: in two columns, in one cell, or on rows of their own.

Each name becomes a column. The columns that held the pairs stay, for `--map`.
"""

from __future__ import annotations

import collections
import functools
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hucrf.data import cells
from hucrf.data.cells import Row, SourcedItem, cell_of
from hucrf.data.nesting import Attribute, listed
from hucrf.data.tables.shops import NO_OPTION

ATTRIBUTE_WORDS = "option|at+ribut|propert|spec|feature|param|eigensch|атрибут"
_OF_ATTRIBUTES = re.compile(ATTRIBUTE_WORDS).search
_ONLY_OF_ATTRIBUTES = re.compile("option|at+ribut|param").search
_NAME = re.compile("name|nombre|nome?|naam|название|имя|(?<=attributes)attribute$")  # Odoo's last
_VALUE = re.compile("values?|valeur|valore?|wert|waarde|значени[ея]|description")  # Wix's last
_IS_TITLE = re.compile(r"(?i)(product ?)?(name|title|nom|nombre|nome|naam)").fullmatch
_NEXT_VALUE = re.compile(r"[;|]|,(?!\d)|(?<!\d),")
_PAIR = re.compile(
    r"""\s*"?([^\W\d][^:=",;|/]{0,40}?)"?\s*(?:=>|[:=])\s*(?!//)(.*)""", re.S
).fullmatch
_NEXT_PAIR = re.compile(r"""[,;|\n](?=\s*"?[^\W\d][^:=",;|/\n]{0,40}"?\s*[:=])""")
_POSITION = re.compile(r"(:\d+){1,2}$")  # PrestaShop's
_NEARLY_ALL, _MOST_VALUES = 0.9, 1000
_ROW_NAMES = (
    *("attribute", "attribute name", "attribute code", "property", "property name", "meta key"),
)
_ROW_VALUES = ("value", "attribute value", "property value", "meta value")
_ROW_KEYS = ("sku", "product id", "post id", "entity id", "item id", "id")
_IS_BESIDE = re.compile(r"(?i)locale|language|scope|post[ _]title|product[ _]name").fullmatch
_IS_ID = re.compile(r"(?i)(^|[ _])(id|sku)$").search


@functools.lru_cache(16)
def paired_columns(columns: tuple[str, ...]) -> list[tuple[str, str]]:
    """Columns of names, each with its column of values.

    >>> paired_columns(("Product Name", "Option Name 1", "Option Value 1", "Product Description"))
    [('Option Name 1', 'Option Value 1')]
    """
    names: dict[str, str] = {}
    values: dict[str, str] = {}
    for column in columns:
        key = cells.column_key(re.sub(r"[(（]\w{1,2}[)）]", "", column))
        # `Property Name` may name a hotel, but `Property Name 1` does not.
        is_numbered = any(map(str.isdecimal, key))
        is_pair = _OF_ATTRIBUTES(key) if is_numbered else _ONLY_OF_ATTRIBUTES(key)
        if "." in column or not is_pair or ("description" in key and "productoption" not in key):
            continue
        if _VALUE.search(key):
            values.setdefault(_VALUE.sub("", key), column)
        elif _NAME.search(key):
            names[_NAME.sub("", key)] = column
    return [(column, values[rest]) for rest, column in names.items() if rest in values]


def has_columns(row: Mapping[str, Any]) -> bool:
    is_of_queries = any(str(column).lower() in ("query", "text") for column in row)
    return not is_of_queries and bool(paired_columns(tuple(map(str, row))))


def of_columns(items: Iterator[SourcedItem]) -> Iterator[SourcedItem]:
    """A row with no title or key of its own is a variant of the product above, or more of it.

    In any language, WooCommerce calls a row `variable` or `variation`, and names its parent's key.
    """
    product: Row = {}
    parents: dict[str, Row] = {}
    held: list[SourcedItem] = []
    for place, row in items:
        if not (isinstance(row, dict) and row):
            yield from (*held, (place, row))
            held = []
            continue
        columns = tuple(map(str, row))
        pairs, (title, first) = paired_columns(columns), _title_and_first(columns)
        written = {column: cell_of(row, column) for column in columns}
        own = {column: row[column] for column, cell in written.items() if cell}
        key, kind, sku = (*written.values(), "", "")[:3]
        goes_on = (
            title and title not in own and cell_of(row, first) in ("", cell_of(product, first))
        )
        named = (parents[cell] for cell in written.values() if cell in parents)
        whole = (product if goes_on else next(named, {}) if kind == "variation" else {}) | own
        found = _attributes(whole, own, pairs, columns)
        if goes_on and held and own.keys() <= {column for pair in pairs for column in pair}:
            for name, values in found.items():
                held[0][1][name] = [*listed(held[0][1], name), *values][:_MOST_VALUES]
            continue
        yield from held
        held = [(place, row | whole | found)]
        if not goes_on:
            product = {c: v for c, v in (own | found).items() if not _is_own(c)}
        if kind == "variable":
            parents |= dict.fromkeys(filter(None, (f"id:{key}", sku)), product)
    yield from held


@functools.lru_cache(16)
def _title_and_first(columns: tuple[str, ...]) -> tuple[str | None, str | None]:
    """The column of titles, and the first that is of no pair."""
    paired = {column for pair in paired_columns(columns) for column in pair}
    plain = (column for column in columns if column not in paired)
    return next(filter(_IS_TITLE, columns), None), next(plain, None)


@functools.lru_cache(1024)
def _is_own(column: str) -> bool:
    return re.search("(?i)sku|variant|barcode", column) is not None


def _attributes(
    whole: Row, own: Row, pairs: list[tuple[str, str]], columns: tuple[str, ...]
) -> Row:
    """A variant may leave the names to its product. No attribute replaces a filled cell."""
    named = ((cell_of(whole, name), cell_of(own, values)) for name, values in pairs)
    return {
        Attribute(name): [part.strip() for part in _NEXT_VALUE.split(values)]
        for name, values in named
        if name and values not in ("", NO_OPTION) and not (name in columns and name in own)
    }


def in_cell(cell: Any) -> list[tuple[str, str]]:
    """Nothing unless the whole cell is pairs.

    >>> in_cell('Color: teal, navy; "Fit"=>"slim"'), in_cell("Up, Alien: Covenant")
    ([('Color', 'teal, navy'), ('Fit', 'slim')], [])
    """
    found = list(map(_PAIR, _NEXT_PAIR.split(cell))) if isinstance(cell, str) else []
    pairs = [(pair[1], pair[2].strip(' ",;')) for pair in found if pair]
    if all(_POSITION.search(value) for _, value in pairs):
        pairs = [(name, _POSITION.sub("", value)) for name, value in pairs]
    # In `material:clay, sale, fit:slim`, the comma divides tags.
    has_tags = bool(pairs) and not re.search(r"[;|\n]", cell) and any("," in v for _, v in pairs)
    return pairs if len(pairs) == len(found) and not has_tags else []


def columns_of_pairs(columns: Sequence[str], sample: Sequence[Sequence[str]]) -> list[str]:
    """Those whose cells mostly list several pairs, with names that recur."""
    found = []
    for number, column in enumerate(columns):
        parsed = [in_cell(row[number][:2000]) for row in sample if cells.at(row, number)]
        names = collections.Counter(name for pairs in parsed for name, _ in pairs)
        is_pairs = sum(map(bool, parsed)) > _NEARLY_ALL * len(parsed)
        if is_pairs and names.total() >= max(2 * len(names), 1.5 * len(parsed)):
            found.append(column)
    return found


def of_cells(items: Iterator[SourcedItem], columns: Sequence[str]) -> Iterator[SourcedItem]:
    for place, row in items:
        added = collections.defaultdict(list)
        for name, value in (pair for c in columns for pair in in_cell(row.get(c))):
            added[name].append(value)
        taken = {cells.column_key(column) for column, cell in row.items() if cell}
        own = {
            Attribute(name): v for name, v in added.items() if cells.column_key(name) not in taken
        }
        yield place, row | own


def is_attribute_row(row: Mapping[str, Any]) -> bool:
    """Beside a name and a value, it has the product's key, and perhaps ids, a title or a locale."""
    pair = [cells.field(row, *names) for names in (_ROW_NAMES, _ROW_VALUES)]
    rest = [str(column) for column in row if column and column not in pair]
    is_plain = all(_IS_ID(column) or _IS_BESIDE(column) for column in rest)
    return all(pair) and (len(rest) == 1 or (is_plain and cells.field(row, *_ROW_KEYS) is not None))


def attribute_rows(items: Iterator[SourcedItem]) -> Iterator[SourcedItem]:
    """A row for each value, as in `sku,attribute,value`. A product's rows may lie apart."""
    products: dict[str, SourcedItem] = {}
    for place, row in items:
        if not (isinstance(row, dict) and is_attribute_row(row)):
            continue
        name, value = cells.field(row, *_ROW_NAMES), cells.field(row, *_ROW_VALUES)
        key = cells.field(row, *_ROW_KEYS) or next(c for c in row if c not in (name, value, ""))
        _, product = products.setdefault(cell_of(row, key), (place, {key: cell_of(row, key)}))
        beside = [column for column in row if column != key and _IS_BESIDE(str(column))]
        found = [((Attribute if beside else str)(cell_of(row, name)), value)]
        found += [(c, c) for c in (name, value) if c and beside]  # They stay, for `--map`.
        found += [(c, c) for c in beside if c not in product]
        for column, source in found:
            if column not in ("", key):
                product.setdefault(column, []).append(cell_of(row, source))
    yield from products.values()
