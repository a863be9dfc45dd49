"""More examples from few: labelled queries with other catalog values in their slots."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from hucrf.data.records import Record
from hucrf.generation.phrases import Phrase, phrases_of, record_of, restyled
from hucrf.matching.index import ValueIndex

_VALUES = 20_000
_FLATTENING = 0.7  # the power of a value's count that its probability follows
LONGEST_VALUE = 6  # words


def swap(
    records: Sequence[Record], index: ValueIndex, count: int, seed: int
) -> tuple[list[Record], list[int]]:
    """New records, and the place in `records` of the one that each was made from.

    Only spans that the catalog holds are swapped, so its share of the spans stays as it was.
    """
    whole = {n: r for n, r in enumerate(records) if count and not r.partial and r.vectors is None}
    listed = index.listed({(s.label, s.text) for r in whole.values() for s in r.spans})
    places = [n for n, r in whole.items() if any((s.label, s.text) in listed for s in r.spans)]
    if not places:
        return [], []
    rng = np.random.default_rng([seed, 2])
    style = set().union(*(records[place].text for place in places))
    draws = {slot: _draws(index, slot, style, rng) for slot in sorted({slot for slot, _ in listed})}
    swapped, parents = [], np.resize(rng.permutation(places), count).tolist()
    for record in map(records.__getitem__, parents):
        phrases = [
            Phrase((next(draws[label]) if (label, text) in listed else "") or text, label)
            for text, label in phrases_of(record)
        ]
        swapped.append(record_of(phrases, record.origin, record.weight))
    return swapped, parents


def _draws(
    index: ValueIndex, slot: str, style: set[str], rng: np.random.Generator
) -> Iterator[str]:
    """Endless values, the commoner more often; an empty one where none suits."""
    values, counts = zip(*index.commonest(slot, _VALUES), strict=True)
    weights = np.array(counts, float) ** _FLATTENING
    while True:
        for number in rng.choice(len(values), 256, p=weights / weights.sum()):
            value = restyled(values[number], style)
            yield value if len(value.split()) <= LONGEST_VALUE else ""
