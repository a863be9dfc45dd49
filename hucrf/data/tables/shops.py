"""The products of shop platforms, whose variants and attributes become ordinary rows."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from hucrf.data import cells, files
from hucrf.data.cells import Row, SourcedItem, cell_of
from hucrf.data.nesting import Attribute, as_list, inside, listed

log = logging.getLogger(__name__)

_ATTRIBUTE = re.compile(r"(?i)((?:option|attribute)\s*\d+)\s+(name|value)(?:\W?s\W?)?\s*")
_OF_A_VARIANT = re.compile(
    r"(?i)variant|option\s*\d+ value|image|product image|sku|barcode|body|description|seo"
).match
_LISTED = re.compile(r"(?<!\\),| > ")
_METAFIELD = re.compile(r"(.+) \(product\.metafields\.(?!mc-|mm-|shopify--|reviews).*\)").fullmatch
NO_OPTION = "Default Title"
_OF_A_PRODUCT = {"title", "handle", "vendor", "productType", "category", "tags"}
_NEXT_PAIR = re.compile(r",(?=\w+=)")
_VARIANT_SKUS = "variant_skus"  # by which clicks on a variant still reach its product
_IS_PRICE = re.compile(r"\d+(\.\d+)?", re.ASCII).fullmatch
_NEXT_LEVEL = re.compile(r"(?<!\\)/")
# BigCommerce writes `Type=Swatch|Name=Color|Value=Teal[#008080]`, or once `[CS]Color=Teal:#008080`.
_NEXT_OPTION = re.compile(r"\|?Type=\w{1,30}\|Name=|(?:^|,)\[[A-Z]{1,2}\]")
_DETAIL = re.compile(r'(?:^|,)(?:"[^"]*"|[^:,]*):("[^"]*"|[^:,]*):\s*("[^"]*"|[^,]*)')
_SWATCH = re.compile(r"[:\[](#[0-9A-Fa-f]{3}|https?://)")
_OF_ONE_ITEM = re.compile(r"(?i).*\b(id|sku|upc|ean|gtin|number|stock|url|description)\b").match


def _named_cell(row: Row, name: str) -> str:
    return cell_of(row, cells.field(row, name))


def _columns(
    items: Iterator[SourcedItem], names: str
) -> tuple[list[str | None], Iterator[SourcedItem]]:
    """The first row's columns of these names, and all rows. A bar parts one column's names."""
    head, items = files.peek(items)
    first = head[0][1] if head else {}
    return [cells.field(first, *own.split("|")) for own in names.split(", ")], items


def _levels(path: str) -> list[str]:
    return [name.replace("\\/", "/") for name in _NEXT_LEVEL.split(path)]


def _with_attributes(row: Row, split: Callable[[str], Any]) -> Row:
    """`Option1 Name: Color` and `Option1 Value: teal` become `Color: teal`."""
    pairs: dict[str, dict[str, str]] = {}
    plain: Row = {}
    for column, value in row.items():
        if found := _ATTRIBUTE.fullmatch(column):
            pairs.setdefault(found[1].lower(), {})[found[2].lower()] = cell_of(row, column)
        else:
            plain[column] = value
    for pair in pairs.values():
        name, value = pair.get("name"), pair.get("value")
        if name and value and value != NO_OPTION:
            plain[name] = [plain[name], split(value)] if plain.get(name) else split(value)
    return plain


def _split(cell: str) -> list[str]:
    return [part.strip().replace("\\,", ",") for part in _LISTED.split(cell) if part.strip()]


def shopify(items: Iterator[SourcedItem]) -> Iterator[SourcedItem]:
    """A product's first row describes it. Later rows add a variant, or only a picture."""
    products: dict[str, Row] = {}
    columns, items = _columns(items, "handle|url handle, tags, option1 value, variant sku|sku")
    handle, tags, *own = columns
    for place, row in items:
        row = cells.filled(row)
        if (key := cell_of(row, handle)) in products:
            if not any(cell_of(row, column) for column in own):
                continue
            row = products[key] | row
        elif key:
            products[key] = {c: value for c, value in row.items() if not _OF_A_VARIANT(c)}
        split = {tags: _split(cell_of(row, tags))} if tags else {}
        yield place, _with_metafields(_with_attributes(row | split, str))


