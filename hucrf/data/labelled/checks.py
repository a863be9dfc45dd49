"""Whether the labels that were read make sense."""

from __future__ import annotations

import dataclasses
import logging
import re

from hucrf.data import folding
from hucrf.data.records import Record
from hucrf.errors import InputError

log = logging.getLogger(__name__)

_LIKE_DATA = re.compile(r"""[\[({].*[\s,'"\d].*[\])}]$|\[\]$|https?://|.{200}""", re.S).match


def checked(records: list[Record]) -> list[Record]:
    """The records, with one spelling for labels that differ only in width."""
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
