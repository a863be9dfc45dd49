"""Queries laid end to end in rows of one width, so that one compiled program serves them all."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from jaxtyping import Int

MAX_WIDTH = 4096
# A gap stands at both ends of a row.
MAX_TOKENS = MAX_WIDTH - 2


class Placement(NamedTuple):
    """Where each query begins, counting positions through the rows."""

    queries: Int[np.ndarray, " N"]
    positions: Int[np.ndarray, " N"]
    rows: int
    width: int


class Rows(NamedTuple):
    """`tokens` is -1 at a gap. `owners` names a token's query, also at the gap that closes it."""

    tokens: Int[np.ndarray, "R L"]
    owners: Int[np.ndarray, "R L"]


def place(
    queries: Int[np.ndarray, " N"], lengths: Int[np.ndarray, " N"], width: int, alone: bool = False
) -> Placement:
    """Fill rows in the given order, or give each query a row of its own."""
    if alone:
        return Placement(queries, np.arange(len(queries)) * width + 1, len(queries), width)
    ends = (lengths + 1).cumsum()
    starts = ends - lengths - 1
    following = ends.searchsorted(starts + width - 1, "right").tolist()
    firsts = [0]
    while firsts[-1] < len(following):
        firsts.append(following[firsts[-1]])
    edges = np.array(firsts)
    shifts = np.arange(len(edges) - 1) * width + 1 - starts[edges[:-1]]
    return Placement(queries, starts + shifts.repeat(edges[1:] - edges[:-1]), len(edges) - 1, width)


def fill(placement: Placement, bounds: Int[np.ndarray, " Q+1"], first: int, count: int) -> Rows:
    """`count` rows from row `first` on; those past the last query hold only gaps."""
    origin, size = first * placement.width, count * placement.width
    start, stop = placement.positions.searchsorted([origin, origin + size])
    queries, positions = placement.queries[start:stop], placement.positions[start:stop] - origin
    lengths = bounds[queries + 1] - bounds[queries]
    before = lengths.cumsum() - lengths
    serial = np.arange(lengths.sum())
    places = serial + (positions - before).repeat(lengths)
    tokens, owners = np.full(size, -1), np.full(size, -1, np.int32)
    tokens[places] = serial + (bounds[queries] - before).repeat(lengths)
    owners[places] = queries.repeat(lengths)
    owners[positions + lengths] = queries
    return Rows(tokens.reshape(count, placement.width), owners.reshape(count, placement.width))


def cut_overlong(bounds: Int[np.ndarray, " N+1"]) -> Int[np.ndarray, " M+1"]:
    """The bounds of queries, with those that would not fit a row cut into pieces."""
    if bounds[-1] <= MAX_TOKENS:
        return bounds
    overlong = (np.diff(bounds) > MAX_TOKENS).nonzero()[0]
    cuts = [np.arange(bounds[n], bounds[n + 1], MAX_TOKENS)[1:] for n in overlong]
    return np.sort(np.concatenate([bounds, *cuts])) if cuts else bounds
