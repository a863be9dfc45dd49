"""Spans marked inside the text, as in `[text](label)`."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from hucrf.data import files, vocabularies
from hucrf.data.nesting import as_list
from hucrf.errors import InputError

_OBJECT = r"\{[^{}]{0,600}\}"
_LABEL = r"(?:[^():]|\([^():]{0,40}\)){1,100}"  # A column's name may be `Colour(s)`.
_MARKED = re.compile(
    rf"\[([^\[\]]+)\](?:\(({_LABEL})(?::([^()]{{0,300}}))?\)"
    rf"|({_OBJECT}|\[\s*{_OBJECT}(?:\s*,\s*{_OBJECT}){{0,20}}\s*\]))"
)
_BROKEN = re.compile(r"\][({]|\]\[\{|^text: \|$")
# Other people's ways to mark a span, and `hucrf tag`'s own when it prints for people.
_NOTATIONS = (
    re.compile(r"<(?P<label>[\w.-]{1,60})>(?P<text>[^<>\[\]]{1,300})</(?P=label)>"),
    re.compile(r"\[(?P<label>[^\[\]:()]{1,60}?) : (?P<text>[^\[\]]{1,300})\]"),
    re.compile(r"\[(?P<text>[^\[\]]{1,300})\](?P<label>[^\W\d]\w{0,60}(?:[.-]\w{1,60}){0,5})"),
)
Piece = tuple[str, dict[str, Any] | None]  # some text, and its span's fields if it is one


def has_spans(text: str) -> bool:
    return any(found[2] or '"entity"' in found[4] for found in _MARKED.finditer(text))


def unmarked(text: str) -> str:
    return _MARKED.sub(r"\1", text)


def in_our_notation(lines: list[str]) -> list[str]:
    """The lines, rewritten if many of them mark spans in one other way."""
    head = files.first_filled(lines)
    if not any("\t" in line.strip() or has_spans(line) for line in head):
        for notation in _NOTATIONS:
            if 3 * sum(map(bool, map(notation.search, head))) > len(head):
                return [notation.sub(r"[\g<text>](\g<label>)", line) for line in lines]
    return lines


def looks_inline(lines: list[str]) -> bool:
    untabbed = (line for line in files.first_filled(lines) if "\t" not in line.strip())
    return any(map(has_spans, untabbed)) or vocabularies.has_rasa_sections(lines)


def items(lines: list[str], name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Every line; or in Rasa's Markdown, the examples of its intents."""
    if vocabularies.has_rasa_sections(lines):
        sections = vocabularies.rasa_sections(lines)
        examples = ((number, text) for number, kind, _, text in sections if kind == "intent")
    else:
        examples = ((n, re.sub(r"^[-*] ", "", line.strip())) for n, line in enumerate(lines, 1))
    for number, text in examples:
        if text and not text.startswith("## "):
            yield f"{name}:{number}", parse(text, f"{name}:{number}")


def parse(marked: str, origin: str) -> dict[str, Any]:
    """A record in our JSON layout."""
    if _BROKEN.search(_MARKED.sub("", marked)):
        raise InputError(f"{origin}: a span is not closed, or not written as [text](label)")
    pieces: list[Piece] = []
    end = 0
    for found in _MARKED.finditer(marked):
        fields = _entities(found[4], origin) if found[4] else {"label": found[2], "value": found[3]}
        pieces += [(marked[end : found.start()], None), (found[1], fields)]
        end = found.end()
    return joined([*pieces, (marked[end:], None)])


def joined(pieces: Iterable[Piece]) -> dict[str, Any]:
    """A record in our JSON layout, from the pieces of its text."""
    texts, spans, start = [], [], 0
    for text, fields in pieces:
        if fields and text.strip():
            spans.append({**fields, "start": start, "end": start + len(text)})
        texts.append(text)
        start += len(text)
    return {"text": "".join(texts), "spans": spans}


def with_role(label: Any, role: Any) -> Any:
    """An entity in two roles is two slot types, such as `city.origin` and `city.goal`."""
    return f"{label}.{role}" if role and isinstance(label, str) and isinstance(role, str) else label


def _entities(written: str, origin: str) -> dict[str, Any]:
    try:
        entities = as_list(json.loads(written))
        labels = [with_role(entity["entity"], entity.get("role")) for entity in entities]
    except (ValueError, KeyError, RecursionError):
        raise InputError(
            f'{origin}: cannot read {written[:60]}; write it as {{"entity": "label"}}'
        ) from None
    return {"labels": labels, "value": entities[0].get("value")}
