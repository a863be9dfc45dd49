"""Static word vectors that travel with the model."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import zlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hucrf.errors import missing_extra

if TYPE_CHECKING:
    from jaxtyping import Float

# For a table with no tokenizer: an unseen word is the mean of rows for its letter n-grams.
NGRAM_ROWS = 1 << 15


@dataclasses.dataclass(frozen=True, eq=False)
class WordVectors:
    """A word's vector is the sum of its pieces' rows, scaled to one length.

    `arrays` holds `table`, and either an encoder's `tokenizer` or a list of `words`, as UTF-8.
    After the words' rows come `NGRAM_ROWS` more.
    """

    arrays: dict[str, np.ndarray]

    @property
    def width(self) -> int:
        return self.arrays["table"].shape[1]

    def pieces(self, words: Sequence[str]) -> list[list[int]]:
        """Each word's rows of the table."""
        return self._subwords(words) if "tokenizer" in self.arrays else self._listed(words)

    def embed(self, words: Sequence[str]) -> Float[np.ndarray, "U width"]:
        pieces = self.pieces(words)
        counts = np.array(list(map(len, pieces)), np.int64)
        rows = np.fromiter(itertools.chain.from_iterable(pieces), np.int64)
        vectors = np.zeros((len(words), self.width), np.float32)
        starts = counts.cumsum() - counts
        going = counts.nonzero()[0]
        for place in range(counts.max(initial=0)):
            going = going[counts[going] > place]
            vectors[going] += self.arrays["table"][rows[starts[going] + place]]
        lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
        return vectors / np.maximum(lengths, 1e-6)[:, None]

    def _subwords(self, words: Sequence[str]) -> list[list[int]]:
        readable = [word[:100].encode(errors="replace").decode() for word in words]
        return [
            found.ids for found in self._tokenizer.encode_batch(readable, add_special_tokens=False)
        ]

    def _listed(self, words: Sequence[str]) -> list[list[int]]:
        numbers, first = self._numbers, len(self.arrays["table"]) - NGRAM_ROWS
        found = [numbers.get(word, numbers.get(word.lower())) for word in words]
        return [
            [first + row for row in ngram_rows(word)] if number is None else [number]
            for word, number in zip(words, found, strict=True)
        ]

    @functools.cached_property
    def _numbers(self) -> dict[str, int]:
        return dict(zip(self.arrays["words"].tobytes().decode().split("\n"), itertools.count()))

    @functools.cached_property
    def _tokenizer(self) -> Any:
        try:
            import tokenizers
        except ImportError:
            raise missing_extra("a model with an encoder's word vectors", "vectors") from None
        rules = tokenizers.Tokenizer.from_str(self.arrays["tokenizer"].tobytes().decode())
        # From release 1.0 on, a tokenizer has to be compiled before it encodes.
        return rules.compile() if hasattr(rules, "compile") else rules

    def __reduce__(self) -> tuple[type[WordVectors], tuple[dict[str, np.ndarray]]]:
        return type(self), (self.arrays,)


def ngram_rows(word: str) -> list[int]:
    marked = f"<{word.lower()[:40]}>"
    grams = (marked[start : start + n] for n in (3, 4) for start in range(len(marked) - n + 1))
    return [zlib.crc32(gram.encode(errors="replace")) % NGRAM_ROWS for gram in grams]
