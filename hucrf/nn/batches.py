"""Labelled queries as padded arrays, and the rules of BIO tags as masks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hucrf.data import labelled
from hucrf.data.labels import LabelSet
from hucrf.data.tokenizer import fit_tokenizer
from hucrf.errors import InputError
from hucrf.text import folding
from hucrf.text.tokens import EDGE, UNKNOWN
from hucrf.training import lattices

if TYPE_CHECKING:
    from jaxtyping import Bool, Int

_RESERVED = ("<padding>", "<unknown>")  # ids EDGE and UNKNOWN


class Batch(NamedTuple):
    """B queries, padded to length L.

    Attributes:
        words: Each token's place in the vocabulary, [B, L]. 0 is padding, and 1 an unknown word.
        lengths: The number of tokens in each query, [B].
        allowed: The lattice of tags that each token may take, [B, L, K]. It is all true in padding.
    """

    words: Int[np.ndarray, "B L"]
    lengths: Int[np.ndarray, " B"]
    allowed: Bool[np.ndarray, "B L K"]


class Vocabulary(NamedTuple):
    """What the numbers of a `Batch` stand for.

    Attributes:
        words: The words, in lower case.
        tags: `O`, and then `B-` and `I-` of each slot. Plain tags are listed as they are.
    """

    words: tuple[str, ...]
    tags: tuple[str, ...]


def padded(
    queries: Any, vocabulary: Vocabulary | None = None, length: int | None = None
) -> tuple[Batch, Vocabulary]:
    """Turn fully or partly labelled queries into arrays for `hucrf.chain`.

    Args:
        queries: Anything that `hucrf.read_labelled` takes.
        vocabulary: That of the training queries. By default it is made from these.
        length: The padded length. By default it is that of the longest query.

    Returns:
        All the queries as one batch, whose rows you can slice; and the vocabulary.

    Examples:
        >>> batch, vocabulary = padded([{"tokens": ["red", "hat"], "tags": ["B-color", "?"]}])
        >>> vocabulary.tags, batch.allowed[0].astype(int).tolist()
        (('O', 'B-color', 'I-color'), [[0, 1, 0], [1, 1, 1]])
    """
    records = labelled.read_source(queries)
    labels = LabelSet.of(records)
    if vocabulary:
        slots = [tag[2:] for tag in vocabulary.tags if tag.startswith("B-")]
        known = LabelSet(vocabulary.tags if labels.plain else tuple(slots), labels.plain)
        if new := sorted(set(labels.types) - set(known.types)):
            raise InputError(f"the vocabulary has no tags for {', '.join(new)}")
        labels = known
    found = lattices.build(records, fit_tokenizer(records), labels)
    tokens, lowered = found.tokens, folding.lower_all(found.tokens.words)
    vocabulary = vocabulary or Vocabulary((*_RESERVED, *sorted(set(lowered))), labels.tags)
    numbers = {word: number for number, word in enumerate(vocabulary.words)}
    lengths = np.diff(tokens.bounds).astype(np.int32)
    if length is not None and length < lengths.max(initial=0):
        raise InputError(f"length is {length}, but the longest query has {lengths.max()} tokens")
    real = np.arange(lengths.max(initial=0) if length is None else length) < lengths[:, None]
    words = np.full(real.shape, EDGE, np.int32)
    words[real] = np.array([numbers.get(word, UNKNOWN) for word in lowered])[tokens.ids]
    allowed = np.ones((*real.shape, len(labels.tags)), bool)
    allowed[real] = found.sets[found.ids, : labels.gap]
    return Batch(words, lengths, allowed), vocabulary


def bio_masks(tags: Sequence[str]) -> tuple[Bool[np.ndarray, "K K"], Bool[np.ndarray, " K"]]:
    """Say where each tag is legal: `I-x` may follow only `B-x` or `I-x`.

    Args:
        tags: The names of the K tags, in any order.

    Returns:
        Whether tag `j` may follow tag `i`, [K, K], and whether each tag may start a query, [K].
            Give the others a score of `-inf` in a chain's `transitions` and `start`.
    """
    inside = np.array([tag.startswith("I-") for tag in tags])
    slots = np.array([tag[2:] if tag.startswith(("B-", "I-")) else None for tag in tags], object)
    return ~inside | (slots[:, None] == slots), ~inside
