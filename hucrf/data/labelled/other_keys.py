"""Spans in JSON whose keys have other names than ours, as services and language models write."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from typing import Any

from hucrf.data import cells, nesting
from hucrf.data.cells import SourcedItem
from hucrf.data.labelled import objects
from hucrf.data.nesting import inside, listed

log = logging.getLogger(__name__)

_TEXTS = (*objects.TEXT_KEYS, "text content", "content", "source", "input")
_FIELDS = {
    "start": ("start", "start offset", "start pos", "start char", "begin offset", "begin"),
    "end": ("end", "end offset", "end pos", "end char"),
    "text": ("text", "extraction text", "phrase", "span", "mention"),
    "label": (
        *("label", "entity group", "entity type", "extraction class", "type", "category"),
        *("display name", "slot", "tag", "tag name", "attribute", "entity"),
    ),
}
_DEEPEST = 3


def has_spans(item: dict[str, Any]) -> bool:
    return not objects.is_ours(item) and _place_of_spans(item) is not None


def records(items: list[SourcedItem]) -> Iterator[SourcedItem]:
    """A record with no list in that place is yet to be labelled."""
    sample = (item for _, item in items if isinstance(item, dict) and has_spans(item))
    path = _place_of_spans(next(sample)) or ()
    log.info("%s: the spans are read from %s", items[0][0], ".".join(path))
    for place, item in items:
        if isinstance(spans := inside(item, *path), list):
            text = item.get(cells.field(item, *_TEXTS))
            yield place, {"text": text, "spans": [_span(span) or span for span in spans]}
        else:
            yield place, None


def _place_of_spans(item: dict[str, Any]) -> tuple[str, ...] | None:
    if not isinstance(item.get(cells.field(item, *_TEXTS) or ""), str):
        return None
    level: list[tuple[tuple[str, ...], dict[str, Any]]] = [((), item)]
    for _ in range(_DEEPEST):
        # A model's guesses may stand beside the labels.
        own = [
            ((*p, k), v) for p, part in level for k, v in part.items() if "predict" not in str(k)
        ]
        if found := next((path for path, v in own if any(map(_span, listed(v)[:1]))), None):
            return found
        level = [(path, value) for path, value in own if isinstance(value, dict)]
    return None


def _span(span: Any) -> dict[str, Any] | None:
    """With our keys. None unless it has a label, and offsets or the phrase."""
    flat = nesting.flatten(span) if isinstance(span, dict) else {}
    keys = {ours: cells.field(flat, *names) for ours, names in _FIELDS.items()}
    found = {ours: flat[key] for ours, key in keys.items() if key and flat[key] is not None}
    if "start" not in found and "text" not in found:
        # With offsets, these would be the canonical value, or pieces of words.
        quote = next(
            (k for k in ("value", "word", "entity") if flat.get(k) and k != keys["label"]), ""
        )
        found |= {"text": flat[quote]} if quote else {}
    is_placed = {"start", "end"} <= found.keys() or isinstance(found.get("text"), str)
    return found if is_placed and isinstance(found.get("label"), str) else None
