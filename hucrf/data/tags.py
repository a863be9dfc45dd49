"""Between tags on tokens and spans on text."""

from __future__ import annotations

import bisect
import functools
from collections.abc import Collection, Iterable, Sequence
from typing import Literal, NamedTuple

from hucrf.data.records import Span

Scheme = Literal["iob", "iobes", "plain"]

OUTSIDE = "O"
UNKNOWN = "?"
EITHER = "|"
_PREFIXES = {"B": "B", "I": "I", "E": "E", "L": "E", "S": "S", "U": "S"}


class Chunk(NamedTuple):
    """A run of tokens with one label. It is well formed if its scheme allows it as written."""

    first: int
    stop: int
    label: str
    well_formed: bool


@functools.lru_cache(maxsize=4096)
def split_tag(tag: str) -> tuple[str, str]:
    """A tag's prefix (B, I, E, S or none) and label.

    >>> split_tag("L-from-city"), split_tag("BRAND")
    (('E', 'from-city'), ('', 'BRAND'))
    """
    if len(tag) > 2 and tag[1] == "-" and tag[0] in _PREFIXES:
        return _PREFIXES[tag[0]], tag[2:]
    return "", tag


@functools.lru_cache(maxsize=4096)
def trimmed(tag: str) -> str:
    """A tag with no space around it or its choices.

    >>> trimmed("O | B-from city ")
    'O|B-from city'
    """
    return EITHER.join(map(str.strip, tag.split(EITHER)))


def is_open(tag: str) -> bool:
    """Whether a span tag leaves a choice."""
    return tag == UNKNOWN or EITHER in tag


def have_prefixes(tags: Iterable[str]) -> bool:
    """Whether any of them starts as `B-` does."""
    return any(split_tag(tag)[0] for tag in tags)


def detect_scheme(tags: Collection[str]) -> Scheme:
    """Tags mark spans if they have prefixes, or if `O` is among them."""
    options = {option for tag in tags for option in tag.split(EITHER)} - {UNKNOWN}
    prefixes = {split_tag(option)[0] for option in options - {OUTSIDE}}
    if "" in prefixes and not prefixes & {"B", "I"} and OUTSIDE not in tags:
        return "plain"
    return "iobes" if prefixes & {"E", "S"} else "iob"


def chunks(tags: Sequence[str], scheme: Scheme) -> list[Chunk]:
    """The spans that conlleval would read. An `I-` after an open tag starts none."""
    found, stop = [], 0
    for first, tag in enumerate(tags):
        if first < stop or tag == OUTSIDE or is_open(tag):
            continue
        prefix, label = split_tag(tag)
        last, stop = prefix, first + 1
        while last not in ("E", "S") and stop < len(tags) and tags[stop] != OUTSIDE:
            following, same = split_tag(tags[stop])
            if same != label or following in ("B", "S"):
                break
            last, stop = following, stop + 1
        if prefix in ("I", "E") and first and _may_lead_into(tags[first - 1], label):
            continue
        closed = scheme == "iob" or last in ("E", "S")
        found.append(Chunk(first, stop, label, prefix == "" or (prefix in ("B", "S") and closed)))
    return found


def _may_lead_into(tag: str, label: str) -> bool:
    options = map(split_tag, tag.split(EITHER))
    return tag == UNKNOWN or (EITHER in tag and any(name == label for _, name in options))


@functools.lru_cache(maxsize=4096)
def as_bio(tag: str) -> str:
    """IOBES and BILOU tags as BIO."""
    renamed = {"S": "B", "E": "I"}
    parts = map(split_tag, tag.split(EITHER))
    return EITHER.join(f"{renamed.get(p, p)}-{label}" if p else label for p, label in parts)


def tags_of(
    spans: Iterable[Span], offsets: Sequence[tuple[int, int]], plain: bool, outside: str = OUTSIDE
) -> list[str]:
    """A tag for each token: that of the span which holds its first character."""
    starts = [start for start, _ in offsets]
    tags = [outside] * len(offsets)
    for span in spans:
        first = bisect.bisect_left(starts, span.start)
        for index in range(first, bisect.bisect_left(starts, span.end)):
            tags[index] = span.label if plain else f"{'I' if index > first else 'B'}-{span.label}"
    return tags
