"""Spellings that should count as one."""

from __future__ import annotations

import logging
import unicodedata
from collections.abc import Iterable, Sequence

import regex

log = logging.getLogger(__name__)

_ACCENTS = regex.compile(r"[\u0300-\u036f]+")
_SILENT = regex.compile(r"['’\u00ad\u200c\u200d]+")
_SEPARATORS = regex.compile(r"[^\p{L}\p{N}\p{M}\x00]+")
_STROKED = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe"})


def fold_all(texts: Sequence[str]) -> list[str]:
    """Drop case, accents and punctuation; one space stays between the parts.

    >>> fold_all(["Amélie's Sci-Fi", "R&B!"])
    ['amelies sci fi', 'r and b']
    """
    if not texts:
        return []
    joined = "\x00".join(texts)
    if joined.isascii() and joined.isalnum():  # one plain word
        return [joined.lower()]
    if joined.count("\x00") >= len(texts):
        joined = "\x00".join(text.replace("\x00", " ") for text in texts)
    if joined.isascii():
        joined = joined.lower()
    else:
        joined = _ACCENTS.sub("", unicodedata.normalize("NFKD", joined).casefold())
        joined = joined.translate(_STROKED)
    joined = _SEPARATORS.sub(" ", _SILENT.sub("", joined).replace("&", " and "))
    return [part.strip() for part in joined.split("\x00")]


def width_twins(labels: Iterable[str]) -> dict[str, str]:
    """For labels that differ only in the width of their letters, the spelling to use."""
    groups: dict[str, list[str]] = {}
    for label in sorted(labels):
        groups.setdefault(unicodedata.normalize("NFKC", label), []).append(label)
    found = {label: plain for plain, group in groups.items() for label in group if len(group) > 1}
    renamed = {label: plain for label, plain in found.items() if label != plain}
    for label, plain in renamed.items():
        message = "the label %r differs only in width or Unicode form from %r, and is read as that"
        log.warning(message, label, plain)
    return renamed


def case_twins(labels: Iterable[str]) -> list[tuple[str, str]]:
    """Each label that differs only in case from another, with that other."""
    spellings: dict[str, str] = {}
    pairs = ((label, spellings.setdefault(label.casefold(), label)) for label in sorted(labels))
    return [(label, twin) for label, twin in pairs if label != twin]


def lower_all(words: Sequence[str]) -> list[str]:
    """Words, which hold no space, in one case and one Unicode form. Accents stay."""
    joined = "\n".join(words)
    if not joined.isascii():
        joined = unicodedata.normalize("NFKC", joined).casefold().replace("’", "'")
    return joined.lower().split("\n") if words else []
