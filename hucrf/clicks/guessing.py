"""Partial labels for raw queries from the catalog alone, for when there is nothing better."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hucrf.clicks import constraints, dictionary, mining, projection
from hucrf.config.settings import ClickSettings
from hucrf.data.labels import LabelSet
from hucrf.data.records import Record
from hucrf.data.tokenizer import Tokenizer
from hucrf.features.gazetteer import Gazetteer

# A one-word value that many queries hold but hardly any record, such as a film named `Show`, is
# most likely an ordinary word.
_QUERIES_FOR_EACH_RECORD = 10


def guess(texts: Sequence[str], gazetteer: Gazetteer, config: ClickSettings) -> list[Record]:
    """The longest exact matches fix their tokens, as if each query had clicked every record."""
    labels, tokenizer = LabelSet(gazetteer.channels), Tokenizer()
    tokens = tokenizer.split(texts)
    tokens = tokens.select(np.diff(tokens.bounds)[tokens.owners] <= mining.MAX_QUERY_TOKENS)
    first, length, slot, count = gazetteer.matches(tokens)
    uses = np.bincount(tokens.ids, minlength=len(tokens.words))[tokens.ids[first]]
    matches = projection.Matches(first, length, slot.astype(int), np.ones(len(first)), length**2.0)
    matches = matches.select(
        (length > 1) | (uses <= _QUERIES_FOR_EACH_RECORD * count.astype(int)) | (len(texts) < 100)
    )
    matches = projection.best_segmentation(tokens, matches)
    covered = np.zeros(len(tokens.ids), bool)
    covered[matches.tokens()[0]] = True
    allowed, _ = dictionary.build(
        labels, [], tokenizer, gazetteer, tokens, covered, config
    ).look_up(tokens)
    return [
        record
        for record in constraints.partial_records(texts, tokens, matches, allowed, labels)[0]
        if record.tokens
    ]
