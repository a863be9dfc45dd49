"""Which words occur in the titles of each value's records.

That tells `whirlpool gas range` from `whirlpool bathtubs`, where the brand's filter would empty
the page. A pair of a value and a word's stem is stored as a 32-bit hash, in one sorted array.
"""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hucrf import hashing
from hucrf.kernels import kernel
from hucrf.matching.index import ValueIndex
from hucrf.text import folding
from hucrf.text.tokens import Tokens

if TYPE_CHECKING:
    from jaxtyping import Int, UInt32

ARRAY = "value_word_pairs"
_SHORTEST_WORD, _STEM, _MOST_VALUES = 3, 5, 20
_ANY_VALUE = 2**32 - 1  # is paired with every word of the titles
_MULTIPLIER = np.uint32(hashing.GOLDEN_RATIO)


def pairs(index: ValueIndex, titles: Tokens, records: Int[np.ndarray, " N"]) -> np.ndarray:
    """The distinct pairs of some records, given the tokens of their titles."""
    words = folding.fold_all(titles.words)
    titles = titles.select(np.array(list(map(_counts, words)), bool)[titles.ids])
    stems, owners = _stems(words)[titles.ids], records[titles.owners]
    firsts, stops = (index.arrays["record_bounds"][owners + n] for n in (0, 1))
    found = [_keys(np.unique(stems), np.array([_ANY_VALUE]))]
    for place in range(min((stops - firsts).max(initial=0), _MOST_VALUES)):
        has = firsts + place < stops
        found.append(_keys(stems[has], index.arrays["record_values"][firsts[has] + place]))
    return np.unique(np.concatenate(found))


def shared(index: ValueIndex, values: Sequence[int], words: Sequence[str]) -> tuple[int, int]:
    """How many of the words the values' titles have, and how many only other titles have."""
    known = index.arrays[ARRAY]
    words = list(filter(_counts, folding.fold_all(words))) if len(known) else []
    if not words:
        return 0, 0
    # Trying a word without its last letter too finds `saw` for `saws`.
    stems = _stems([form for word in words for form in (word, word[:-1])]).reshape(-1, 2)
    return _count_shared(known, stems, np.array([_ANY_VALUE, *values[:_MOST_VALUES]]))


@kernel
def _count_shared(
    known: UInt32[np.ndarray, " pairs"],
    stems: UInt32[np.ndarray, "U 2"],
    values: Int[np.ndarray, " 1+V"],
) -> tuple[int, int]:
    having = lacking = 0
    for word in range(len(stems)):
        last_found = -1
        for place in range(len(values)):
            for stem in stems[word]:
                key = np.uint32(stem + values[place] * _MULTIPLIER)
                at = np.searchsorted(known, key)
                if at < len(known) and known[at] == key:
                    last_found = place
        having += last_found > 0
        lacking += last_found == 0
    return having, lacking


def _counts(word: str) -> bool:
    return len(word) >= _SHORTEST_WORD and word.isalpha()


def _stems(words: Sequence[str]) -> UInt32[np.ndarray, " U"]:
    return np.array([zlib.crc32(word[:_STEM].encode()) for word in words], np.uint32)


def _keys(stems: UInt32[np.ndarray, "*shape"], values: Int[np.ndarray, "*shape"]) -> np.ndarray:
    return stems + values.astype(np.uint32) * _MULTIPLIER
