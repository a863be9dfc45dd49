"""Whether the labels that were read make sense."""

from __future__ import annotations

import dataclasses
import logging
import re

from hucrf.data.records import Record, Span
from hucrf.errors import InputError
from hucrf.text import folding

log = logging.getLogger(__name__)

_IS_TAG = re.compile(r"O|[BI]-.+").fullmatch
_LIKE_DATA = re.compile(r"""[\[({].*[\s,'"\d].*[\])}]$|\[\]$|https?://|.{200}""", re.S).match


def checked(records: list[Record]) -> list[Record]:
    """The records, with one spelling for labels that differ only in width."""
    records = _with_tags_joined(records)
    first_seen = {span.label: record for record in reversed(records) for span in record.spans}
    for label in filter(_LIKE_DATA, first_seen):
        raise InputError(
            f"{first_seen[label].origin}: {label[:60]!r} looks like data, not a label; for a table "
            "with a query on each row, add a header such as text,spans or tokens,tags"
        )
    renamed = folding.width_twins(first_seen)
    _warn_of_case({label: record for label, record in first_seen.items() if label not in renamed})
    if not renamed:
        return records
    return [
        dataclasses.replace(
            r, spans=[s._replace(label=renamed.get(s.label, s.label)) for s in r.spans]
        )
        for r in records
    ]


def _with_tags_joined(records: list[Record]) -> list[Record]:
    """Some files give each word a span, whose label is its tag, such as `B-brand` or `O`."""
    labels = {span.label for record in records for span in record.spans}
    if labels <= {"O"} or not all(map(_IS_TAG, labels)) or any(r.plain or r.tags for r in records):
        return records
    log.info("%s: the spans' labels are tags, so those of one slot are joined", records[0].origin)
    joined = []
    for record in records:
        spans: list[Span] = []
        before = "O"
        for start, end, tag in (span[:3] for span in record.spans):
            is_next = bool(spans) and not record.text[spans[-1].end : start].strip()
            if tag[0] == "I" and before[2:] == tag[2:] and is_next:
                start = spans.pop().start
            if tag != "O":
                spans.append(Span(start, end, tag[2:], record.text[start:end]))
            before = tag
        joined.append(dataclasses.replace(record, spans=spans, values=None))
    return joined


def _warn_of_case(first_seen: dict[str, Record]) -> None:
    if "o" in first_seen and not first_seen["o"].plain:
        log.warning(
            "%s: the tag 'o' is read as a slot; for no slot, write O", first_seen["o"].origin
        )
    for label, twin in folding.case_twins(first_seen):
        log.warning(
            "%s: the label %r differs only in case from %r at %s; they are kept apart",
            first_seen[label].origin,
            label,
            twin,
            first_seen[twin].origin,
        )
