"""Attributes that come as a name and a value: in two columns, in one cell, or on rows of their own.

Each name becomes a column. The columns that held the pairs stay, for `--map`.
"""

from __future__ import annotations

import collections
import functools
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hucrf.data.tables.shops import Placed, Row, cell_of, column_of, split_list

_WORDS = re.compile(r"[^\W\d_A-Z]+|[A-Z]+(?![a-z])|[A-Z][^\W\d_A-Z]*|\d+")
_OF_ATTRIBUTES = re.compile(r"option|at+ribut|propert|spec$|feature|param|eigensch|атрибут").match
_ONLY_OF_ATTRIBUTES = re.compile(r"option|at+ribut|param").match
_NAME_WORDS = {"name", "nom", "nombre", "nome", "naam", "название", "имя"}
_VALUE_WORDS = {
    *("value", "values", "valeur", "wert", "valor", "valore", "waarde", "значение", "значения"),
    "description",  # Wix's word
}
_IS_TITLE = re.compile(r"(?i)(product ?)?(name|title|nom|nombre|nome|naam)").fullmatch
_IS_OWN = re.compile(r"(?i)sku|variant|barcode").search
_PAIR = re.compile(
    r"""\s*"?([^\W\d][^:=",;|/]{0,40}?)"?\s*(?:=>|[:=])\s*(?!//)(.*)""", re.S
).fullmatch
_NEXT_PAIR = re.compile(r"""[,;|\n](?=\s*"?[^\W\d][^:=",;|/\n]{0,40}"?\s*[:=])""")
_POSITION = re.compile(r"(:\d+){1,2}$")  # PrestaShop's
_NEARLY_ALL, _MOST_OTHER_COLUMNS = 0.9, 4
_ROW_NAMES = (
    *("attribute", "attribute name", "attribute code", "property", "property name", "meta key"),
)
_ROW_VALUES = ("value", "attribute value", "property value", "meta value")
_ROW_KEYS = ("sku", "product id", "post id", "entity id", "item id", "id")
_IS_ID = re.compile(r"(?i)(^|[ _])(id|sku)$").search


@functools.lru_cache(16)
def paired_columns(columns: tuple[str, ...]) -> list[tuple[str, str]]:
    """Columns of names, each with its column of values.

    >>> paired_columns(("Product Name", "Option Name 1", "Option Value 1", "Product Description"))
    [('Option Name 1', 'Option Value 1')]
    """
    names: dict[tuple[str, ...], str] = {}
    values: dict[tuple[str, ...], str] = {}
    for column in columns:
        words = [word.lower() for word in _WORDS.findall(re.sub(r"\(\w{1,2}\)", "", column))]
        # `Property Name` may name a hotel, but `Property Name 1` does not.
        is_numbered = any(map(str.isdecimal, words))
        is_pair = any(map(_OF_ATTRIBUTES if is_numbered else _ONLY_OF_ATTRIBUTES, words))
        if "." in column or not is_pair or ("description" in words and not is_numbered):
            continue
        rest = tuple(word for word in words if word not in _NAME_WORDS | _VALUE_WORDS)
        if _VALUE_WORDS.intersection(words):
            values.setdefault(rest, column)
        elif _NAME_WORDS.intersection(words):
            names[rest] = column
        elif "/" in column and words[-1] == "attribute":  # Odoo's
            names[rest[:-1]] = column
    return [(column, values[rest]) for rest, column in names.items() if rest in values]


def has_columns(row: Mapping[str, Any]) -> bool:
    return bool(paired_columns(tuple(map(str, row))))


