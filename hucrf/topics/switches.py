"""The switch prior (Eq. 1): how likely each word is to continue the phrase before it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hucrf.text import folding

if TYPE_CHECKING:
    from jaxtyping import Float, Int

    from hucrf.text.tokens import Tokens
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
    """Estimate η_v, each word's prior probability of keeping the previous tag.

    For a word in the entity phrases, it is the smoothed share of its occurrences there that are not
    first in their phrase. Otherwise it is the word's mean probability under the language model,
    over its occurrences after the start of an utterance. Failing both, it is `DEFAULT`.

    Args:
        words: The lower-cased word for each of the corpus's V ids.
        corpus: The utterances on which the language model is evaluated.
        entities: Tokenised entity phrases.
        counts: How often each phrase occurs; once by default.
        language_model: An n-gram model of the domain.

    Returns:
        The probabilities, [V].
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
    """Turn probabilities of keeping the tag, [V], into the parameters of Beta priors, [V, 2].

    The columns count tags kept and tags drawn, and each row sums to `strength`.
    """
    keep = np.clip(keep, 1e-4, 1 - 1e-4)
    return (strength * np.stack([keep, 1 - keep], 1)).astype(np.float32)


def _places_in_phrases(
    words: Sequence[str], entities: Tokens, counts: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """How often each word stands after the start of a phrase, and how often anywhere in one."""
    numbers, size = {word: number for number, word in enumerate(words)}, len(words)
    known = np.array([numbers.get(word, size) for word in folding.lower_all(entities.words)], int)
    ids = known[entities.ids]
    weights = np.ones(len(ids)) if counts is None else counts[entities.owners]
    later = ~entities.is_first
    return np.bincount(ids, weights * later, size)[:size], np.bincount(ids, weights, size)[:size]


def _predictability(
    words: Sequence[str], corpus: Corpus, model: LanguageModel
) -> tuple[np.ndarray, np.ndarray]:
    """Sum each word's probabilities over its non-initial occurrences, and count those."""
    numbers, (total, seen) = model.numbers(words), np.zeros((2, len(words)))
    for first in range(0, len(corpus.bounds) - 1, _UTTERANCES_AT_ONCE):
        ids, bounds, _ = corpus.part(slice(first, first + _UTTERANCES_AT_ONCE))
        probabilities = model.probabilities(numbers[ids], bounds)
        used = (probabilities > 0) & ~np.isin(np.arange(len(ids)), bounds)
        total += np.bincount(ids[used], probabilities[used], len(words))
        seen += np.bincount(ids[used], minlength=len(words))
    return total, seen
