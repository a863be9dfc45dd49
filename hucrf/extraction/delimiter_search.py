"""Propose LR and HLRT wrappers (Kushmerick, 2000) from where values stand in a page's source.

An example gives a value and not its position, so every occurrence proposes delimiters, and the
induction keeps those that hold on the other pages.
"""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Iterator, Sequence

from hucrf.extraction import text
from hucrf.extraction.rules import Delimiters, Document

_MOST_OCCURRENCES = 20
_CONTEXT = 120
_LANDMARK_REACH = 1500
_LANDMARKS_TRIED = 3
_LANDMARK = re.compile(r"<[a-zA-Z][^<>]{0,80}>|(?<=>)[^<>]{3,40}<|</\w+>")


def propose(document: Document, values: Sequence[str]) -> Iterator[tuple[Delimiters, float]]:
    """Wrappers that find one of the values on this page, each with a cost that grows with it."""
    source = document.source
    for value in values:
        for start, end in itertools.islice(text.occurrences(value, source), _MOST_OCCURRENCES):
            lefts = _left_delimiters(source[max(0, start - _CONTEXT) : start])
            rights = [right for right in text.prefixes(source[end : end + 20]) if right.strip()]
            rights = [right.strip() for right in rights if right.strip() not in value]
            for left, right in itertools.product(lefts, rights[:1] + rights[2:3]):
                rule = Delimiters(left, right)
                yield from ((rule, _cost(rule)), *_bounded(rule, source, values, start))


def _left_delimiters(context: str) -> list[str]:
    """Those that begin at a tag, an attribute's end or a text, and so can be read."""
    lefts = [
        left.strip()
        for left in text.suffixes(context)
        if left[0] in '<"' or context[: -len(left)].rstrip().endswith(">")
    ]
    return [left for left in lefts if len(left) > 2][:6]


def _bounded(
    rule: Delimiters, source: str, values: Sequence[str], start: int
) -> Iterator[tuple[Delimiters, float]]:
    """HLRT: a head and a tail that fence off the run of values at `start` from false matches."""
    spans = rule.spans(source)
    runs = itertools.groupby(spans, lambda span: source[span[0] : span[1]].strip() in values)
    for is_right, grouped in runs:
        run = list(grouped)
        if is_right and len(run) < len(spans) and 0 <= start - run[0][0] <= 1:
            first, last = run[0][0] - len(rule.left), run[-1][1]
            earlier = max((end for _, end in spans if end <= first), default=None)
            later = min((begin for begin, _ in spans if begin > last), default=None)
            for head in [""] if earlier is None else _heads(source, earlier, first):
                opened = source.find(head) + len(head)
                for tail in [""] if later is None else _tails(source, opened, last, later):
                    fenced = dataclasses.replace(rule, head=head, tail=tail)
                    yield fenced, _cost(fenced)


def _heads(source: str, low: int, high: int) -> list[str]:
    """Strings first seen between the last false match and the values, nearest first."""
    marks = _LANDMARK.findall(source, max(low, high - _LANDMARK_REACH), high)
    fresh = (mark for mark in text.distinct(reversed(marks)) if source.find(mark) >= low)
    return list(itertools.islice(fresh, _LANDMARKS_TRIED))


def _tails(source: str, opened: int, low: int, high: int) -> list[str]:
    """Strings first seen, after the head, between the values and the next false match."""
    marks = _LANDMARK.findall(source, low, min(high, low + _LANDMARK_REACH))
    fresh = (mark for mark in text.distinct(marks) if source.find(mark, opened) >= low)
    return list(itertools.islice(fresh, _LANDMARKS_TRIED))


def _cost(rule: Delimiters) -> float:
    length = len(rule.left + rule.right + rule.head + rule.tail)
    return 2 + bool(rule.head) + bool(rule.tail) + length / 40
