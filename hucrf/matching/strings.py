"""Many strings as flat arrays, which can be saved and passed to kernels."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import regex

from hucrf.text import folding
from hucrf.text.tokenizer import space_apart

if TYPE_CHECKING:
    from jaxtyping import Int, UInt8, UInt32

_BETWEEN_DIGITS = regex.compile(r"(?<=[0-9]) (?=[0-9])")


class Letters(NamedTuple):
    """String `n` has the code points `codes[bounds[n]:bounds[n + 1]]`."""

    codes: UInt32[np.ndarray, " letters"]
    bounds: Int[np.ndarray, " N+1"]

    @classmethod
    def of(cls, strings: Sequence[str]) -> Letters:
        codes = np.frombuffer(bytearray("".join(strings), "utf-32-le"), np.uint32)
        bounds = itertools.accumulate(map(len, strings), initial=0)
        return cls(codes, np.fromiter(bounds, np.int64, len(strings) + 1))


def bounds_of(sizes: Int[np.ndarray, " N"]) -> Int[np.ndarray, " N+1"]:
    """Where each of some lists begins if they are laid end to end, and where the last ends."""
    bounds = np.zeros(len(sizes) + 1, np.int64)
    sizes.cumsum(out=bounds[1:])
    return bounds


def fold(words: Sequence[str]) -> tuple[list[str], list[int]]:
    """Each word without case, accents and punctuation, and the number of parts that it had.

    A point stays between digits, so that 1.5 is not 15.

    >>> fold(["Sci-Fi", "1,5", "?"])
    (['scifi', '1.5', ''], [2, 2, 0])
    """
    folded = folding.fold_all(words)
    parts = [len(space_apart(word).split()) for word in folded]
    return [_BETWEEN_DIGITS.sub(".", w).replace(" ", "") if " " in w else w for w in folded], parts


def pack(strings: Sequence[str]) -> UInt8[np.ndarray, " bytes"]:
    text = "".join(string.replace("\0", " ") + "\0" for string in strings)
    return np.frombuffer(text.encode(errors="surrogatepass"), np.uint8)


def unpack(packed: UInt8[np.ndarray, " bytes"]) -> list[str]:
    return packed.tobytes().decode(errors="surrogatepass").split("\0")[:-1]
