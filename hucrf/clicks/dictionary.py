"""The label dictionary: what a word may be where no value was projected onto it."""

from __future__ import annotations

import collections
import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hucrf.clicks import constraints
from hucrf.config.settings import ClickSettings
from hucrf.data import tags
from hucrf.data.labels import LabelSet
from hucrf.data.records import Record
from hucrf.text import folding
from hucrf.text.tokenizer import Tokenizer
from hucrf.text.tokens import Tokens

if TYPE_CHECKING:
    from jaxtyping import Bool

    from hucrf.matching.index import Matches, ValueIndex

_OFTEN_LABELLED = 2
_COMPLETE_SHARE = 0.9


@dataclasses.dataclass(frozen=True, eq=False)
class Dictionary:
    """A row for each lower-cased word, and a last one, which allows every tag, for the others.

    Attributes:
        rows: The row of each word.
        allowed: The tags that a word may have.
        common: Marks the words that many queries hold and their records do not.
        complete: Whether the catalog holds nearly all values that queries name.
    """

    rows: dict[str, int]
    allowed: Bool[np.ndarray, "W+1 K"]
    common: Bool[np.ndarray, " W+1"]
    complete: bool

    def look_up(self, tokens: Tokens) -> tuple[Bool[np.ndarray, "T K"], Bool[np.ndarray, " T"]]:
        rows = np.array([self.rows.get(word, -1) for word in folding.lower_all(tokens.words)], int)
        return self.allowed[rows[tokens.ids]], self.common[rows[tokens.ids]]


def build(
    labels: LabelSet,
    records: Sequence[Record],
    tokenizer: Tokenizer,
    index: ValueIndex,
    tokens: Tokens,
    covered: Bool[np.ndarray, " T"],
    config: ClickSettings,
) -> Dictionary:
    """`tokens` are queries of the log, and `covered` says which of them a value was found for."""
    seen = _labelled_tags(records, tokenizer)
    lowered = folding.lower_all(tokens.words)
    rows = {word: row for row, word in enumerate(dict.fromkeys([*lowered, *seen]))}
    words = np.array([rows[word] for word in lowered], int)[tokens.ids]
    uses, found = (np.bincount(words, weights, len(rows) + 1) for weights in (None, covered))
    labelled = np.zeros((len(rows) + 1, labels.states), int)
    for word, counts in seen.items():
        for tag, count in counts.items():
            labelled[rows[word], labels.index[tag]] = count
    in_catalog = np.zeros(labelled.shape, bool)
    channels = [labels.index[f"{prefix}-{name}"] for name in index.fields for prefix in "BI"]
    in_catalog[:-1, channels] = (
        index.word_counts(list(rows))[:, :-2].reshape(len(rows), len(channels)) > 0
    )
    outside, anything = background(labels, index), labels.allowed(tags.UNKNOWN)
    seldom_found = found <= config.outside_share * uses
    # A word that no value holds needs no count to show that it is none.
    common = seldom_found & (
        (uses >= config.outside_count) | (~in_catalog.any(1) & (not records) & (uses > 0))
    )
    allowed = np.tile(anything, (len(labelled), 1))
    # A few labels show that a word can have a slot type, not where in a span it must stand.
    typed = (labelled > 0) @ (labels.type_of[:, None] == labels.type_of) & anything
    often = labelled.sum(1) >= _OFTEN_LABELLED
    allowed[often] = (typed | in_catalog | outside)[often]
    # Where labels show slots that the catalog spells otherwise or lacks, the log alone cannot make
    # a word `O`: `funny` or `five stars` is just as common, and as seldom in the record.
    spans = {(span.label, span.text) for record in records for span in record.spans}
    spans = {pair for pair in spans if pair[0] != index.title}
    complete = len(index.listed(spans)) >= _COMPLETE_SHARE * len(spans)
    only_outside = (labelled[:, 0] > 0) & ~labelled[:, 1:].any(1)
    allowed[common if complete else common & only_outside] = outside
    common &= labelled[:, 0] >= labelled[:, 1:].sum(1)
    return Dictionary(rows, allowed, common, complete)


def background(labels: LabelSet, index: ValueIndex) -> Bool[np.ndarray, " K"]:
    """The tags of a word that names no value: `O`, and those of the slot that titles fill."""
    return labels.allowed(tags.OUTSIDE) | labels.allowed(index.title or tags.OUTSIDE)


def plausible(
    labels: LabelSet, index: ValueIndex, tokens: Tokens, likely: Matches
) -> Bool[np.ndarray, "T K"]:
    """The tags of each token, if it can name a value only through one of the `likely` matches."""
    allowed = np.tile(background(labels, index), (len(tokens.ids), 1))
    token, tag = constraints.tagged_tokens(in_types(labels, index, likely))
    allowed[token, tag] = True
    return allowed


def in_types(labels: LabelSet, index: ValueIndex, matches: Matches) -> Matches:
    """The matches, with their fields counted in `labels.types`."""
    numbers = np.array(list(map(labels.types.index, index.fields)), int)
    return matches._replace(field=numbers[matches.field])


def _labelled_tags(
    records: Sequence[Record], tokenizer: Tokenizer
) -> dict[str, collections.Counter[str]]:
    tokens = tokenizer.split([record.text for record in records])
    seen: dict[str, collections.Counter[str]] = collections.defaultdict(collections.Counter)
    for number, record in enumerate(records):
        rest = tags.UNKNOWN if record.partial else tags.OUTSIDE
        written = tags.tags_of(record.spans, tokens.offsets(number), False, rest)
        for word, tag in zip(folding.lower_all(tokens.strings(number)), written, strict=True):
            if tag != tags.UNKNOWN:
                seen[word][tag] += 1
    return seen