def _with_metafields(row: Row) -> Row:
    """A metafield goes by its short name. An option of that name is the variant's own value."""
    taken = set(map(str.lower, row))
    named = ((found[1], value) for column, value in row.items() if (found := _METAFIELD(column)))
    return row | {
        name: [part.strip() for part in re.split("[;\n]", str(value))]
        for name, value in named
        if name.lower() not in taken
    }


def woocommerce(items: Iterator[SourcedItem]) -> Iterator[SourcedItem]:
    """A variation names its parent by SKU or as `id:7`, and may come before it."""
    parents: dict[str, Row] = {}
    waiting: list[tuple[str, Row, str]] = []
    columns, items = _columns(items, "id, sku, type, parent, categories, tags, brands")
    number, sku, kind, parent, *lists = columns
    for place, row in items:
        split = {column: _split(cell_of(row, column)) for column in lists if column}
        own = _with_attributes({c: v for c, v in (row | split).items() if v or v == 0}, _split)
        if "variable" in cell_of(row, kind):
            keys = (cell_of(row, sku), f"id:{cell_of(row, number)}")
            shared = {c: v for c, v in own.items() if isinstance(v, list)}
            parents |= dict.fromkeys(filter(None, keys), shared)
        if (key := cell_of(row, parent)) and key not in parents:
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


def shopify_api(items: Iterator[SourcedItem]) -> Iterator[SourcedItem]:
    """A bulk export puts each variant on a line of its own, after its product's."""
    products: dict[str, Row] = {}
    metafields = 0
    for place, row in items:
        row = _with_options(shopify_product(row))
        if isinstance(row.get("tags"), str):
            row["tags"] = _split(row["tags"])
        if "__parentId" not in row:
            products[cell_of(row, "id")] = {k: v for k, v in row.items() if k in _OF_A_PRODUCT}
            yield place, row
        elif "/ProductVariant/" in cell_of(row, "id") or "sku" in row:
            yield place, row | products.get(cell_of(row, "__parentId"), {})
        else:
            metafields += "key" in row and "value" in row
    if metafields:
        log.warning("%d line(s) of metafields are left out; the CSV export has them", metafields)


def magento(items: Iterator[SourcedItem]) -> Iterator[SourcedItem]:
    """A configurable product takes the values of its variants. Hidden ones are no records.

    Variants may come before their product or after it, so both wait for the end of the file.
    """
    products, hidden = [], dict[str, SourcedItem]()
    for place, row in _magento_rows(items):
        if _named_cell(row, "configurable variations"):
            products.append((place, row))
        elif _named_cell(row, "visibility").lower() == "not visible individually":
            hidden.setdefault(_named_cell(row, "sku"), (place, row))
        else:
            yield place, row
    merged = [(place, _with_variants(row, hidden)) for place, row in products]
    taken = {sku for _, row in merged for sku in row[_VARIANT_SKUS]}
    yield from merged
    yield from (placed for sku, placed in hidden.items() if sku not in taken)


def _with_variants(product: Row, hidden: Mapping[str, SourcedItem]) -> Row:
    """The product lists them as `sku=A-S,size=S|sku=A-M,size=M`."""
    written = _named_cell(product, "configurable variations")
    variants = [
        {name: [value] for name, _, value in (p.partition("=") for p in _NEXT_PAIR.split(one))}
        for one in written.split("|")
    ]
    skus = [sku for variant in variants for sku in variant.pop("sku", ())]
    rows = [hidden[sku][1] for sku in skus if sku in hidden]
    product = product | {_VARIANT_SKUS: skus}
    for name, values in (pair for row in variants + rows for pair in row.items()):
        if isinstance(values, list):
            own = as_list(product.get(name))
            product[name] = [*dict.fromkeys(filter(None, own + values))]
    for column in filter(None, (cells.field(product, name) for name in ("price", "special price"))):
        prices = [price for row in rows if _IS_PRICE(price := cell_of(row, column))]
        if prices and not cell_of(product, column).strip("0."):  # The shop shows the lowest.
            product[column] = min(prices, key=float)
    return product


