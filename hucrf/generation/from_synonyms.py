"""Queries that use the given synonyms. A model would otherwise doubt words that no label shows."""

from __future__ import annotations

import random
from collections.abc import Sequence

from hucrf.data.records import Record
from hucrf.data.synonyms import Alias
from hucrf.generation.from_records import ORIGIN
from hucrf.generation.phrases import Phrase, record_of, spaced
from hucrf.matching.index import ValueIndex

_MOST_SYNONYMS, _NEIGHBOURS = 500, 50


def generate(index: ValueIndex, synonyms: Sequence[Alias], seed: int) -> list[Record]:
    """Each synonym of a catalog's value alone, and on either side of a value of another slot."""
    rng, made = random.Random(f"synonyms {seed}"), []
    slots: dict[str, list[str]] = {value.casefold(): [] for _, value, _ in synonyms}
    for value, field in zip(index.values, index.arrays["value_fields"].tolist(), strict=True):
        slots.get(value.casefold(), []).append(index.fields[field])
    # A synonym whose value is in several slots does not say which of them is meant.
    phrases = [
        Phrase(phrase.lower(), found[0])
        for phrase, value, field in synonyms
        if len(found := [slot for slot in slots[value.casefold()] if field in ("", slot)]) == 1
    ]
    common = [
        Phrase(value.lower(), slot)
        for slot in index.fields
        for value, _ in index.commonest(slot, _NEIGHBOURS)
    ]
    for phrase in rng.sample(phrases, min(len(phrases), _MOST_SYNONYMS)):
        queries = [[phrase]]
        if others := [other for other in common if other.label != phrase.label]:
            queries += [[rng.choice(others), phrase], [phrase, rng.choice(others)]]
        made += [record_of(spaced(query), ORIGIN) for query in queries]
    return made
