"""The examples of tools for building assistants, turned into our JSON layout."""

from __future__ import annotations

import bisect
import functools
import itertools
import logging
import re
from collections.abc import Iterator
from typing import Any

from hucrf.data import json_files, vocabularies
from hucrf.data.cells import SourcedItem
from hucrf.data.labelled import inline, offsets
from hucrf.data.nesting import inside, listed
from hucrf.errors import InputError

log = logging.getLogger(__name__)

_MASSIVE_SPAN = re.compile(r"\[([^\[\]:]{1,100}?) : ([^\[\]]+)\]")
_SNIPS_SPAN = re.compile(r"\[([^\[\]:]{1,100})(?::[^\[\]]{0,100})?\](?:\(([^()]*)\))?")
# The keys of a span's label, first character and last character, in apps and in the API.
_LUIS_KEYS = (("entity", "startPos", "endPos"), ("entityName", "startCharIndex", "endCharIndex"))
_numbered = functools.partial(json_files.numbered, noun="example")


def rasa_yaml(items: list[SourcedItem]) -> Iterator[SourcedItem]:
    for block in (block for _, item in items for block in listed(item, "nlu")):
        for place, text in vocabularies.rasa_examples(block) if inside(block, "intent") else ():
            yield place, inline.parse(text, place)


def rasa_json(items: list[SourcedItem]) -> Iterator[SourcedItem]:
    for origin, item in items:
        for place, example in _numbered(origin, listed(item, "rasa_nlu_data", "common_examples")):
            spans: dict[str, dict[str, Any]] = {}
            for entity in listed(example, "entities"):
                fields = {key: inside(entity, key) for key in ("start", "end", "value")}
                label = inline.with_role(inside(entity, "entity"), inside(entity, "role"))
                key = f"{fields['start']} {fields['end']}"
                spans.setdefault(key, {**fields, "labels": []})["labels"].append(label)
            yield place, {"text": inside(example, "text"), "spans": list(spans.values())}


def is_luis(item: dict[str, Any]) -> bool:
    is_example = "entityLabels" in item or any(
        inside(entity, "startPos") is not None for entity in listed(item, "entities")
    )
    return is_example or "luis_schema_version" in item


def luis(items: list[SourcedItem]) -> Iterator[SourcedItem]:
    for origin, item in items:
        is_app = inside(item, "luis_schema_version") is not None
        examples = _numbered(origin, listed(item, "utterances")) if is_app else [(origin, item)]
        for place, example in examples:
            entities = listed(example, "entities") + listed(example, "entityLabels")
            yield place, {"text": inside(example, "text"), "spans": _luis_spans(entities, place)}


def _luis_spans(entities: list[Any], place: str) -> list[dict[str, Any]]:
    """Its spans include their last character. Of those that nest, the innermost are kept."""
    spans, waiting = [], list(entities)
    while waiting:
        entity = waiting.pop()
        keys = next((keys for keys in _LUIS_KEYS if inside(entity, keys[0])), _LUIS_KEYS[0])
        label = inside(entity, keys[0])
        start, last = (offsets.whole(inside(entity, key)) for key in keys[1:])
        if not (isinstance(start, int) and isinstance(last, int)):
            raise InputError(f'{place}: an entity needs integer "{keys[1]}" and "{keys[2]}"')
        if children := listed(entity, "children"):
            waiting += children
        else:
            spans.append((start, -last - 1, inline.with_role(label, entity.get("role"))))
    spans.sort(key=lambda span: span[:2])
    return [
        {"start": start, "end": -minus_end, "label": label}
        for (start, minus_end, label), after in itertools.zip_longest(spans, spans[1:])
        if after is None or after[1] < minus_end
    ]


def _chunks(example: Any) -> list[Any]:
    return listed(example, "data") or listed(example, "parts")


def _is_chunked(example: Any) -> bool:
    return any(isinstance(inside(chunk, "text"), str) for chunk in _chunks(example)[:1])


