"""A query as a list of labelled phrases, which is easier to change than text with offsets."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection, Sequence
from typing import NamedTuple

from hucrf.data.records import Record, Span


class Phrase(NamedTuple):
    """`label` is empty outside the slots."""

    text: str
    label: str = ""


def phrases_of(record: Record) -> list[Phrase]:
    """The spans and the text around them, spaces included."""
    phrases, end = [], 0
    for span in record.spans:
        phrases += [Phrase(record.text[end : span.start]), Phrase(span.text, span.label)]
        end = span.end
    return [*phrases, Phrase(record.text[end:])]


def spaced(phrases: Sequence[Phrase]) -> list[Phrase]:
    return [part for phrase in phrases for part in (Phrase(" "), phrase)][1:]


def record_of(phrases: Sequence[Phrase], origin: str, weight: float = 1.0) -> Record:
    text, spans = "", []
    for phrase in phrases:
        if phrase.label:
            spans.append(Span(len(text), len(text) + len(phrase.text), phrase.label, phrase.text))
        text += phrase.text
    return Record(text, spans, weight=weight, origin=origin)


def restyled(value: str, characters: Collection[str]) -> str:
    """A catalog's value in the case of some queries, and without the marks that they never use."""

    def typed(character: str) -> str:
        if character in characters or unicodedata.category(character)[0] in "LNM":
            return character
        return "" if character in "'’" else " "

    cased = value if any(map(str.isupper, characters)) else value.lower()
    return " ".join("".join(map(typed, cased)).split())
