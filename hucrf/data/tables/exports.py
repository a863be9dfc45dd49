"""The layouts in which shops, search engines and analytics tools export rows."""

from __future__ import annotations

import itertools
import logging
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from hucrf.data import cells, files, nesting
from hucrf.data.cells import Row, SourcedItem
from hucrf.data.nesting import inside, listed
from hucrf.data.tables import pairs, shops
from hucrf.errors import InputError

log = logging.getLogger(__name__)

Adapter = Callable[[Iterator[SourcedItem]], Iterator[SourcedItem]]
_TYPES = ("S", "N", "B", "BOOL", "NULL", "SS", "NS", "BS", "L", "M")  # DynamoDB's
_OF_ATTRIBUTE_ROWS = (
    r"(?i)_.*|(attribute|property|meta)?[ _]?(code|key|value)?|attribute.name|locale"
)
_OF_OPTION_COLUMNS = (
    rf"(?i)(?=.*({pairs.ATTRIBUTE_WORDS}))"
    r".*(name|nom|naam|value|valeur|valor|wert|waarde|назв|имя|знач|/attribute|option.?(type|description).?\d).*"
    r"|field ?type|.*\[non editable\]"
)
_OF_GRADES = re.compile("judge?ments|ratings|qrels|relevance").fullmatch
_IS_NUMBER = re.compile(r"-?\d+(\.\d+)?").fullmatch
_OF_A_QUERY = re.compile("query|(query_?|q)?id|notes?|intent").fullmatch
_BULK_ACTIONS = ({"index"}, {"create"}, {"update"}, {"delete"})


class Export(NamedTuple):
    """A tool's layout.

    Attributes:
        name: What the log and the docs call it.
        recognises: Whether a file's first row is of this layout.
        rows: Turns its rows into ordinary ones.
        bookkeeping: Matches the columns that serve the tool, and that no shopper would name.
    """

    name: str
    recognises: Callable[[Mapping[str, Any]], bool]
    rows: Adapter
    bookkeeping: str = "(?!)"


def find(first: Any) -> Export | None:
    return next((e for e in EXPORTS if isinstance(first, dict) and e.recognises(first)), None)


def described(layout: str, export: Export | None) -> str:
    return f"{layout} ({export.name})" if export else layout


def adapt(items: Iterable[SourcedItem]) -> tuple[Export | None, Iterator[SourcedItem]]:
    """The layout that the first item shows, if any, and all items as ordinary rows."""
    head, items = files.peek(items)
    export = find(head[0][1]) if head else None
    return export, export.rows(items) if export else items


def _having(*headers: str) -> Callable[[Mapping[str, Any]], bool]:
    """Recognises a row with the columns of any of these headers. A bar parts a column's names."""
    wanted = [[column.split("|") for column in header.split(", ")] for header in headers]

    def recognises(row: Mapping[str, Any]) -> bool:
        keys = {cells.column_key(str(key)) for key in row}
        has = keys.intersection
        return any(all(has(map(cells.column_key, names)) for names in own) for own in wanted)

    return recognises


def _of_objects(adapter: Adapter) -> Adapter:
    """Items that are no objects pass the adapter by, and keep their place among the rows."""

    def adapted(items: Iterator[SourcedItem]) -> Iterator[SourcedItem]:
        passed: list[SourcedItem] = []

        def objects() -> Iterator[SourcedItem]:
            for place, item in items:
                if isinstance(item, dict):
                    yield place, item
                else:
                    passed.append((place, item))

        for row in adapter(objects()):
            yield from (*passed, row)
            passed.clear()
        yield from passed

    return adapted


def _by_row(rewrite: Callable[[Row], Row]) -> Adapter:
    return _of_objects(lambda items: ((place, rewrite(row)) for place, row in items))


def _hits(items: Iterator[SourcedItem]) -> Iterator[SourcedItem]:
    for place, item in items:
        for hit in listed(item, "hits", "hits") if inside(item, "hits") else [item]:
            source = inside(hit, "_source")
            yield place, {"_id": hit.get("_id"), **source} if isinstance(source, dict) else hit


def _is_action(item: Any) -> bool:
    is_named = isinstance(item, dict) and set(item) in _BULK_ACTIONS
    return is_named and isinstance(next(iter(item.values())), dict)


