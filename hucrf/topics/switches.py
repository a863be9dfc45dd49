"""The switch prior (Eq. 1): how likely each word is to carry on the phrase before it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hucrf.data import folding

if TYPE_CHECKING:
    from jaxtyping import Float, Int

    from hucrf.data.tokens import Tokens
    from hucrf.topics.corpus import Corpus
    from hucrf.topics.language_model import LanguageModel

DEFAULT = 0.01
_UTTERANCES_AT_ONCE = 100_000


def prior(
    words: Sequence[str],
    corpus: Corpus,
    entities: Tokens | None = None,
    counts: Int[np.ndarray, " phrases"] | None = None,
    language_model: LanguageModel | None = None,
) -> Float[np.ndarray, " V"]:
    """From the entity phrases that hold a word, else from the language model, else `DEFAULT`.

    `words` spells the corpus's ids in lower case, and `counts` says how often each phrase occurs.
    """
    probabilities = np.full(len(words), DEFAULT)
    if language_model is not None:
        total, seen = _predictability(words, corpus, language_model)
        np.divide(total, seen, out=probabilities, where=seen > 0)
    if entities is not None:
        later, seen = _places_in_phrases(words, entities, counts)
        # Half a phrase of each kind is added, so that one mention never makes a certainty.
        np.divide(later + 0.5, seen + 1, out=probabilities, where=seen > 0)
    return probabilities.astype(np.float32)


def pseudo_counts(keep: Float[np.ndarray, " V"], strength: float) -> Float[np.ndarray, "V 2"]:
    """The Beta prior with these means, as counts of tags kept and of tags drawn."""
    keep = np.clip(keep, 1e-4, 1 - 1e-4)
    return (strength * np.stack([keep, 1 - keep], 1)).astype(np.float32)


def _places_in_phrases(
    words: Sequence[str], entities: Tokens, counts: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """How often each word stands after the start of a phrase, and how often anywhere in one."""
    numbers, size = {word: number for number, word in enumerate(words)}, len(words)
    known = np.array([numbers.get(word, size) for word in folding.lower_all(entities.words)], int)
    ids, owners = known[entities.ids], entities.owners
    weights = np.ones(len(ids)) if counts is None else counts[owners]
    later = np.arange(len(ids)) > entities.bounds[owners]
    return np.bincount(ids, weights * later, size)[:size], np.bincount(ids, weights, size)[:size]


def _predictability(
    words: Sequence[str], corpus: Corpus, model: LanguageModel
) -> tuple[np.ndarray, np.ndarray]:
    """Each word's probabilities summed over its places after a first word, and their number."""
    numbers, (total, seen) = model.numbers(words), np.zeros((2, len(words)))
    for first in range(0, len(corpus.bounds) - 1, _UTTERANCES_AT_ONCE):
        bounds = corpus.bounds[first : first + _UTTERANCES_AT_ONCE + 1]
        ids, bounds = corpus.words[bounds[0] : bounds[-1]], bounds - bounds[0]
        probabilities = model.probabilities(numbers[ids], bounds)
        used = (probabilities > 0) & ~np.isin(np.arange(len(ids)), bounds)
        total += np.bincount(ids[used], probabilities[used], len(words))
        seen += np.bincount(ids[used], minlength=len(words))
    return total, seen
