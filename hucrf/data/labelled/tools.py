"""The layouts of labelling tools: how to recognise each, and how to turn it into ours."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from hucrf.data.labelled import assistants, label_studio
from hucrf.data.nesting import inside, listed
from hucrf.data.tables.exports import Placed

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
    records: Callable[[list[Placed]], Iterable[Placed]]
    offsets: str | None = "code-points"


def find(items: list[Placed]) -> Tool | None:
    sample = [item for _, item in items[:_SAMPLE] if isinstance(item, dict)]
    return next((tool for tool in TOOLS if any(map(tool.recognises, sample))), None)


def _prodigy(items: list[Placed]) -> Iterator[Placed]:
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
)
