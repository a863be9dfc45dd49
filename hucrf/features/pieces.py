"""Words as the subword pieces that a pretrained transformer reads.

The table of piece vectors is never trained, so it is read here on the host. That keeps the largest
array of a multilingual model out of the optimiser and out of every checkpoint.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.features.vectors import WordVectors
from hucrf.text import packing

if TYPE_CHECKING:
    from jaxtyping import ArrayLike, Float, Int

MAX_PIECES = 12  # of one word; a longer one is a code or an address, and its start says as much


class Pieces(NamedTuple):
    """The pieces of each row's queries, end to end, with a start and an end marker around each.

    Attributes:
        vectors: Each piece's row of the pretrained table.
        owners: The token that it spells, counted from the row's first; -1 for a marker.
        segments: The number of its query; -1 in padding.
        positions: Its place in that query.
    """

    vectors: Float[ArrayLike, "R L H"]
    owners: Int[ArrayLike, "R L"]
    segments: Int[ArrayLike, "R L"]
    positions: Int[ArrayLike, "R L"]


@dataclasses.dataclass(frozen=True, eq=False)
class PieceTable(WordVectors):
    """`arrays` holds the `table`, its `tokenizer`, and the ids of the start and end `markers`."""

    def spell(self, words: Sequence[str]) -> Spellings:
        # Byte-level tokenizers spell a word differently unless a space comes before it.
        found = [ids[:MAX_PIECES] for ids in self.pieces([f" {word}" for word in words])]
        ids = np.full((len(words) + 1, max(map(len, found), default=0)), -1, np.int32)
        for row, pieces in zip(ids, found, strict=False):
            row[: len(pieces)] = pieces
        return Spellings(self, ids)


class Spellings(NamedTuple):
    """The piece ids of U distinct words, padded with -1. The last row is a gap's."""

    table: PieceTable
    ids: Int[np.ndarray, "U+1 P"]

    def room(
        self, words: Int[np.ndarray, " T+1"], bounds: Int[np.ndarray, " N+1"]
    ) -> Int[np.ndarray, " N"]:
        """The length to reserve for each query, so that a row holds its tokens and its pieces."""
        counts = np.maximum((self.ids >= 0).sum(1), 1)
        pieces = np.diff(np.r_[0, counts[words].cumsum()][bounds])
        # The gap after a query makes room for its second marker.
        return np.minimum(pieces + (pieces > 0), packing.MAX_TOKENS)

    def in_rows(self, words: Int[np.ndarray, "R L"], segments: Int[np.ndarray, "R L"]) -> Pieces:
        """Lay out the pieces of packed rows, whose first and last positions are gaps."""
        real, (start, end) = segments >= 0, self.table.arrays["markers"]
        opening = np.where(real & ~np.roll(real, 1, 1), start, -1)
        closing = np.where(real & ~np.roll(real, -1, 1), end, -1)
        ids = np.dstack([opening, self.ids[words], closing])
        rows, tokens, slots = (ids >= 0).nonzero()
        serial = np.arange(len(rows))
        places = serial - rows.searchsorted(rows)
        fits = places < segments.shape[1]

        def laid_out(values: np.ndarray, padding: int) -> Int[np.ndarray, "R L"]:
            found = np.full(segments.shape, padding, np.int32)
            found[rows[fits], places[fits]] = values[fits]
            return found

        is_marker = (slots == 0) | (slots == ids.shape[-1] - 1)
        return Pieces(
            self.table.arrays["table"][laid_out(ids[rows, tokens, slots], 0)],
            laid_out(np.where(is_marker, -1, tokens - 1), -1),
            laid_out(segments[rows, tokens], -1),
            laid_out(serial - np.maximum.accumulate(serial * (slots == 0)), 0),
        )
