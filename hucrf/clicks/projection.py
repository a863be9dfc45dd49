"""Project records' values onto queries, by the cosine of character trigrams.

A stretch of a query and a value are bags of their words' trigrams. With cosine c, a stretch gains
c^2 |value|^2 (c - threshold): the part of the value that it explains, times its margin. The best
segmentation is the set of disjoint stretches with the highest total gain.

Everything runs on arrays for many queries at once.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy.sparse

from hucrf.data import folding
from hucrf.data.tokenizer import space_apart
from hucrf.data.tokens import SPREAD, Tokens, code_points

if TYPE_CHECKING:
    from jaxtyping import Bool, Float, Int, UInt64

MAX_SPAN = 24
# A stretch begins and ends with a word that has at least this share of its trigrams in the value.
ANCHOR_SHARE = 0.4
EXACT = 0.99
TIE = 0.02
_CODE_BITS = 40


class Values(NamedTuple):
    """What each query may be projected from. `weights` scales each value's gains."""

    texts: list[str]
    queries: Int[np.ndarray, " V"]
    slots: Int[np.ndarray, " V"]
    weights: Float[np.ndarray, " V"]


class Matches(NamedTuple):
    """Stretches of tokens, each with a slot type. Tied types repeat the stretch."""

    first: Int[np.ndarray, " M"]
    length: Int[np.ndarray, " M"]
    slot: Int[np.ndarray, " M"]
    cosine: Float[np.ndarray, " M"]
    gain: Float[np.ndarray, " M"]

    def select(self, which: np.ndarray) -> Matches:
        return Matches(*(part[which] for part in self))

    def tokens(self) -> tuple[Int[np.ndarray, " T"], Int[np.ndarray, " T"]]:
        """Every covered token, and the match that covers it."""
        match = np.arange(len(self.first)).repeat(self.length)
        return np.arange(len(match)) + (self.first - self.length.cumsum() + self.length)[
            match
        ], match


def project(
    tokens: Tokens, values: Values, threshold: float, common: Bool[np.ndarray, " T"] | None = None
) -> Matches:
    """The best segmentation of each query. An inexact match needs a word that is not `common`."""
    common = np.zeros(len(tokens.ids), bool) if common is None else common
    return best_segmentation(tokens, candidates(tokens, values, threshold, common))


def candidates(
    tokens: Tokens, values: Values, threshold: float, common: Bool[np.ndarray, " T"]
) -> Matches:
    token, token_codes = _trigrams([tokens.words[n] for n in tokens.ids.tolist()])
    value, value_codes = _trigrams(values.texts)
    # A column is a trigram within one query, so products never mix queries.
    keys, columns = np.unique(_keys(tokens.owners[token], token_codes), return_inverse=True)
    keys = np.append(keys, np.iinfo(np.uint64).max)
    by_token = _counts(token, columns, (len(tokens.ids), len(keys)))
    wanted = _keys(values.queries[value], value_codes)
    places = keys.searchsorted(wanted)
    shared = keys[places] == wanted
    products = _counts(value[shared], places[shared], (len(values.texts), len(keys))) @ by_token.T
    products.sort_indices()
    row, column = products.tocoo().coords
    anchor = products.data >= ANCHOR_SHARE * np.bincount(token, minlength=len(tokens.ids))[column]
    start, stop = _anchored_runs(row, column, anchor)
    dots, informative = (
        np.r_[0, part.cumsum(dtype=float)] for part in (products.data, anchor & ~common[column])
    )
    first, length = column[start], column[stop] - column[start] + 1
    anchored = np.zeros(len(values.texts), bool)
    anchored[row[start]] = True
    sizes = _squared_norms(value[anchored[value]], value_codes[anchored[value]], len(anchored))[
        row[start]
    ]
    cosine = (dots[stop + 1] - dots[start]) / np.sqrt(
        sizes * _stretch_norms(by_token)[length, first]
    )
    gain = values.weights[row[start]] * cosine**2 * sizes * (cosine - threshold)
    found = Matches(first, length, values.slots[row[start]], cosine, gain)
    return found.select(
        (cosine > threshold) & ((cosine >= EXACT) | (informative[stop + 1] > informative[start]))
    )


