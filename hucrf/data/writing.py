"""Records and results as text: JSON Lines, CoNLL columns, or marked up for reading."""

from __future__ import annotations

import bisect
import itertools
import json
import logging
from collections.abc import Sequence
from typing import Any

from hucrf.data import tags
from hucrf.data.records import Record, Span, Tagged, token_offsets
from hucrf.text.tokenizer import Tokenizer

log = logging.getLogger(__name__)

_encode = json.JSONEncoder(ensure_ascii=False, check_circular=False).encode


def json_line(fields: dict[str, Any]) -> str:
    return _encode(fields) + "\n"


def as_jsonl(items: Sequence[Record] | Sequence[Tagged]) -> str:
    return "".join([json_line(item.to_json()) for item in items])


def as_conll(records: Sequence[Record], tokenizer: Tokenizer | None = None) -> str:
    """A token and its tag on each line. A token is split where a span cuts it."""
    tokens = (tokenizer or Tokenizer()).split([record.text for record in records])
    blocks = []
    for number, record in enumerate(records):
        given = (
            tokens.offsets(number)
            if record.tokens is None
            else token_offsets(record.text, record.tokens)
        )
        offsets = cut_at_spans(given, record.spans)
        outside = tags.UNKNOWN if record.partial else tags.OUTSIDE
        written = tags.tags_of(record.spans, offsets, record.plain, outside)
        if record.partial and record.tags and offsets == given:
            written = [a if w == outside else w for w, a in zip(written, record.tags, strict=True)]
        rows = (
            f"{record.text[s:e]}\t{tag}\n" for (s, e), tag in zip(offsets, written, strict=True)
        )
        blocks.append("".join(rows) + "\n")
    if weighted := sum(record.weight != 1 for record in records):
        log.warning("columns cannot hold the weights of %d record(s); JSON Lines can", weighted)
    return "".join(blocks)


def as_pretty(text: str, spans: Sequence[Span]) -> str:
    """
    >>> as_pretty("scary movies", [Span(0, 5, "genre", "scary")])
    '[scary]genre movies'
    """
    parts, end = [], 0
    for span in spans:
        parts += [text[end : span.start], f"[{span.text}]{span.label}"]
        end = span.end
    return "".join(parts) + text[end:]


def cut_at_spans(offsets: list[tuple[int, int]], spans: Sequence[Span]) -> list[tuple[int, int]]:
    edges = sorted({edge for span in spans for edge in span[:2]} - {e for o in offsets for e in o})
    if not edges:
        return offsets
    cut: list[tuple[int, int]] = []
    for start, end in offsets:
        inside = edges[bisect.bisect_right(edges, start) : bisect.bisect_left(edges, end)]
        cut += itertools.pairwise([start, *inside, end])
    return cut
