"""Label Studio's tasks: written with a model's spans, and read back from its JSON export."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any
from xml.sax.saxutils import quoteattr

from hucrf.data.records import Tagged
from hucrf.errors import InputError


def task(result: Tagged) -> dict[str, Any]:
    regions = [
        {
            "from_name": "label",
            "to_name": "text",
            "type": "labels",
            "score": span.probability,
            "value": {
                "start": span.start,
                "end": span.end,
                "text": span.text,
                "labels": [span.label],
            },
        }
        for span in result.spans
    ]
    prediction = {"model_version": "hucrf", "result": regions}
    return {"data": {"text": result.text}, "predictions": [prediction]}


def interface(labels: Sequence[str]) -> str:
    """The labelling set-up that `task` is written for."""
    choices = "".join(f"<Label value={quoteattr(label)}/>" for label in labels)
    return (
        f'<View><Labels name="label" toName="text">{choices}</Labels>'
        '<Text name="text" value="$text"/></View>'
    )


def is_task(item: Mapping[str, Any]) -> bool:
    if isinstance(item.get("data"), Mapping):
        return "annotations" in item or "predictions" in item
    return "annotation_id" in item and "annotator" in item  # the short export


def as_record(item: Mapping[str, Any], origin: str) -> dict[str, Any] | None:
    """The latest annotation, in our layout. None if nobody finished the task."""
    if "data" not in item:
        lists = (value for value in item.values() if isinstance(value, list))
        values = [v for found in lists for v in found if isinstance(v, Mapping) and "start" in v]
        finished = item["annotation_id"] not in (None, "") and not item.get("was_cancelled")
        return {"text": _text(item, origin), "spans": values} if finished else None
    try:
        done = [found for found in item.get("annotations") or () if not found.get("was_cancelled")]
        if not done:
            return None
        last = max(
            reversed(done), key=lambda a: (bool(a.get("ground_truth")), a.get("updated_at") or "")
        )
        values = [region["value"] for region in last["result"] if region.get("type") == "labels"]
    except (AttributeError, KeyError, TypeError):
        raise InputError(f"{origin}: not a Label Studio task; export it again as JSON") from None
    return {"text": _text(item["data"], origin), "spans": values}


def _text(data: Mapping[str, Any], origin: str) -> str:
    texts = [value for value in data.values() if isinstance(value, str)]
    text = data.get("text", data.get("query", texts[0] if len(texts) == 1 else None))
    if not isinstance(text, str):
        raise InputError(f'{origin}: cannot tell which field is the query; name it "text"')
    return text