def _of_chunks(example: Any, place: str, *label_keys: str) -> dict[str, Any]:
    chunks = _chunks(example)
    if not chunks or not all(isinstance(inside(chunk, "text"), str) for chunk in chunks):
        raise InputError(f'{place}: expected "data" with pieces of "text"; export the file again')
    pieces: list[inline.Piece] = []
    for chunk in chunks:
        label = next((str(chunk[key]) for key in label_keys if chunk.get(key)), "").lstrip("@")
        is_slot = label and "@sys.ignore" not in (chunk.get("meta"), chunk.get("entityType"))
        pieces.append((chunk["text"], {"label": label} if is_slot else None))
    return inline.joined(pieces)


def is_dialogflow(item: dict[str, Any]) -> bool:
    is_example = _is_chunked(item) and ("isTemplate" in item or "parts" in item)
    return is_example or "userSays" in item or "trainingPhrases" in item


def dialogflow(items: list[SourcedItem]) -> Iterator[SourcedItem]:
    """A template names entities and not their values, so it is no query."""
    for origin, item in items:
        phrases = listed(item, "userSays") + listed(item, "trainingPhrases")
        examples = [(origin, item)] if _chunks(item) else _numbered(origin, phrases)
        keys = ("alias", "parameterId", "meta", "entityType")
        for place, example in examples:
            is_template = inside(example, "isTemplate")
            yield place, None if is_template else _of_chunks(example, place, *keys)


def _snips_examples(item: Any) -> list[Any]:
    if _is_chunked(item):
        return [item]
    intents = inside(item, "intents")
    groups = intents if isinstance(intents, dict) else item if isinstance(item, dict) else {}
    lists = (listed(group) or listed(group, "utterances") for group in groups.values())
    return [example for found in lists if found and _is_chunked(found[0]) for example in found]


def is_snips(item: dict[str, Any]) -> bool:
    return "text" not in item and (
        item.get("type") in ("intent", "entity") or bool(_snips_examples(item))
    )


def snips(items: list[SourcedItem]) -> Iterator[SourcedItem]:
    for origin, item in items:
        for place, example in _numbered(origin, _snips_examples(item)):
            yield place, _of_chunks(example, place, "slot_name", "entity")
        # In its YAML a span is `[slot](text)`. One with no text is a template.
        for place, text in _numbered(origin, listed(item, "utterances")):
            parts = _SNIPS_SPAN.split(text) if isinstance(text, str) else [None]
            yield place, None if None in parts else _of_parts(parts)


def _of_parts(parts: list[Any]) -> dict[str, Any]:
    """From some text, and then a label, its text and the text after it, again and again."""
    pieces: list[inline.Piece] = [(parts[0], None)]
    for label, text, after in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        pieces += [(text, {"label": label}), (after, None)]
    return inline.joined(pieces)


def massive(items: list[SourcedItem]) -> Iterator[SourcedItem]:
    partitions = {str(inside(item, "partition")) for _, item in items}
    if len(partitions) > 1:
        log.warning(
            "%s: all partitions are read (%s); to keep them apart, split the file",
            items[0][0],
            ", ".join(sorted(partitions)),
        )
    for place, item in items:
        text = inside(item, "annot_utt")
        if isinstance(text, str):
            item = _respaced(_of_parts(_MASSIVE_SPAN.split(text)), inside(item, "utt"))
        yield place, item


def _respaced(record: dict[str, Any], typed: Any) -> dict[str, Any]:
    """In Chinese, the marked text has spaces around its spans, which would give them away."""
    text = record["text"]
    if (
        not isinstance(typed, str)
        or typed == text
        or "".join(typed.split()) != "".join(text.split())
    ):
        return record
    old, new = ([n for n, c in enumerate(t) if not c.isspace()] for t in (text, typed))
    for span in record["spans"]:
        first, stop = (bisect.bisect_left(old, span[key]) for key in ("start", "end"))
        span |= {"start": new[first], "end": new[stop - 1] + 1}
    return record | {"text": typed}
