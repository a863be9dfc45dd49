"""Labelled queries again, as they might be typed."""

from __future__ import annotations

import random
from collections.abc import Sequence

from hucrf.data.records import Record
from hucrf.generation import codes, noise
from hucrf.generation.phrases import Phrase, phrases_of, record_of, spaced

_LONGEST_QUERY = 30  # words; nobody types more into a search box
_KEYWORDS_SHARE, _TYPO_SHARE, _CUT_SHARE, _LOWER_CASE_SHARE = 0.5, 0.5, 0.1, 0.5


def vary(
    records: Sequence[Record], count: int, seed: int, case_only: bool = False
) -> tuple[list[Record], list[int]]:
    """Copies as keywords alone, with a typo, cut short or in lower case.

    With `case_only`, the copies differ only in being in lower case.

    Returns:
        Up to `count` copies, and the place in `records` of the one that each was made from.
    """
    rng = random.Random(f"variants {seed}")
    places = _places(records, rng)
    copies, parents = [], []
    for number in range(count if places else 0):
        record = records[parent := places[number % len(places)]]
        phrases = phrases_of(record) if case_only else _retyped(record, rng)
        if rng.random() < _LOWER_CASE_SHARE:
            phrases = [Phrase(text.lower(), label) for text, label in phrases]
        if (copy := record_of(phrases, record.origin, record.weight)).text != record.text:
            copies.append(copy)
            parents.append(parent)
    return copies, parents


def respell_codes(
    records: Sequence[Record], count: int, seed: int
) -> tuple[list[Record], list[int]]:
    """As `vary`, but with `128 gb` for `128gb`, `qh 20` for `qh-20` and `50$` for `$50`."""
    rng = random.Random(f"codes {seed}")
    copies, parents = list[Record](), []
    for place in _places(records, rng):
        if len(copies) >= count:
            break
        record = records[place]
        if not codes.has_digit(record.text):
            continue
        written = phrases_of(record)
        phrases = [p._replace(text=codes.rewritten(p.text, rng)) if p.label else p for p in written]
        if phrases != written:
            copies.append(record_of(phrases, record.origin, record.weight))
            parents.append(place)
    return copies, parents


def _places(records: Sequence[Record], rng: random.Random) -> list[int]:
    """The records that can be copied, in random order."""
    places = [
        place
        for place, record in enumerate(records)
        if not (record.partial or record.plain or record.vectors is not None)
        and record.text.count(" ") < _LONGEST_QUERY
    ]
    rng.shuffle(places)
    return places


def _retyped(record: Record, rng: random.Random) -> list[Phrase]:
    phrases = phrases_of(record)
    if record.spans and rng.random() < _KEYWORDS_SHARE:
        phrases = spaced([phrase for phrase in phrases if phrase.label])
    return noise.NoiseModel(_TYPO_SHARE, _CUT_SHARE).apply(phrases, rng)
