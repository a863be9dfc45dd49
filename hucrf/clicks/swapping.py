"""More examples from few: labelled queries with other catalog values in their slots."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np

from hucrf.data.catalogs import Catalog
from hucrf.data.records import Record, Span
from hucrf.features.gazetteer import Gazetteer

_VALUES = 20_000
_FLATTENING = 0.7  # the power of a value's count that its chance follows
_LONGEST_VALUE = 6  # words


def swap(
    given: Sequence[Record], catalog: Catalog, gazetteer: Gazetteer, count: int, seed: int
) -> tuple[list[Record], list[int]]:
    """New records, and the place in `given` of the one that each was made from.

    Only spans that the catalog holds are swapped, so its share of the spans stays as it was.
    """
    whole = {n: r for n, r in enumerate(given) if count and not r.partial and r.vectors is None}
    listed = gazetteer.listed({(s.label, s.text) for r in whole.values() for s in r.spans})
    places = [n for n, r in whole.items() if any((s.label, s.text) in listed for s in r.spans)]
    if not places:
        return [], []
    records = [given[place] for place in places]
    rng, style = np.random.default_rng([seed, 2]), set().union(*(record.text for record in records))
    draws = {
        slot: _draws(catalog, slot, style, rng) for slot in sorted({slot for slot, _ in listed})
    }
    swapped, parents = [], np.resize(rng.permutation(places), count).tolist()
    for parent in parents:
        record, text, spans, end = given[parent], "", [], 0
        for span in record.spans:
            value = (
                next(draws[span.label]) if (span.label, span.text) in listed else ""
            ) or span.text
            text += record.text[end : span.start]
            spans.append(Span(len(text), len(text) + len(value), span.label, value))
            text, end = text + value, span.end
        swapped.append(
            Record(text + record.text[end:], spans, weight=record.weight, origin=record.origin)
        )
    return swapped, parents


def _draws(catalog: Catalog, slot: str, style: set[str], rng: np.random.Generator) -> Iterator[str]:
    """Endless values, the commoner more often; an empty one where none suits."""
    values, counts = zip(*catalog.commonest(slot, _VALUES), strict=True)
    chances = np.array(counts, float) ** _FLATTENING
    cased = any(map(str.isupper, style))
    while True:
        for number in rng.choice(len(values), 256, p=chances / chances.sum()):
            value = _restyled(values[number] if cased else values[number].lower(), style)
            yield value if len(value.split()) <= _LONGEST_VALUE else ""


def _restyled(value: str, style: set[str]) -> str:
    """Leave out marks that the labelled queries never use."""
    kept = (
        c if c in style or unicodedata.category(c)[0] in "LNM" else "" if c in "'’" else " "
        for c in value
    )
    return " ".join("".join(kept).split())