def best_segmentation(tokens: Tokens, found: Matches) -> Matches:
    """best[t] = max(best[t - 1], best[t - n] + gain of the n tokens before t), then back."""
    count, lengths = len(tokens.ids), np.diff(tokens.bounds)
    last = found.first + found.length - 1
    # Column n holds the gain of n tokens ending here; column 0 leaves the token out.
    gains = np.full((count, MAX_SPAN + 1), -np.inf)
    gains[:, 0] = 0
    np.maximum.at(gains, (last, found.length), found.gain)
    steps = np.maximum(np.arange(MAX_SPAN + 1), 1)
    best, choice = np.zeros(count), np.zeros(count, np.int64)
    for place in range(lengths.max(initial=0)):
        at = tokens.bounds[:-1][lengths > place] + place
        totals = gains[at] + np.where(
            steps <= place, best.take(at[:, None] - steps, mode="clip"), 0
        )
        best[at], choice[at] = totals.max(1), totals.argmax(1)
    chosen = np.zeros(count, np.int64)
    at, floor = tokens.bounds[1:] - 1, tokens.bounds[:-1]
    while (going := at >= floor).any():
        at, floor = at[going], floor[going]
        chosen[at] = choice[at]
        at = at - steps[choice[at]]
    found = found.select(chosen[last] == found.length)
    closest = np.zeros(count)
    np.maximum.at(closest, found.first, found.cosine)
    return found.select(found.cosine >= closest[found.first] - TIE)


def _trigrams(texts: Sequence[str]) -> tuple[Int[np.ndarray, " G"], UInt64[np.ndarray, " G"]]:
    """The trigrams of each folded word with a space at both ends, and the text that each is in."""
    folded = list(map(space_apart, folding.fold_all(texts)))
    codes = code_points(" ".join(["", *folded, "", ""])).astype(np.uint64)
    owners = np.arange(len(folded)).repeat([len(text) + 1 for text in folded])
    middle = (codes[1:-1] != ord(" ")).nonzero()[0]
    packed = codes[middle] << 42 | codes[middle + 1] << 21 | codes[middle + 2]
    return owners[middle], (packed * SPREAD) >> (64 - _CODE_BITS)


def _keys(
    owners: Int[np.ndarray, " G"], codes: UInt64[np.ndarray, " G"]
) -> UInt64[np.ndarray, " G"]:
    return owners.astype(np.uint64) << _CODE_BITS | codes


def _counts(
    rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]
) -> scipy.sparse.csr_array:
    return scipy.sparse.csr_array((np.ones(len(rows), np.float32), (rows, columns)), shape=shape)


def _anchored_runs(
    row: np.ndarray, column: np.ndarray, anchor: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of anchors of one value that lie within a span's reach, as places in the arrays."""
    anchors = anchor.nonzero()[0]
    starts, stops = [], []
    going = np.arange(len(anchors))
    for step in range(MAX_SPAN):
        going = going[going + step < len(anchors)]
        start, stop = anchors[going], anchors[going + step]
        near = (row[start] == row[stop]) & (column[stop] - column[start] < MAX_SPAN)
        going = going[near]
        starts.append(start[near])
        stops.append(stop[near])
    return np.concatenate(starts), np.concatenate(stops)


def _squared_norms(owners: np.ndarray, codes: np.ndarray, size: int) -> Float[np.ndarray, " size"]:
    keys, counts = np.unique(_keys(owners, codes), return_counts=True)
    return np.bincount((keys >> _CODE_BITS).astype(np.int64), counts**2, size)


def _stretch_norms(by_token: scipy.sparse.csr_array) -> Float[np.ndarray, "MAX_SPAN+1 T"]:
    """Entry [n, t] is the squared norm of the n tokens from t on."""
    gram, count = by_token @ by_token.T, by_token.shape[0]
    norms = np.zeros((MAX_SPAN + 1, count + 1))
    norms[1, :count] = gram.diagonal()
    for n in range(2, min(MAX_SPAN, count) + 1):
        norms[n, :-1] = norms[n - 1, :-1] + norms[n - 1, 1:] - norms[n - 2, 1:]
        norms[n, : count - n + 1] += 2 * gram.diagonal(n - 1)
    return norms
