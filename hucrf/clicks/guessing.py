"""Partial labels for raw queries from the catalog alone, for when there is nothing better."""

from __future__ import annotations

from collections.abc import Sequence

from hucrf.clicks import constraints, dictionary, mining, projection
from hucrf.config.settings import ClickSettings
from hucrf.data.labels import LabelSet
from hucrf.data.records import Record
from hucrf.matching.index import ValueIndex
from hucrf.text.tokenizer import Tokenizer

_SURE = 0.6


def guess(texts: Sequence[str], index: ValueIndex, settings: ClickSettings) -> list[Record]:
    """Sure matches fix their tokens, likely ones may be taken, and other words name no value."""
    labels, (tokens, _) = LabelSet(index.slots), mining.split(Tokenizer(), texts)
    found = index.matches(tokens)
    likely = found.select(found.likelihood >= settings.least_likelihood)
    best = projection.best_segmentation(
        tokens, projection.scored(index, tokens, likely, likely.likelihood**0.1, 0)
    )
    sure = dictionary.in_types(labels, index, best.select(best.likelihood >= _SURE))
    allowed = dictionary.plausible(labels, index, tokens, likely)
    records, _ = constraints.partial_records(texts, tokens, sure, allowed, labels)
    return [record for record in records if record.tokens]
