"""Label Studio's tasks: written with a model's spans, and read back from its exports."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from xml.sax.saxutils import quoteattr

from hucrf.data.cells import SourcedItem
from hucrf.data.nesting import listed
from hucrf.data.records import Tagged
from hucrf.errors import InputError

_IS_ADDRESS = re.compile(r"(/data/|(https?|s3|gs|azure-blob)://)\S+").fullmatch
_TAG = re.compile(r"</?[A-Za-z][^<>]*>")
_OWN_FIELDS = {
    *("id", "annotator", "annotation_id", "created_at", "updated_at", "lead_time", "agreement"),
}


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


def records(items: list[SourcedItem]) -> Iterator[SourcedItem]:
    """The latest annotation of each task, in our layout; None if nobody finished it.

    The short exports, JSON-MIN and the tables, have a row for each annotation.
    """
    latest: dict[Any, tuple[str, Any]] = {}
    for number, (origin, item) in enumerate(items):
        is_short = isinstance(item, dict) and "data" not in item and "id" in item
        key = (str(item["id"]), _text(item, origin)) if is_short else number
        if key not in latest or _recency(item) >= _recency(latest[key][1]):
            latest[key] = origin, item
    for origin, item in latest.values():
        is_exported = isinstance(item, dict) and ("spans" not in item or is_task(item))
        yield origin, _record(item, origin) if is_exported else item


def _recency(annotation: Mapping[str, Any]) -> tuple[bool, bool, str, str]:
    is_done, is_true = not annotation.get("was_cancelled"), annotation.get("ground_truth") is True
    number = str(annotation.get("annotation_id") or "").zfill(20)
    return is_done, is_true, str(annotation.get("updated_at") or ""), number


def _record(item: Mapping[str, Any], origin: str) -> dict[str, Any] | None:
    if not isinstance(item.get("data"), Mapping):
        if item.get("annotation_id") in (None, "") or item.get("was_cancelled"):
            return None
        text, regions = _text(item, origin), [v for key in item for v in listed(item[key])]
        return _of_regions(text, regions, origin) if text or regions else None
    try:
        done = [found for found in item.get("annotations") or () if not found.get("was_cancelled")]
        if not done:
            return None
        regions = [region.get("value") for region in max(reversed(done), key=_recency)["result"]]
    except (AttributeError, KeyError, TypeError):
        raise InputError(f"{origin}: not a Label Studio task; export it again as JSON") from None
    return _of_regions(_text(item["data"], origin), regions, origin)


def _of_regions(text: str, regions: list[Any], origin: str) -> dict[str, Any]:
    values = [v for v in regions if isinstance(v, Mapping) and "start" in v]
    # Comments and choices on a region repeat its offsets.
    values = [v for v in values if "labels" in v or "hypertextlabels" in v]
    is_quoted = all(str(value.get("text")) in text for value in values)
    if _IS_ADDRESS(text) and (text.startswith("/data/") or not is_quoted):
        raise InputError(
            f"{origin}: the task holds only the address of its text, {text[:60]!r}; import the "
            'queries as a list of tasks, with valueType="text", and export again'
        )
    if any("hypertextlabels" in value or "globalOffsets" in value for value in values):
        text = html.unescape(_TAG.sub("", text))
    return {"text": text, "spans": [_span(value, text, origin) for value in values]}


def _span(value: Mapping[str, Any], text: str, origin: str) -> dict[str, Any]:
    """In HTML, `start` and `end` are paths, and other offsets count the text without its tags."""
    span = {**value, "labels": value.get("labels", value.get("hypertextlabels"))}
    if not isinstance(value["start"], str):
        return span
    if isinstance(offsets := value.get("globalOffsets"), Mapping):
        return {**span, **offsets}
    written = value.get("text")
    if not (isinstance(written, str) and text.count(written) == 1):
        raise InputError(f"{origin}: a span in HTML has no globalOffsets; export it again as JSON")
    return span | {"start": text.index(written), "end": text.index(written) + len(written)}


def _text(data: Mapping[str, Any], origin: str) -> str:
    texts = [v for key, v in data.items() if isinstance(v, str) and v and key not in _OWN_FIELDS]
    text = data.get("text", data.get("query", texts[0] if len(texts) == 1 else None))
    if not isinstance(text, str):
        raise InputError(f'{origin}: cannot tell which field is the query; name it "text"')
    return text
