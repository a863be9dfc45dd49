"""Text as a reader sees it, so that a value is spelled alike wherever it was found."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable, Iterator
from typing import Any

# What XPath returns: an element, or a string that knows which element it came from.
Node = Any
Fields = dict[str, list[str]]

UNSEEN = frozenset({"script", "style"})
_INLINE = frozenset(
    {"a", "abbr", "b", "em", "font", "i", "mark", "small", "span", "strong", "sub", "sup", "u"}
)
_TAG = re.compile(r"</?([a-zA-Z]\w*)[^<>]*>")
_TOKEN = re.compile(r"\w+|[^\w\s]")


def tidy(text: str) -> str:
    return " ".join(text.split())


def plain(fragment: str) -> str:
    """Text without its tags and entities.

    >>> plain("<b>R</b>&amp;B<br>hits")
    'R&B hits'
    """
    return tidy(html.unescape(without_tags(fragment)))


def without_tags(fragment: str) -> str:
    return _TAG.sub(lambda tag: "" if tag[1].lower() in _INLINE else " ", fragment)


def text_of(node: Node) -> str:
    if isinstance(node, str):
        return tidy(node)
    pieces, waiting = [], [node]
    # A stack, since unclosed tags can nest deeper than Python's recursion allows.
    while waiting:
        part = waiting.pop()
        if isinstance(part, str):
            pieces.append(part)
        elif part is node or is_seen(part):
            gap = "" if part.tag in _INLINE else " "
            inside = [piece for child in part for piece in (child, child.tail or "")]
            waiting += reversed([gap, part.text or "", *inside, gap])
    return tidy("".join(pieces))


def is_seen(element: Node) -> bool:
    """False for comments, scripts and styles."""
    return isinstance(element.tag, str) and element.tag not in UNSEEN


def distinct(values: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, values)))


def occurrences(value: str, text: str) -> Iterator[tuple[int, int]]:
    """The spans of `value` in `text` that cut no word in two."""
    start = text.find(value)
    while start >= 0:
        end = start + len(value)
        if not _splits_word(text, start) and not _splits_word(text, end):
            yield start, end
        start = text.find(value, end)


def _splits_word(text: str, at: int) -> bool:
    # Scripts from U+2E80 on, such as Chinese, put no space between words.
    pair = text[at - 1 : at + 1]
    return len(pair) == 2 and pair.isalnum() and max(pair) < "\u2e80"


def prefixes(text: str) -> list[str]:
    """Those that end where a token does, shortest first."""
    return [text[: token.end()] for token in _TOKEN.finditer(text)]


def suffixes(text: str) -> list[str]:
    return [prefix[::-1] for prefix in prefixes(text[::-1])]
