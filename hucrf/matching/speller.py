"""Which known words a typed word could stand for: a noisy-channel speller for any script."""

from __future__ import annotations

import bisect
import collections
import dataclasses
import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from anyascii import anyascii

from hucrf.matching import candidates, strings
from hucrf.matching.kinds import INFLECTED
from hucrf.matching.strings import Letters
from hucrf.text import folding
from hucrf.word_cache import WordCache

if TYPE_CHECKING:
    from jaxtyping import Int, Shaped

_CACHED_WORDS, _WORDS_AT_ONCE = 100_000, 2000
_LIKELY, _SURE = 0.6, 0.85  # the probabilities from which a word is respelled, and corrected
_LAST_LATIN_LETTER = "\u024f"
_SHORTEST_PART, _NO_SPACE = 3, 2e-3  # the probability of leaving one out
_BYTES, _NO_WORDS = np.dtype((np.void, candidates.WORD.itemsize)), Letters.of([])


@dataclasses.dataclass(frozen=True, eq=False)
class Speller:
    """A sorted vocabulary of folded words.

    Attributes:
        arrays: `words`; their usual `spellings`, empty where folding changed nothing; and their
            `catalog_counts` and `query_counts`.
    """

    arrays: dict[str, np.ndarray]

    @classmethod
    def build(cls, in_catalog: Mapping[str, int], in_queries: Mapping[str, int]) -> Speller:
        """Both arguments count words as they were written.

        A word that occurs in just one query is left out. It may be a typo, and training should
        find it as new as tagging will find other words.
        """
        counts: list[collections.Counter[str]] = [collections.Counter(), collections.Counter()]
        usual: dict[str, tuple[tuple[int, int], str]] = {}
        for rank, (written, totals) in enumerate(
            zip((in_queries, in_catalog), counts, strict=True)
        ):
            folded, lowered = strings.fold(list(written))[0], folding.lower_all(list(written))
            pairs = zip(folded, lowered, written.values(), strict=True)
            for word, spelling, count in pairs:
                totals[word] += count
                usual[word] = max(usual.get(word, ((0, 0), "")), ((rank, count), spelling))
        queries, catalog = counts
        words = sorted(w for w in usual if w and (w in catalog or queries[w] > 1))
        spellings = [usual[word][1] if usual[word][1] != word else "" for word in words]
        arrays = {"words": strings.pack(words), "spellings": strings.pack(spellings)}
        for name, totals in (("catalog_counts", catalog), ("query_counts", queries)):
            arrays[name] = np.array([totals[word] for word in words], np.int32)
        return cls(arrays)

    @functools.cached_property
    def words(self) -> list[str]:
        return strings.unpack(self.arrays["words"])

    @functools.cached_property
    def spellings(self) -> list[str]:
        written = strings.unpack(self.arrays["spellings"])
        return [spelling or word for spelling, word in zip(written, self.words, strict=True)]

    @functools.cached_property
    def vocabulary(self) -> candidates.Vocabulary:
        counts = self.arrays["catalog_counts"], self.arrays["query_counts"]
        return candidates.vocabulary_of(Letters.of(self.words), *counts)

    @functools.cached_property
    def has_other_scripts(self) -> bool:
        """Whether the catalog or the queries have words that are not in Latin letters."""
        return any(max(spelling) > _LAST_LATIN_LETTER for spelling in self.spellings)

    def counts(self, name: str) -> dict[str, int]:
        """The `catalog_counts` or the `query_counts` by word, as `build` takes them."""
        counts = zip(self.spellings, self.arrays[name].tolist(), strict=True)
        return {word: count for word, count in counts if count}

    def commonest(self, limit: int) -> list[str]:
        """As they are usually written. Those of the queries come first."""
        order = np.lexsort((-self.arrays["catalog_counts"], -self.arrays["query_counts"]))
        return [self.spellings[number] for number in order[:limit].tolist()]

    def read(self, words: Sequence[str]) -> Shaped[np.ndarray, " U"]:
        """A `candidates.WORD` record for each word. Recent words are cached."""
        rows = self._cache.lookup(words, self._read_all)
        return np.ndarray(len(rows), candidates.WORD, bytearray().join(rows))

    def _read_all(self, words: list[str]) -> Iterator[bytes]:
        for first in range(0, len(words), _WORDS_AT_ONCE):
            yield from self._read(words[first : first + _WORDS_AT_ONCE]).view(_BYTES).tolist()

    def respell(self, words: Sequence[str]) -> list[str]:
        """Each word, or the known word that it probably stands for, in the same case."""
        read = self.read(words)
        is_unlikely = read["probabilities"][:, 0] < 1 - _LIKELY
        # The likeliest other candidate comes right after the word as typed.
        return self._replaced(words, np.where(is_unlikely, read["words"][:, 1], -1).tolist())

    def rare(self, words: Sequence[str]) -> list[str]:
        """The words that may be typos. The catalog holds each of the others more than once."""
        common = self._common
        return [word for word in words if word.lower() not in common]

    def correct(self, words: Sequence[str]) -> list[str]:
        """As `respell`, for text that people will see or search for, so it takes more evidence."""
        if not (rare := self.rare(words)):
            return list(words)
        corrected = dict(zip(rare, self._corrections.lookup(rare, self._corrected), strict=True))
        return [corrected.get(word, word) for word in words]

    def _corrected(self, words: list[str]) -> list[str]:
        read = self.read(words)
        columns = [read[name].tolist() for name in ("words", "probabilities", "kinds", "edits")]
        return self._replaced(words, list(map(self._meant, words, *columns)))

    def _meant(
        self, typed: str, words: list[int], weights: list[float], kinds: list[int], edits: list[int]
    ) -> int:
        """The known word for which this one is surely a typo, or -1."""
        if words[0] >= 0 and self.arrays["catalog_counts"][words[0]] > 1:
            return -1
        # Another ending helps to match a value, but it often makes another word: `movies` is not
        # `moving`. So it counts only as the two typos that it would take, unless it was cut short.
        for place, candidate in enumerate(zip(kinds, edits, strict=True)):
            if candidate == (INFLECTED, 2):
                is_begun = self.spellings[words[place]].startswith(typed.lower())
                weights[place] *= 1 if is_begun else candidates.ENDING_AS_TYPOS
        total, best = sum(weights), weights.index(max(weights[1:]), 1)
        # A word that is itself two edits away gains nothing by that.
        is_ahead = 2 * weights[best] > (total if edits[best] < 2 else 1)
        return words[best] if is_ahead and weights[0] < (1 - _SURE) * total else -1

    def cuts(self, words: Sequence[str]) -> list[int]:
        """Where each word lacks a space between two known ones, as in `rheemheater`; else 0."""
        found, priors = [0] * len(words), self.vocabulary.priors
        if not (self.rare(words) and len(priors)):
            return found
        read = self.read(words)
        is_new = (read["words"][:, 0] < 0) & (read["probabilities"][:, 0] > _LIKELY)
        for place in (is_new & (read["letters"] <= candidates.MAX_LETTERS)).nonzero()[0].tolist():
            word = words[place]
            if cuts := range(_SHORTEST_PART, len(word) - _SHORTEST_PART + 1):
                parts = self.numbers([part for n in cuts for part in (word[:n], word[n:])])
                weights = _NO_SPACE * (priors[parts] * (parts >= 0)).reshape(-1, 2).prod(1)
                if weights.max() > candidates.NEW_WORD * candidates.EACH_LETTER ** len(word):
                    found[place] = cuts[weights.argmax()]
        return found

    def _replaced(self, words: Sequence[str], numbers: list[int]) -> list[str]:
        """Each word as the known word of that number, in the same case; -1 leaves it."""
        respelled = list(words)
        for place, number in enumerate(numbers):
            if number >= 0:
                typed, meant = words[place], self.spellings[number]
                cased = meant.upper() if typed.isupper() else meant.capitalize()
                respelled[place] = cased if typed[0].isupper() else meant
        return respelled

    def numbers(self, words: Sequence[str]) -> Int[np.ndarray, " U"]:
        """The place of each word in the vocabulary, or -1."""
        known, folded = self.words, strings.fold(words)[0]
        places = ((bisect.bisect_left(known, word), word) for word in folded)
        return np.array([n if known[n : n + 1] == [word] else -1 for n, word in places], np.int64)

    def _read(self, words: list[str]) -> Shaped[np.ndarray, " U"]:
        rows, heard = np.zeros(len(words), candidates.WORD), _NO_WORDS
        folded, rows["parts"] = strings.fold(words)
        if not all(map(str.isascii, folded)):
            # People spell a foreign brand as it sounds, in their own script.
            sounds = ["" if word.isascii() else anyascii(word).lower() for word in folded]
            heard = Letters.of([word.replace("'", "") for word in sounds])
        candidates.fill(rows, Letters.of(folded), heard, self.vocabulary)
        return rows

    @functools.cached_property
    def _common(self) -> frozenset[str]:
        return frozenset(
            itertools.compress(self.words, (self.arrays["catalog_counts"] > 1).tolist())
        )

    @functools.cached_property
    def _corrections(self) -> WordCache[str]:
        return WordCache(_CACHED_WORDS)

    @functools.cached_property
    def _cache(self) -> WordCache[bytes]:
        return WordCache(_CACHED_WORDS)

    def __reduce__(self) -> tuple[type[Speller], tuple[dict[str, np.ndarray]]]:
        return Speller, (self.arrays,)