def _magento_rows(items: Iterator[SourcedItem]) -> Iterator[SourcedItem]:
    """One cell holds most attributes, as in `color=Teal,material=Wool|Cotton`.

    The row of a store view follows its product's, and has only what differs.
    """
    product: Row = {}
    for place, row in items:
        row = dict(row)
        written = str(row.pop(cells.field(row, "additional attributes") or "", None) or "")
        for name, _, values in (pair.partition("=") for pair in _NEXT_PAIR.split(written)):
            if values:
                row[name] = [value.strip('"') for value in values.split("|")]
        if column := cells.field(row, "categories"):
            # Every path starts at the shop's root category.
            paths = map(_levels, cell_of(row, column).split(","))
            names = (name for path in paths for name in path[1:] or path)
            row[column] = [name for name in dict.fromkeys(names) if name != "Default Category"]
        sku = cells.field(row, "sku")
        if not _named_cell(row, "store view code"):
            product = row
        elif cell_of(row, sku) == cell_of(product, sku):
            row = product | {name: value for name, value in row.items() if value}
        yield place, row


def merchant(row: Row) -> Row:
    """Slashes divide colours and materials. A detail is `section:name:value`, as text or nested."""
    row = dict(row)
    for column in filter(None, (cells.field(row, name) for name in ("color", "material"))):
        if isinstance(cell := row.get(column), str) and cells.value(cell):
            row[column] = cell.split("/") if "/" in cell else cell
    details = row.get(cells.field(row, "product detail") or "")
    for detail in as_list(details):
        for name, value in _details(detail):
            if cells.field(row, name) is None or isinstance(row.get(name), list):
                row.setdefault(Attribute(name), []).append(value)
    return row


def _details(detail: Any) -> Iterator[tuple[str, str]]:
    """In text, a value with a colon or a comma stands in quotes."""
    if isinstance(detail, dict):
        found = [(inside(detail, "attribute_name"), inside(detail, "attribute_value"))]
    else:
        found = _DETAIL.findall(detail) if isinstance(detail, str) else []
    for name, value in found:
        if isinstance(name, str) and isinstance(value, str) and name.strip():
            yield name.strip(' "'), value.strip(' "')


def bigcommerce(items: Iterator[SourcedItem]) -> Iterator[SourcedItem]:
    """Variants follow their product. Rules, images and videos are no records."""
    product: Row = {}
    columns, items = _columns(items, "item type|item, options|product name, category")
    kind, options, category = columns
    for place, row in items:
        own = cells.filled(row)
        if category in own:
            paths = map(_levels, cell_of(row, category).split(";"))
            own[category] = [*dict.fromkeys(name for path in paths for name in path)]
        if (role := cell_of(row, kind).lower()) in ("variant", "sku"):
            written = str(own.pop(options or "", ""))
            for option in _NEXT_OPTION.split(written)[1:]:
                name, _, value = option.replace("|Value=", "=", 1).partition("=")
                own[name.strip()] = _SWATCH.split(value)[0].strip()
            yield place, own | product | own
        elif role not in ("rule", "image", "video"):
            product = {column: v for column, v in own.items() if not _OF_ONE_ITEM(column)}
            yield place, own


def woocommerce_store(row: Row) -> Row:
    """Its attributes list `terms`, and its prices count the currency's smallest unit."""
    added: Row = {
        Attribute(inside(own, "name")): [inside(term, "name") for term in listed(own, "terms")]
        for own in listed(row, "attributes")
    }
    price, digits = (inside(row, "prices", key) for key in ("price", "currency_minor_unit"))
    if re.fullmatch(r"\d{1,15} \d", f"{price} {digits}", re.ASCII):
        added["price"] = int(price) / 10 ** int(digits)
    return added | row


def is_of_akeneo(row: Mapping[str, Any]) -> bool:
    values = row.get("values")
    firsts = [listed(value)[:1] for value in values.values()] if isinstance(values, dict) else []
    return any(isinstance(v, dict) and {"data", "locale"} <= v.keys() for vs in firsts for v in vs)


def akeneo(row: Row) -> Row:
    """Each attribute lists its data for each language and channel."""
    values = row["values"] if isinstance(row.get("values"), dict) else {}
    found = {code: [inside(v, "data") for v in listed(own)] for code, own in values.items()}
    return {Attribute(code): _akeneo_values(data) for code, data in found.items()} | row


def _akeneo_values(data: list[Any]) -> list[str]:
    def written(value: Any) -> Any:
        unit = inside(value, "currency") or inside(value, "symbol") or inside(value, "unit")
        return f"{value.get('amount')} {unit}" if unit else value

    values = (written(value) for own in data for value in as_list(own))
    return [*dict.fromkeys(str(v) for v in values if isinstance(v, str | int | float))]
