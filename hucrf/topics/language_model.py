"""A back-off trigram model over lower-cased words, held in sorted arrays."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.errors import InputError
from hucrf.text import folding

if TYPE_CHECKING:
    from jaxtyping import Float, Int

    from hucrf.text.tokens import Tokens

ORDER = 3
START = "<s>"
# Three word numbers make one 63-bit key. Number 0 is for words that the model lacks.
_BITS = 21
_DISCOUNT = 0.75


class Table(NamedTuple):
    """A value for each of some n-grams, sorted by key."""

    keys: Int[np.ndarray, " G"]
    values: Float[np.ndarray, " G"]

    def get(self, keys: Int[np.ndarray, " T"], default: np.ndarray | float) -> np.ndarray:
        """Look up each key by binary search, with `default` for those that are absent."""
        if not len(self.keys):
            return np.broadcast_to(default, keys.shape)
        places = np.minimum(self.keys.searchsorted(keys), len(self.keys) - 1)
        return np.where(self.keys[places] == keys, self.values[places], default)


@dataclasses.dataclass(frozen=True, eq=False)
class LanguageModel:
    """A back-off n-gram model.

    An n-gram's word numbers are packed into one integer, so a whole corpus is looked up by array
    operations, with no Python loop over its tokens.

    Attributes:
        index: Each word's number, from 1.
        conditionals: Table n holds p(word | the n words before it).
        backoffs: Table n holds the back-off weight of each context of n + 1 words.
    """

    index: dict[str, int]
    conditionals: Sequence[Table]
    backoffs: Sequence[Table]

    @classmethod
    def train(cls, tokens: Tokens) -> LanguageModel:
        """Estimate a trigram model from sentences, by interpolated absolute discounting."""
        if not len(tokens.ids):
            raise InputError(
                "the language model's text holds no word; write one sentence on each line"
            )
        index = {START: 1}
        numbers = np.array([enter(index, word) for word in folding.lower_all(tokens.words)])
        grams = _grams(numbers[tokens.ids], tokens.bounds)
        keys, counts = np.unique(grams[0], return_counts=True)
        conditionals, backoffs = [Table(keys, counts / counts.sum())], []
        for order in range(1, ORDER):
            whole = grams[order][grams[order] >> _BITS * order > 0]
            keys, counts = np.unique(whole, return_counts=True)
            before = keys >> _BITS
            contexts, owners, kinds = np.unique(before, return_inverse=True, return_counts=True)
            totals = np.bincount(owners, counts)
            spare = _DISCOUNT * kinds / totals
            shorter = conditionals[-1].get(keys % (1 << _BITS * order), 0)
            own = (counts - _DISCOUNT) / totals[owners]
            conditionals.append(Table(keys, own + spare[owners] * shorter))
            backoffs.append(Table(contexts, spare))
        return cls(index, conditionals, backoffs)

    def numbers(self, words: Sequence[str]) -> Int[np.ndarray, " V"]:
        """Return each lower-cased word's number, or 0 for a word that the model lacks."""
        return np.array([self.index.get(word, 0) for word in words], np.int64)

    def probabilities(
        self, numbers: Int[np.ndarray, " T"], bounds: Int[np.ndarray, " N+1"]
    ) -> Float[np.ndarray, " T"]:
        """Compute each token's probability given the two words before it, backing off as needed.

        Args:
            numbers: The word numbers of all tokens, end to end, [T].
            bounds: The offsets at which the N sentences start, and then T.

        Returns:
            The probabilities, [T], with 0 for a word that the model lacks.
        """
        grams = _grams(numbers, bounds)
        found = self.conditionals[0].get(grams[0], 0)
        for keys, conditionals, backoffs in zip(
            grams[1:], self.conditionals[1:], self.backoffs, strict=True
        ):
            found = conditionals.get(keys, found * backoffs.get(keys >> _BITS, 1))
        return np.minimum(found, 1)


def enter(index: dict[str, int], word: str) -> int:
    """Return a word's number, adding the word to `index` if it is new."""
    number = index.setdefault(word, len(index) + 1)
    if number >> _BITS:
        raise InputError(f"the language model has over {2**_BITS - 1} words; prune it")
    return number


def key_of(numbers: Sequence[int]) -> int:
    """Pack an n-gram's word numbers into one key, with the last word in the lowest bits."""
    return sum(number << _BITS * place for place, number in enumerate(reversed(numbers)))


def _grams(numbers: np.ndarray, bounds: np.ndarray) -> list[Int[np.ndarray, " T"]]:
    """Return the keys of the unigram, bigram and trigram that end at each token.

    A sentence is preceded by `START`, number 1, and that by number 0.
    """
    places = np.arange(len(numbers)) - bounds[:-1].repeat(np.diff(bounds))
    grams = [numbers.astype(np.int64)]
    for back in range(1, ORDER):
        earlier = np.where(places >= back, np.roll(grams[0], back), places == back - 1)
        grams.append(grams[-1] + (earlier << _BITS * back))
    return grams
