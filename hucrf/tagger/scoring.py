"""Encoded queries to chain potentials, in a few fixed shapes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from hucrf.hosts import Sharding
from hucrf.models import by_word
from hucrf.models.model import Model, inputs_of
from hucrf.models.scorer import padded
from hucrf.tagger import decoding
from hucrf.text import packing

if TYPE_CHECKING:
    from jaxtyping import Int

    from hucrf.chain.potentials import Potentials
    from hucrf.features.featurizer import Encoded

# Every shape costs a compilation, so there are few. A long query gets a wide row of its own kind
# and does not widen the others. The usual width is odd, so that rows do not share cache sets.
_WIDTHS = (67, 512, packing.MAX_WIDTH)
_PIECE_WIDTHS = (67, 256, 1024, packing.MAX_WIDTH)  # Attention costs the square of the width.
_SHORT_WIDTH = 24
_POSITIONS = 64 * _WIDTHS[0]
_FEW_ROWS = 16


def scorer_of(model: Model) -> by_word.Folded:
    architecture, *arrays = by_word.fold(model.architecture, model.params)
    arrays = Sharding.over(all_hosts=False).copy(list(map(padded, arrays)))
    return by_word.Folded(architecture, *arrays)


def packed(
    scorer: by_word.Folded, encoded: Encoded, bounds: Int[np.ndarray, " N+1"], alone: bool = False
) -> Iterator[tuple[packing.Rows, Potentials]]:
    """With `alone`, each query has a row of its own."""
    tables, sharding = None, Sharding.over(all_hosts=False)
    if scorer.maps:
        tables = decoding.word_tables(by_word.padded(encoded.word_vectors), scorer.maps)
        encoded = encoded._replace(word_vectors=encoded.word_vectors[:, :0])
    alone = alone or scorer.architecture.one_query_a_row
    for rows in pack(bounds, alone, encoded.room(bounds) if encoded.spellings else None):
        inputs, words = inputs_of(encoded, rows), encoded.words[rows.tokens] if tables else None
        if sharding.mesh:
            inputs, words = sharding.split_whole((inputs, words))
        added = (tables, words) if tables else None
        yield rows, decoding.score(scorer.architecture, scorer.params, inputs, added)


def pack(
    bounds: Int[np.ndarray, " N+1"], alone: bool, room: Int[np.ndarray, " N"] | None = None
) -> Iterator[packing.Rows]:
    """`room` is what each query takes with its pieces, for a transformer."""
    lengths = bounds[1:] - bounds[:-1] if room is None else room
    widths = _WIDTHS if room is None else _PIECE_WIDTHS
    tiny = len(lengths) == 1 and lengths[0] + 2 <= _SHORT_WIDTH
    shorter, longest = 0, lengths.max(initial=0)
    for width in (_SHORT_WIDTH,) if tiny else widths:
        if longest <= shorter:
            break
        queries = ((lengths > shorter) & (lengths <= width - 2)).nonzero()[0]
        placement = packing.place(queries, lengths[queries], width, alone)
        count = 1 if placement.rows <= _FEW_ROWS else _POSITIONS // width
        for first in range(0, placement.rows, count):
            yield packing.fill(placement, bounds, first, count)
        shorter = width - 2
