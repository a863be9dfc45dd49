"""The layouts of labelling tools: how to recognise each, and how to turn it into ours."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from hucrf.data import nesting
from hucrf.data.cells import SourcedItem
from hucrf.data.labelled import assistants, inline, label_studio, objects, other_keys
from hucrf.data.nesting import inside, listed
from hucrf.data.records import token_offsets
from hucrf.errors import InputError

_SAMPLE = 100


class Tool(NamedTuple):
    """A tool's layout.

    Attributes:
        name: What the log and the docs call it.
        recognises: Whether an object is of this layout.
        records: Turns all objects into our JSON layout; a task with no answer into None.
        offsets: What its offsets count, where the text cannot show that.
    """

    name: str
    recognises: Callable[[dict[str, Any]], bool]
    records: Callable[[list[SourcedItem]], Iterable[SourcedItem]]
    offsets: str | None = "code-points"


def find(items: list[SourcedItem]) -> Tool | None:
    sample = [item for _, item in items[:_SAMPLE] if isinstance(item, dict)]
    return next((tool for tool in TOOLS if any(map(tool.recognises, sample))), None)


def _prodigy(items: list[SourcedItem]) -> Iterator[SourcedItem]:
    """A yes or a no is about one span. Those accepted for one text make one partial record."""
    merged: dict[str, dict[str, Any]] = {}
    for place, item in items:
        text, spans = inside(item, "text"), listed(item, "spans")
        is_binary = inside(item, "_is_binary") or inside(item, "_view_id") == "ner"
        if inside(item, "answer") in ("reject", "ignore"):
            yield place, None
        elif not (is_binary and spans and isinstance(text, str)):
            yield place, item
        elif record := merged.get(text):
            record["spans"] = [s for s in record["spans"] if not _overlaps(s, spans)] + spans
        else:
            merged[text] = {"text": text, "spans": spans, "partial": True}
            yield place, merged[text]


def _overlaps(span: Any, others: list[Any]) -> bool:
    try:
        return any(
            span["start"] < other["end"] and other["start"] < span["end"] for other in others
        )
    except (TypeError, KeyError):
        return False  # the span's reader names the fault


def _is_of_gliner(item: dict[str, Any]) -> bool:
    return "tokenized_text" in item and "ner" in item and not objects.is_ours(item)


def _gliner(items: list[SourcedItem]) -> Iterator[SourcedItem]:
    """A span names its first token and its last."""
    for place, item in items:
        tokens = list(map(str, listed(item, "tokenized_text")))
        text = " ".join(tokens)
        places = token_offsets(text, tokens)
        spans = []
        for span in listed(item, "ner"):
            first, last, label = (*listed(span), None, None, None)[:3]
            if not (type(first) is type(last) is int and 0 <= first <= last < len(tokens)):
                raise InputError(f"{place}: {span!r:.100} is no span of these tokens; mend it")
            spans.append([places[first][0], places[last][1], label])
        yield place, {"text": text, "tokens": tokens, "spans": spans}


def _is_chat(item: dict[str, Any]) -> bool:
    roles = (inside(turn, "role") for turn in listed(item, "messages"))
    return "assistant" in roles and not objects.is_ours(item)


def _chat(items: list[SourcedItem]) -> Iterable[SourcedItem]:
    """The user's last turn is the query, and the assistant answers in JSON."""
    found = []
    for place, item in items:
        turns = {str(inside(t, "role")): inside(t, "content") for t in listed(item, "messages")}
        written = str(turns.get("assistant")).strip().strip("`").removeprefix("json")
        answer = nesting.parsed(written.strip())
        if not isinstance(answer, dict | list):
            raise InputError(f'{place}: the answer must be JSON, such as {{"color": "teal"}}')
        spans = inside(answer, "entities") if inside(answer, "entities") is not None else answer
        found.append((place, {"text": turns.get("user"), "entities": spans}))
    is_renamed = any(other_keys.has_spans(item) for _, item in found[:_SAMPLE])
    return other_keys.records(found) if is_renamed else found


def _is_of_wit(item: dict[str, Any]) -> bool:
    return any("body" in e for e in listed(item, "entities") if ":" in str(inside(e, "entity")))


def _wit(items: list[SourcedItem]) -> Iterator[SourcedItem]:
    """An entity is written `name:role`, and its usual role has its own name."""
    for place, item in items:
        spans = []
        for entity in listed(item, "entities"):
            name, _, role = str(inside(entity, "entity") or "").removeprefix("wit$").partition(":")
            label = name if role == name else inline.with_role(name, role)
            spans.append([inside(entity, "start"), inside(entity, "end"), label])
        yield place, {"text": inside(item, "text"), "spans": spans}


TOOLS = (
    Tool("Label Studio", label_studio.is_task, label_studio.records),
    Tool("Rasa", lambda item: "nlu" in item and "text" not in item, assistants.rasa_yaml),
    Tool("Rasa", lambda item: "rasa_nlu_data" in item, assistants.rasa_json),
    Tool("LUIS", assistants.is_luis, assistants.luis, "utf-16"),
    Tool("Dialogflow", assistants.is_dialogflow, assistants.dialogflow),
    Tool("Snips", assistants.is_snips, assistants.snips),
    Tool("MASSIVE", lambda item: "annot_utt" in item, assistants.massive),
    Tool("Prodigy", lambda item: "_input_hash" in item or "_view_id" in item, _prodigy),
    Tool("doccano", lambda item: "Comments" in item and "text" in item, list, "utf-16"),
    Tool("GLiNER", _is_of_gliner, _gliner),
    Tool("Wit.ai", _is_of_wit, _wit, None),
    Tool("Chat", _is_chat, _chat, None),
    Tool("Other keys", other_keys.has_spans, other_keys.records, None),
)