def _bulk(items: Iterator[SourcedItem]) -> Iterator[SourcedItem]:
    """Rows stream by, so a later action cannot change an earlier one's document."""
    action, key, seen, changes = "", None, set(), 0
    for place, item in items:
        if _is_action(item):
            ((action, target),) = item.items()
            key = target.get("_id")
            if key is not None:
                document = str(target.get("_index")), str(key)
                changes += document in seen
                if action != "delete":
                    seen.add(document)
            continue
        if action == "update" and isinstance(item, dict):
            item = item.get("doc") or item.get("upsert") or ({} if "script" in item else item)
        if item != {}:
            has_key = isinstance(item, dict) and key is not None
            yield place, {"_id": key, **item} if has_key else item
        key = None
    if changes:
        log.warning(
            "%d bulk action(s) change or delete a document of the same file, which is read as it "
            "first stood too; for the final state, export the index",
            changes,
        )


def _solr(items: Iterator[SourcedItem]) -> Iterator[SourcedItem]:
    for place, item in items:
        yield from ((place, row) for row in listed(item, "response", "docs"))


def _is_search_console(item: Mapping[str, Any]) -> bool:
    row = (listed(item, "rows") or [item])[0]
    return bool(listed(row, "keys")) and "clicks" in row


def _search_console(items: Iterator[SourcedItem]) -> Iterator[SourcedItem]:
    """The answer does not name its dimensions. Of those that it may have, the query is the rest."""
    rows = [(place, row) for place, item in items for row in listed(item, "rows") or [item]]
    keys = [listed(row, "keys") for _, row in rows]
    shapes = {
        "page": r"https?://.*",
        "date": r"\d{4}-\d\d-\d\d.*",
        "device": "DESKTOP|MOBILE|TABLET",
        "country": "[a-z]{3}",
        "searchAppearance": "[A-Z_]+",
    }
    names = []
    for column in itertools.zip_longest(*keys, fillvalue=""):
        fitting = (
            n for n, shape in shapes.items() if all(re.fullmatch(shape, str(v)) for v in column)
        )
        names.append(next(fitting, "query"))
    for (place, row), values in zip(rows, keys, strict=True):
        rest = {k: v for k, v in row.items() if k != "keys"} if isinstance(row, dict) else {}
        yield place, dict(zip(names, values, strict=False)) | rest


def _graded_key(row: Any) -> str | None:
    """The field that maps each product's id to its grade, in a row with only a query beside it."""
    if not isinstance(row, dict) or "query" not in row:
        return None
    key, *rest = [str(k) for k in row if not _OF_A_QUERY(str(k))] or [""]
    grades = row.get(key)
    if rest or not (_OF_GRADES(key) and isinstance(grades, dict)):
        return None
    return key if all(_IS_NUMBER(str(grade)) for grade in grades.values()) else None


def _grades_by_id(items: Iterator[SourcedItem]) -> Iterator[SourcedItem]:
    for place, row in items:
        if (key := _graded_key(row)) is None:
            yield place, row
            continue
        for product, grade in row[key].items():
            yield place, {"query": row["query"], "product id": product, "relevance": grade}


def _is_typed(value: Any) -> bool:
    return isinstance(value, dict) and len(value) == 1 and next(iter(value)) in _TYPES


def _is_of_dynamodb(row: Mapping[str, Any]) -> bool:
    item = row.get("Item", row)
    return isinstance(item, dict) and bool(item) and all(map(_is_typed, item.values()))


def _dynamodb(row: Row) -> Row:
    """Each value lies in an object that names its type."""

    def plain(value: Any, depth: int) -> Any:
        if not _is_typed(value) or depth > nesting.DEEPEST:
            return None
        ((kind, inner),) = value.items()
        if kind == "M" and isinstance(inner, dict):
            return {key: plain(part, depth + 1) for key, part in inner.items()}
        if kind == "L":
            return [plain(part, depth + 1) for part in listed(inner)]
        return None if kind in ("NULL", "B", "BS") else inner

    # The typed columns stay, for `--map`.
    values = plain({"M": row.get("Item", row)}, 0) or {}
    return {nesting.Attribute(name): value for name, value in values.items()} | nesting.flatten(row)


def _phpmyadmin(items: Iterator[SourcedItem]) -> Iterator[SourcedItem]:
    tables = [(place, item) for place, item in items if listed(item, "data")]
    if len(tables) > 1:
        names = ", ".join(str(table.get("name")) for _, table in tables[:10])
        raise InputError(f"{tables[1][0]}: this export has several tables ({names}); export one")
    yield from ((place, row) for place, table in tables for row in table["data"])


