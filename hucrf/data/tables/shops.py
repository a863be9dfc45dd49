"""The products of shop platforms, whose variants and attributes become ordinary rows."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from hucrf.data import cells
from hucrf.data.nesting import inside, listed

Row = dict[str, Any]
Placed = tuple[str, Any]  # where an item was read, and the item

_ATTRIBUTE = re.compile(r"(?i)((?:option|attribute)\s*\d+)\s+(name|value)(?:\W?s\W?)?\s*")
_OF_A_VARIANT = re.compile(
    r"(?i)variant|option\s*\d+ value|image|product image|sku|barcode|body|description|seo"
).match
_LISTED = re.compile(r"(?<!\\),| > ")
_NO_OPTION = "Default Title"
_OF_A_PRODUCT = {"title", "handle", "vendor", "productType", "category", "tags"}
_PAIR_NAMES = (
    *("attribute", "attribute name", "attribute code", "property", "property name", "meta key"),
)
_PAIR_VALUES = ("value", "attribute value", "property value", "meta value")
_PAIR_KEYS = ("sku", "product id", "post id", "entity id", "item id")
_IS_ID = re.compile(r"(?i)(^|[ _])(id|sku)$").search
_NEXT_PAIR = re.compile(r",(?=\w+=)")
_NEXT_LEVEL = re.compile(r"(?<!\\)/")
# BigCommerce writes `Type=Swatch|Name=Color|Value=Teal[#008080]`, or once `[CS]Color=Teal:#008080`.
_NEXT_OPTION = re.compile(r"\|?Type=\w{1,30}\|Name=|(?:^|,)\[[A-Z]{1,2}\]")
_SWATCH = re.compile(r"[:\[](#[0-9A-Fa-f]{3}|https?://)")
_OF_ONE_ITEM = re.compile(r"(?i).*\b(id|sku|upc|ean|gtin|number|stock|url|description)\b").match


def _text(row: Row, column: str | None) -> str:
    value = row.get(column) if column else None
    return "" if value is None else str(value).strip()


def _column(row: Mapping[str, Any], *names: str) -> str | None:
    place = cells.find(list(row), names)
    return None if place is None else list(row)[place]


def _with_attributes(row: Row, split: Callable[[str], Any]) -> Row:
    """`Option1 Name: Color` and `Option1 Value: teal` become `Color: teal`."""
    pairs: dict[str, dict[str, str]] = {}
    plain: Row = {}
    for column, value in row.items():
        if found := _ATTRIBUTE.fullmatch(column):
            pairs.setdefault(found[1].lower(), {})[found[2].lower()] = _text(row, column)
        else:
            plain[column] = value
    for pair in pairs.values():
        name, value = pair.get("name"), pair.get("value")
        if name and value and value != _NO_OPTION:
            plain[name] = [plain[name], split(value)] if plain.get(name) else split(value)
    return plain


def _split(cell: str) -> list[str]:
    return [part.strip().replace("\\,", ",") for part in _LISTED.split(cell) if part.strip()]


def shopify(items: Iterator[Placed]) -> Iterator[Placed]:
    """A product's first row describes it. Later rows add a variant, or only a picture."""
    products: dict[str, Row] = {}
    columns: list[str | None] = []
    for place, row in items:
        if not isinstance(row, dict):
            yield place, row
            continue
        names = (("handle", "url handle"), ("tags",), ("option1 value",), ("variant sku", "sku"))
        handle, tags, *own = columns = columns or [_column(row, *name) for name in names]
        row = {column: value for column, value in row.items() if _text(row, column)}
        if (key := _text(row, handle)) in products:
            if not any(_text(row, column) for column in own):
                continue
            row = products[key] | row
        elif key:
            products[key] = {c: value for c, value in row.items() if not _OF_A_VARIANT(c)}
        split = {tags: _split(_text(row, tags))} if tags else {}
        yield place, _with_attributes(row | split, str)


def woocommerce(items: Iterator[Placed]) -> Iterator[Placed]:
    """A variation names its parent by SKU or as `id:7`, and may come before it."""
    parents: dict[str, Row] = {}
    waiting: list[tuple[str, Row, str]] = []
    columns: list[str | None] = []
    for place, row in items:
        if not isinstance(row, dict):
            yield place, row
            continue
        names = ("id", "sku", "type", "parent", "categories", "tags", "brands")
        number, sku, kind, parent, *lists = columns = columns or [_column(row, n) for n in names]
        split = {column: _split(_text(row, column)) for column in lists if column}
        own = _with_attributes({c: v for c, v in (row | split).items() if v or v == 0}, _split)
        if "variable" in _text(row, kind):
            keys = (_text(row, sku), f"id:{_text(row, number)}")
            shared = {c: v for c, v in own.items() if isinstance(v, list)}
            parents |= dict.fromkeys(filter(None, keys), shared)
        if (key := _text(row, parent)) and key not in parents:
            waiting.append((place, own, key))
        else:
            yield place, own | parents.get(key, {}) | own
    yield from ((place, own | parents.get(key, {}) | own) for place, own, key in waiting)


