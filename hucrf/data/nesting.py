"""Lists and objects inside rows: read from a cell's text, and laid out as columns."""

from __future__ import annotations

import ast
import json
import re
import warnings
from collections.abc import Mapping
from typing import Any

from hucrf.data import cells

DEEPEST = 8
_MOST_KEYS = 100  # a larger object is keyed by data, such as ids, and not by the names of fields
_LONGEST_LITERAL = 1 << 20  # Python's parser takes hundreds of bytes for each character
_ITEM = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|-?\d++"""
_PRINTED_ARRAY = re.compile(rf"\[\s*+(?:(?:{_ITEM})\s*+)++\]")
_NAMES = ("name", "key", "attribute_name", "attribute_code", "trait_type")
_VALUES = ("value", "values", "option", "options", "attribute_value")
# BMEcat's and Heureka's. Their own columns stay too, for `--map`.
_PAIRS_OF_FEEDS = (("FNAME", "FVALUE"), ("PARAM_NAME", "VAL"))
# MongoDB and BigQuery put a value in an object that names its type.
_IS_TYPE = re.compile(r"\$\w+|(string|int|float|double)_value").fullmatch
_SCALARS = frozenset({str, int, float, bool, type(None)})
_MAY_NEST = re.compile(r"\[|\s*\{").match
holds_objects = re.compile(r"""\[?\s*\{\s*["']""").match


class Attribute(str):
    """A column's name that was read from the data. A large shop has thousands of rare ones."""

    __slots__ = ()


def parsed(cell: Any) -> Any:
    """A list or an object as JSON, Python or NumPy writes it. Any other cell stays as it is.

    >>> [parsed(cell) for cell in ("['a' 'b']", "[(0, 3, 'x')]", '{"a": null}', "[rec] 2")]
    [['a', 'b'], [(0, 3, 'x')], {'a': None}, '[rec] 2']
    """
    if not isinstance(cell, str) or cell[:1] + cell[-1:] not in ("[]", "{}"):
        return cell
    try:
        return json.loads(cell)
    except (ValueError, RecursionError):
        if len(cell) > _LONGEST_LITERAL:
            return cell
    # NumPy prints no commas, and Python would join such strings into one.
    source = f"[{','.join(re.findall(_ITEM, cell))}]" if _PRINTED_ARRAY.fullmatch(cell) else cell
    try:
        with warnings.catch_warnings(action="ignore"):
            value = ast.literal_eval(source)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError, OverflowError):
        return cell
    return value if isinstance(value, list | dict) else cell


def inside(item: Any, *path: str) -> Any:
    """What lies at a path of keys; None if the item has another shape."""
    for key in path:
        item = item.get(key) if isinstance(item, dict) else None
    return item


def listed(item: Any, *path: str) -> list[Any]:
    """The list at a path of keys; an empty one if there is none."""
    return found if isinstance(found := inside(item, *path), list) else []


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def flatten(row: Mapping[Any, Any]) -> dict[str, Any]:
    """Each nested field under its dotted path. An object also stands for its `name`.

    An object that holds the name of an attribute and its value makes a column of that name.

    >>> flatten({"cast": [{"id": 1, "name": "Bo"}], "specs": [{"name": "Color", "value": "teal"}]})
    {'cast': 'Bo', 'cast.id': 1, 'cast.name': 'Bo', 'Color': 'teal'}
    """
    if _is_flat(row):
        return dict(row)
    found: dict[str, list[Any]] = {}
    for key, value in row.items():
        if isinstance(value, str) and holds_objects(value):
            value = parsed(value)
        name = key if isinstance(key, Attribute) else str(key)
        _add(found, name, None if isinstance(value, str) and value == "[]" else value, 0)
    return {
        path: values[0] if len(values) == 1 else values or None for path, values in found.items()
    }


def _is_flat(row: Mapping[Any, Any]) -> bool:
    for key, value in row.items():
        kind = type(value)
        if type(key) is not str or kind not in _SCALARS or (kind is str and _MAY_NEST(value)):
            return False
    return True


def _add(found: dict[str, list[Any]], path: str, value: Any, depth: int) -> None:
    if value is None or (isinstance(value, list | tuple) and not value) or depth > DEEPEST:
        found.setdefault(path, [])
    elif isinstance(value, list | tuple):
        for item in value:
            _add(found, path, item, depth + 1)
    elif not isinstance(value, dict):
        found.setdefault(path, []).append(value)
    elif (depth or "name" not in value) and (pair := _attribute(value)):
        _add(found, *pair, depth + 1)
    elif value and all(_IS_TYPE(str(key)) for key in value):
        _add(found, path, list(value.values()), depth + 1)
    else:
        for name, own in _PAIRS_OF_FEEDS:
            if isinstance(value.get(name), str):
                _add(found, Attribute(value[name]), value.get(own), depth + 1)
        if "name" in value:
            _add(found, path, value["name"], depth + 1)
        for key, inner in value.items() if len(value) <= _MOST_KEYS else ():
            _add(found, f"{path}.{key}", inner, depth + 1)


def _attribute(thing: dict[Any, Any]) -> tuple[str, Any] | None:
    name = next((thing[key] for key in _NAMES if key in thing), None)
    value = next((key for key in _VALUES if key in thing), None)
    if value and isinstance(name, str) and cells.column_key(name):
        return name, thing[value]
    return None