def _is_of_shopify(item: Mapping[str, Any]) -> bool:
    row = shops.shopify_product(item)
    has_id = str(row.get("id")).startswith("gid://shopify/Product/")
    return has_id or {"handle", "vendor", "variants"} <= row.keys()


EXPORTS = (
    Export(
        "Shopify",
        _having("option1 value, handle|url handle"),
        _of_objects(shops.shopify),
        r"(?i)published.*|status|gift card|(product )?image .*|seo .*|included / .*|option\d .*"
        r"|variant .*|.*price.*|cost .*|body.*|description"
        r"|barcode|(charge )?tax.*|inventory.*|continue selling.*|weight .*|packed .*"
        r"|.*\(product\.metafields\..*"
        r"|requires shipping|fulfillment.*|google shopping / (custom|ad|mpn|cond).*",
    ),
    Export(
        "WooCommerce",
        _having("type, sku, name, published, parent", "attribute 1 name, attribute 1 value(s)"),
        _of_objects(shops.woocommerce),
        r"(?i)type|published|.*\?|visibility.*|date .*|tax .*|(low )?stock.*|purchase note|parent"
        r"|shipping class|download.*|grouped products|upsells|cross-sells|button text|position"
        r"|attribute \d+ .*|meta:.*|.*description|gtin.*|.* price",
    ),
    Export(
        "Shopify API",
        _is_of_shopify,
        _of_objects(shops.shopify_api),
        r"(variants|images?|media|seo)(\..*)?|.*(_at|At|_?[hH]tml)|status|description"
        r"|published_scope|template_suffix|.*[pP]rice.*|inventory.*|position",
    ),
    Export(
        "Magento",
        _having("sku, attribute set code, product type"),
        _of_objects(shops.magento),
        r"(?i)store_view_code|attribute_set_code|product_(type|websites|online)|visibility"
        r"|.*description|.*(price|qty|image|stock|_date|_at|_skus|_position|config|layout).*"
        r"|(meta|tax|msrp|custom|bundle|configurable|gift|display|allow|has|required)_.*"
        r"|is_decimal_divided|map_enabled|product_options_container|hide_from_product_page"
        r"|shipment_type|downloadable_.*",
    ),
    Export(
        "Google Merchant",
        _having("id, title, link, price, color|material|product detail"),
        _by_row(shops.merchant),
        r"(?i)product[ _]detail.*",
    ),
    Export(
        "BigCommerce",
        _having("item, name, sku, options", "item type, product name, product code/sku"),
        _of_objects(shops.bigcommerce),
        r"(?i)item( type)?|(product )?type|options|option set.*|categories|channels|.*\?|is .*"
        r"|.*(price|cost|stock|inventory|description|image|video|shipping|keywords|warranty).*"
        r"|.*(tax|sort order|availability|file|date).*|(bin|page|show|myob|peachtree) .*"
        r"|gps (?!color|size|material|pattern|gender|age).*|(product )?(weight|width|height|depth)",
    ),
    Export(
        "WooCommerce Store API",
        lambda row: inside(row, "prices", "currency_minor_unit") is not None,
        _by_row(shops.woocommerce_store),
        r"(prices|attributes|add_to_cart|images|extensions)(\..*)?|type|.*description|.*_html",
    ),
    Export(
        "Akeneo",
        shops.is_of_akeneo,
        _by_row(shops.akeneo),
        r"(values|_links|\w*associations|metadata|quality_scores)\..*|created|updated|parent",
    ),
    Export("Attribute rows", pairs.is_attribute_row, pairs.attribute_rows, _OF_ATTRIBUTE_ROWS),
    Export("Option columns", pairs.has_columns, pairs.of_columns, _OF_OPTION_COLUMNS),
    Export(
        "DynamoDB",
        _is_of_dynamodb,
        _by_row(_dynamodb),
        rf"Item\..*|.*\.({'|'.join(_TYPES)})(\..*)?",
    ),
    Export("phpMyAdmin", lambda row: "PHPMyAdmin" in str(row.get("comment")), _phpmyadmin),
    Export(
        "Elasticsearch hits",
        lambda row: isinstance(row.get("_source"), dict) or bool(listed(row, "hits", "hits")),
        _hits,
    ),
    Export("Elasticsearch bulk", _is_action, _bulk),
    Export("Solr response", lambda row: bool(listed(row, "response", "docs")), _solr),
    Export("Grades by id", lambda row: _graded_key(row) is not None, _grades_by_id),
    Export("Search Console", _is_search_console, _search_console),
)