def shopify_product(row: Mapping[str, Any]) -> Row:
    """The answer about one product wraps it."""
    inner = row.get("product") if len(row) == 1 else None
    return dict(inner if isinstance(inner, dict) else row)


def _with_options(row: Row, is_variant: bool = False) -> Row:
    """An option may leave its values to the variants. `Title` stands for no option."""
    edges = [inside(edge, "node") for edge in listed(row, "variants", "edges")]
    variants = edges or listed(row, "variants", "nodes") or listed(row, "variants")
    if variants and not is_variant:
        row["variants"] = [_with_options(dict(v), True) for v in variants if isinstance(v, dict)]
    for key in row.keys() & {"options", "selectedOptions", "option_values"}:
        options = []
        for number, option in enumerate(listed(row[key]), 1):
            name = option if isinstance(option, str) else inside(option, "name")
            values = (
                listed(option, "values")
                or [inside(value, "name") for value in listed(option, "optionValues")]
                or [inside(option, "value"), *(inside(v, f"option{number}") for v in variants)]
            )
            values = [*dict.fromkeys(v for v in values if isinstance(v, str | int | float))]
            if name not in (None, "Title") and values:
                options.append({"name": name, "values": values})
        row[key] = options
    return row


def shopify_api(items: Iterator[Placed]) -> Iterator[Placed]:
    """A bulk export puts each variant on a line of its own, after its product's."""
    products: dict[str, Row] = {}
    for place, row in items:
        if not isinstance(row, dict):
            yield place, row
            continue
        row = _with_options(shopify_product(row))
        if isinstance(row.get("tags"), str):
            row["tags"] = _split(row["tags"])
        if "__parentId" not in row:
            products[_text(row, "id")] = {k: v for k, v in row.items() if k in _OF_A_PRODUCT}
            yield place, row
        elif "/ProductVariant/" in _text(row, "id") or "sku" in row:
            yield place, row | products.get(_text(row, "__parentId"), {})


def magento(items: Iterator[Placed]) -> Iterator[Placed]:
    """One cell holds most attributes, as in `color=Teal,material=Wool|Cotton`."""
    for place, row in items:
        if not isinstance(row, dict):
            yield place, row
            continue
        row = dict(row)
        written = str(row.pop(_column(row, "additional attributes") or "", None) or "")
        for name, _, values in (pair.partition("=") for pair in _NEXT_PAIR.split(written)):
            if values:
                row[name] = [value.strip('"') for value in values.split("|")]
        if column := _column(row, "categories"):
            # Every path starts at the shop's root category.
            paths = map(_NEXT_LEVEL.split, _text(row, column).split(","))
            names = (name.replace("\\/", "/") for path in paths for name in path[1:] or path)
            row[column] = [name for name in dict.fromkeys(names) if name != "Default Category"]
        yield place, row


def bigcommerce(items: Iterator[Placed]) -> Iterator[Placed]:
    """Variants follow their product. Rules, images and videos are no records."""
    product: Row = {}
    columns: list[str | None] = []
    for place, row in items:
        if not isinstance(row, dict):
            yield place, row
            continue
        names = (("item type", "item"), ("options", "product name"), ("category",))
        kind, options, category = columns = columns or [_column(row, *name) for name in names]
        own = {column: value for column, value in row.items() if _text(row, column)}
        if category in own:
            levels = map(_NEXT_LEVEL.split, _text(row, category).split(";"))
            own[category] = [*dict.fromkeys(n.replace("\\/", "/") for ns in levels for n in ns)]
        if (role := _text(row, kind).lower()) in ("variant", "sku"):
            written = str(own.pop(options or "", ""))
            for option in _NEXT_OPTION.split(written)[1:]:
                name, _, value = option.replace("|Value=", "=", 1).partition("=")
                own[name.strip()] = _SWATCH.split(value)[0].strip()
            yield place, own | product | own
        elif role not in ("rule", "image", "video"):
            product = {column: v for column, v in own.items() if not _OF_ONE_ITEM(column)}
            yield place, own


def is_attribute_row(row: Mapping[str, Any]) -> bool:
    """Beside a name and a value, it has the product's key, or several ids."""
    pair = [_column(row, *names) for names in (_PAIR_NAMES, _PAIR_VALUES)]
    rest = [str(column) for column in row if column not in pair]
    has_ids = all(map(_IS_ID, rest)) and _column(row, *_PAIR_KEYS) is not None
    return all(pair) and (len(rest) == 1 or has_ids)


def attribute_rows(items: Iterator[Placed]) -> Iterator[Placed]:
    """A row for each value, as in `sku,attribute,value`. A product's rows may lie apart."""
    products: dict[str, Placed] = {}
    for place, row in items:
        if not (isinstance(row, dict) and is_attribute_row(row)):
            continue
        name, value = _column(row, *_PAIR_NAMES), _column(row, *_PAIR_VALUES)
        key = _column(row, *_PAIR_KEYS) or next(c for c in row if c not in (name, value))
        _, product = products.setdefault(_text(row, key), (place, {key: _text(row, key)}))
        if _text(row, name) not in ("", key):
            product.setdefault(_text(row, name), []).append(_text(row, value))
    yield from products.values()
