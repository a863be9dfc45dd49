"""The layouts in which shops, search engines and analytics tools export rows."""

from __future__ import annotations

import itertools
import logging
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from hucrf.data import cells
from hucrf.data.nesting import inside, listed

log = logging.getLogger(__name__)

Row = dict[str, Any]
Placed = tuple[str, Any]  # where an item was read, and the item

_BULK_ACTIONS = ({"index"}, {"create"}, {"update"}, {"delete"})
_ATTRIBUTE = re.compile(r"(?i)((?:option|attribute)\s*\d+)\s+(name|value)(?:\W?s\W?)?\s*")
_OF_A_VARIANT = re.compile(
    r"(?i)variant|option\s*\d+ value|image|product image|sku|barcode|body|description|seo"
).match
_LISTED = re.compile(r"(?<!\\),| > ")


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
    rows: Callable[[Iterator[Placed]], Iterator[Placed]]
    bookkeeping: str = "(?!)"


def find(first: Any) -> Export | None:
    return next((e for e in EXPORTS if isinstance(first, dict) and e.recognises(first)), None)


def adapt(items: Iterable[Placed]) -> tuple[Export | None, Iterator[Placed]]:
    """The layout that the first item shows, if any, and all items as ordinary rows."""
    items = iter(items)
    head = list(itertools.islice(items, 1))
    export, items = find(head[0][1]) if head else None, itertools.chain(head, items)
    return export, export.rows(items) if export else items


def _has(row: Mapping[str, Any], *names: str) -> bool:
    return {*map(cells.column_key, names)} <= {cells.column_key(str(key)) for key in row}


def _hits(items: Iterator[Placed]) -> Iterator[Placed]:
    for place, item in items:
        for hit in listed(item, "hits", "hits") if inside(item, "hits") else [item]:
            source = inside(hit, "_source")
            yield place, {"_id": hit.get("_id"), **source} if isinstance(source, dict) else hit


def _is_action(item: Any) -> bool:
    is_named = isinstance(item, dict) and set(item) in _BULK_ACTIONS
    return is_named and isinstance(next(iter(item.values())), dict)


def _bulk(items: Iterator[Placed]) -> Iterator[Placed]:
    """Rows stream by, so a later action cannot change an earlier one's document."""
    action, key, seen, changes = "", None, set(), 0
    for place, item in items:
        if _is_action(item):
            ((action, target),) = item.items()
            key = target.get("_id")
            if key is not None:
                document = str(target.get("_index")), str(key)
                changes += document in seen
                seen.update([document] * (action != "delete"))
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


def _solr(items: Iterator[Placed]) -> Iterator[Placed]:
    for place, item in items:
        yield from ((place, row) for row in listed(item, "response", "docs"))


def _is_search_console(item: Mapping[str, Any]) -> bool:
    row = next(iter(listed(item, "rows") or [item]))
    return bool(listed(row, "keys")) and "clicks" in row


def _search_console(items: Iterator[Placed]) -> Iterator[Placed]:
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


def _text(row: Row, column: str | None) -> str:
    value = row.get(column) if column else None
    return "" if value is None else str(value).strip()


def _column(row: Row, *names: str) -> str | None:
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
        if name and value and value != "Default Title":
            plain[name] = [plain[name], split(value)] if plain.get(name) else split(value)
    return plain


def _split(cell: str) -> list[str]:
    return [part.strip().replace("\\,", ",") for part in _LISTED.split(cell) if part.strip()]


def _shopify(items: Iterator[Placed]) -> Iterator[Placed]:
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


def _woocommerce(items: Iterator[Placed]) -> Iterator[Placed]:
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


EXPORTS = (
    Export(
        "Shopify",
        lambda row: _has(row, "option1 value") and (_has(row, "handle") or _has(row, "url handle")),
        _shopify,
        r"(?i)published.*|status|gift card|(product )?image .*|seo .*|included / .*|option\d .*"
        r"|variant .*|.*price.*|cost .*|body.*|description"
        r"|barcode|(charge )?tax.*|inventory.*|continue selling.*|weight .*"
        r"|requires shipping|fulfillment.*|google shopping / (custom|ad|mpn|cond).*",
    ),
    Export(
        "WooCommerce",
        lambda row: (
            _has(row, "type", "sku", "name", "published", "parent")
            or _has(row, "attribute 1 name", "attribute 1 value(s)")
        ),
        _woocommerce,
        r"(?i)type|published|.*\?|visibility.*|date .*|tax .*|(low )?stock.*|purchase note|parent"
        r"|shipping class|download.*|grouped products|upsells|cross-sells|button text|position"
        r"|attribute \d+ .*|meta:.*|.*description|gtin.*|.* price",
    ),
    Export(
        "Elasticsearch hits",
        lambda row: isinstance(row.get("_source"), dict) or bool(listed(row, "hits", "hits")),
        _hits,
    ),
    Export("Elasticsearch bulk", _is_action, _bulk),
    Export("Solr response", lambda row: bool(listed(row, "response", "docs")), _solr),
    Export("Search Console", _is_search_console, _search_console),
)
