"""The rows inside one JSON document, as APIs and data frames wrap them."""

from __future__ import annotations

import itertools
import re
from typing import Any

from hucrf.data.nesting import inside, listed

_ENVELOPES = ("data", "result", "results", "response", "payload", "assets", "_embedded")
_OF_ROWS = ("data", "items", "results", "products", "records", "hits", "documents", "utterances")
_OF_PAGING = re.compile(
    "(?i)next|prev|cursor|token|^(current|per)?_?pag[ei]|status|meta$|links|extensions|count$|total|limit|offset"
).search
_DEEPEST = 3


def rows(document: dict[str, Any], depth: int = 0) -> list[Any] | None:
    """None if the document is itself one row."""
    for reader in (_of_report, _of_frame, _of_sheet, _keyed):
        if found := reader(document):
            return found
    is_product = any(isinstance(document.get(key), str) for key in ("sku", "handle"))
    if depth and is_product and "options" in document:
        return [document]
    filled = [value for value in document.values() if value and _is_rows(value)]
    if len(filled) > 1:  # The others may list errors, facets or related objects.
        filled = [document[key] for key in _OF_ROWS if listed(document, key) in filled] or filled
    # One record may well have one list of objects, such as a film's cast.
    is_envelope = depth or len(document) == 1 or any(len(value) > 1 for value in filled)
    if len(filled) == 1 and is_envelope:
        if "edges" in document:  # GraphQL wraps each row once more.
            return [inside(row, "node") or row for row in filled[0]]
        return filled[0]
    keys = document if depth and len(document) == 1 else _ENVELOPES
    inner = (document[key] for key in keys if isinstance(document.get(key), dict))
    return next(filter(None, (rows(part, depth + 1) for part in inner if depth < _DEEPEST)), None)


def of_solr_update(pairs: list[tuple[str, Any]]) -> list[Any]:
    """The documents among Solr's commands, which repeat the key `add` in one object."""
    if not {key for key, _ in pairs} <= {"add", "delete", "commit", "optimize"}:
        return []
    added = (item for key, value in pairs if key == "add" for item in listed(value) or [value])
    return [inside(item, "doc") or item for item in added]


def _is_rows(value: Any) -> bool:
    """Objects, or spaCy's pairs of a text and an object."""
    return isinstance(value, list) and all(
        isinstance(item[-1] if listed(item) and len(item) == 2 else item, dict | None)
        for item in value
    )


def _of_report(document: dict[str, Any]) -> list[Any]:
    """Google Analytics' Data API lists its headers apart from its rows."""
    if reports := listed(document, "reports"):  # a batch
        return [row for report in reports if isinstance(report, dict) for row in _of_report(report)]
    kinds = ("dimension", "metric")
    names = [str(inside(h, "name")) for kind in kinds for h in listed(document, f"{kind}Headers")]
    values = (
        [inside(cell, "value") for kind in kinds for cell in listed(row, f"{kind}Values")]
        for row in listed(document, "rows")
    )
    return [dict(zip(names, row, strict=False)) for row in values] if names else []


def _of_frame(document: dict[str, Any]) -> list[Any]:
    """pandas' `split` layout, or its default: an object for each column, keyed by row number."""
    if (names := listed(document, "columns")) and all(map(listed, listed(document, "data"))):
        return [dict(zip(map(str, names), row, strict=False)) for row in listed(document, "data")]
    if not all(isinstance(c, dict) and all(map(str.isdigit, c)) for c in document.values()):
        return []
    found: dict[str, dict[str, Any]] = {}
    for name, column in document.items():
        for number, cell in column.items():
            found.setdefault(number, {})[name] = cell
    return list(found.values())


def _of_sheet(document: dict[str, Any]) -> list[Any]:
    """Google Sheets' API gives a list of cells for each row, or for each column."""
    lines = listed(document, "values")
    if "majorDimension" not in document or not lines or not all(isinstance(v, list) for v in lines):
        return []
    is_by_column = document["majorDimension"] == "COLUMNS"
    names, *cells = list(itertools.zip_longest(*lines) if is_by_column else lines) or [[]]
    return [dict(zip(map(str, names), row, strict=False)) for row in cells]


def is_page(item: Any, depth: int = 0) -> bool:
    """Whether a line of JSON is a whole answer of an API: rows, and only words of paging."""
    if not isinstance(item, dict) or not (depth or item.keys() & {*_ENVELOPES, *_OF_ROWS}):
        return False
    own = [value for key, value in item.items() if not _OF_PAGING(key)]
    if len(own) != 1 or depth > _DEEPEST:
        return False
    return bool(own[0] and _is_rows(own[0])) or is_page(own[0], depth + 1)


def _keyed(document: dict[str, Any]) -> list[Any]:
    """Objects under their ids. They have fields in common, as the parts of one record do not."""
    values = list(document.values())
    if len(values) < 2 or not all(isinstance(value, dict) for value in values):
        return []
    alike = sum(not value.keys().isdisjoint(values[0]) for value in values[1:])
    is_table = 2 * alike >= len(values)
    return [{"id": key, **value} for key, value in document.items()] if is_table else []