def of_columns(items: Iterator[Placed]) -> Iterator[Placed]:
    """A row with no title goes on with the product above: as a variant, or with more attributes.

    In any language, WooCommerce calls a row `variable` or `variation`, and names its parent's key.
    """
    product: Row = {}
    parents: dict[str, Row] = {}
    held: list[Placed] = []
    for place, row in items:
        if not isinstance(row, dict):
            yield from (*held, (place, row))
            held = []
            continue
        pairs, own = paired_columns(tuple(row)), {c: v for c, v in row.items() if cell_of(row, c)}
        title = next(filter(_IS_TITLE, row), None)
        goes_on = bool(title and product and own) and title not in own
        written = [cell_of(own, column) for column in own]
        named = (parents[cell] for cell in written[2:] if cell in parents)
        whole = (product if goes_on else next(named, {}) if "variation" in written else {}) | own
        found = {
            name: split_list(values.replace(";", ","))
            for n, v in pairs
            if (name := cell_of(whole, n)) and (values := cell_of(own, v))
        }
        if goes_on and held and own.keys() <= {column for pair in pairs for column in pair}:
            last = held[0][1]
            last |= {name: [last.get(name), values] for name, values in found.items()}
            continue
        yield from held
        held = [(place, whole | found)]
        if not goes_on:
            product = {c: v for c, v in (own | found).items() if not _IS_OWN(c)}
        if "variable" in written[:2]:
            keys = (f"id:{written[0]}", cell_of(row, next(iter(list(row)[2:]), None)))
            parents |= dict.fromkeys(filter(None, keys), product)
    yield from held


def in_cell(cell: Any) -> list[tuple[str, str]]:
    """Nothing unless the whole cell is pairs.

    >>> in_cell('Color: teal, navy; "Fit"=>"slim"'), in_cell("Up, Alien: Covenant")
    ([('Color', 'teal, navy'), ('Fit', 'slim')], [])
    """
    found = list(map(_PAIR, _NEXT_PAIR.split(cell))) if isinstance(cell, str) else []
    pairs = [(pair[1], pair[2].strip(' ",;')) for pair in found if pair]
    if all(_POSITION.search(value) for _, value in pairs):
        pairs = [(name, _POSITION.sub("", value)) for name, value in pairs]
    return pairs if len(pairs) == len(found) else []


def columns_of_pairs(columns: Sequence[str], sample: Sequence[Sequence[str]]) -> list[str]:
    """Those whose cells mostly list several pairs, with names that recur."""
    found = []
    for number, column in enumerate(columns):
        parsed = [in_cell(row[number][:2000]) for row in sample if any(row[number:][:1])]
        names = collections.Counter(name for pairs in parsed for name, _ in pairs)
        is_pairs = sum(map(bool, parsed)) > _NEARLY_ALL * len(parsed)
        if is_pairs and names.total() >= max(2 * len(names), 1.5 * len(parsed)):
            found.append(column)
    return found


def of_cells(items: Iterator[Placed], columns: Sequence[str]) -> Iterator[Placed]:
    for place, row in items:
        added = collections.defaultdict(list)
        for name, value in (pair for c in columns for pair in in_cell(row.get(c))):
            added[name].append(value)
        own = {name: v[0] if len(v) == 1 else v for name, v in added.items() if not row.get(name)}
        yield place, row | own


def is_attribute_row(row: Mapping[str, Any]) -> bool:
    """Beside a name and a value, it has the product's key, and little else."""
    pair = [column_of(row, *names) for names in (_ROW_NAMES, _ROW_VALUES)]
    rest = [str(column) for column in row if column not in pair]
    most = 0 if "propert" in str(pair[0]).lower() else _MOST_OTHER_COLUMNS
    is_small = sum(not _IS_ID(column) for column in rest) <= most
    return all(pair) and (len(rest) == 1 or (is_small and column_of(row, *_ROW_KEYS) is not None))


def attribute_rows(items: Iterator[Placed]) -> Iterator[Placed]:
    """A row for each value, as in `sku,attribute,value`. A product's rows may lie apart."""
    products: dict[str, Placed] = {}
    for place, row in items:
        if not (isinstance(row, dict) and is_attribute_row(row)):
            continue
        name, value = column_of(row, *_ROW_NAMES), column_of(row, *_ROW_VALUES)
        key = column_of(row, *_ROW_KEYS) or next(c for c in row if c not in (name, value))
        _, product = products.setdefault(cell_of(row, key), (place, {key: cell_of(row, key)}))
        others = [
            (c, cell_of(row, c)) for c in row if c not in (key, name, value) and not _IS_ID(c)
        ]
        # With other columns, this may be a table of products whose own pair was mapped.
        others += [(c, cell_of(row, c)) for c in (name, value) if others and c]
        for column, cell in [(cell_of(row, name), cell_of(row, value)), *others]:
            if column not in ("", key) and cell not in product.setdefault(column, []):
                product[column].append(cell)
    yield from products.values()
