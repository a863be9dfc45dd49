"""The JSON-LD of a page, mended where templates commonly break it."""

from __future__ import annotations

import html
import json
import re
from collections.abc import Iterator
from typing import Any

from hucrf.extraction.text import Node

Item = dict[str, Any]

_STRING = r'"(?:[^"\\]|\\.)*+"'
# Strings are matched first, so that nothing inside one is taken for a comment or a comma.
_COMMENT = re.compile(
    rf"""({_STRING})|'((?:[^'\\]|\\.)*+)'|//[^\n]*|/\*.*?\*/|<!--(?!\s*[\[{{]).*?-->""", re.S
)
_SPARE_COMMA = re.compile(rf"({_STRING})|,(?=\s*[,\]}}])", re.S)
_ESCAPE = re.compile(r'(\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})|\\(\'?)')
_CLASS = re.compile(r"(\S*[/:])?[A-Z]\w+").fullmatch
_REFERENCE = re.compile(r"https?://|[#/]|_:").match
_OPENING = re.compile(r"\{|\[(?=\s*\{)")


def items(tree: Node) -> list[Item]:
    """The top-level objects of every script. Numbers stay as they were written."""
    scripts = [one for one in tree.iter("script") if "ld+json" in one.get("type", "").lower()]
    documents = [document for script in scripts for document in _parse(script.text or "")]
    listed = (item for one in documents for item in (one if isinstance(one, list) else [one]))
    return [item for item in listed if isinstance(item, dict)]


def _parse(source: str) -> list[Any]:
    decoder = json.JSONDecoder(
        strict=False, parse_int=str, parse_float=str, object_hook=_with_keywords
    )
    try:
        return [decoder.decode(source)]
    except (ValueError, RecursionError):
        return list(_documents(_mend(source), decoder))


def _with_keywords(thing: Item) -> Item:
    """schema.org's context lets `type` and `id` stand for `@type` and `@id`."""
    kind = thing.get("type")
    kind = kind[0] if isinstance(kind, list) and kind else kind
    if "@type" not in thing and isinstance(kind, str) and _CLASS(kind):
        thing["@type"] = thing.pop("type")
    if "@id" not in thing and isinstance(thing.get("id"), str) and _REFERENCE(thing["id"]):
        thing["@id"] = thing.pop("id")
    return thing


def _mend(source: str) -> str:
    if '"' not in source:
        source = html.unescape(source)
    source = _COMMENT.sub(_keep_strings, source)
    source = _SPARE_COMMA.sub(lambda match: match[1] or "", source)
    return _ESCAPE.sub(lambda match: match[1] or match[2] or r"\\", source)


def _keep_strings(match: re.Match[str]) -> str:
    if match[2] is not None:
        return '"' + re.sub(r'(?<!\\)"', r'\\"', match[2]) + '"'
    return match[1] or ""


def _documents(source: str, decoder: json.JSONDecoder) -> Iterator[Any]:
    """Documents one after another, whatever wraps or separates them, up to one past mending."""
    at = 0
    while opening := _OPENING.search(source, at):
        try:
            document, at = decoder.raw_decode(source, opening.start())
        except (ValueError, RecursionError):
            return
        yield document
