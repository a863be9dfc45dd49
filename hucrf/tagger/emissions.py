"""The kernel that scores tokens on a CPU. It computes what `models.scorer.score` computes.

Every feature adds a row to a token's sums. The first K sums are its label scores, and any others
are the inputs of the hidden units. K and H are padded to whole SIMD vectors.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.kernels import exp_of_negative, inner, kernel, multiply
from hucrf.models.architecture import FAR_DECAY, FAR_WEIGHT
from hucrf.text.tokens import EDGE, FIRST_VALUE, HASH_MULTIPLIER, UNKNOWN

if TYPE_CHECKING:
    from jaxtyping import Float32, Int8, Int32, Int64, UInt8, UInt64

LINEAR, LAYERS, BINARY, HARD = range(4)
_UNITS_FOR_EACH_LOG = 64  # a product of so many factors, each at most 2, fits a float32


class Weights(NamedTuple):
    """A model's weights as the kernel reads them. A part that the model lacks has no rows.

    Attributes:
        templates: The attribute, offset and first row in `table` of each sparse feature of a word.
        ngrams: For each n-gram, its first row in `table` less its first place in `keys`, its
            length, and its offsets.
        keys: The keys of all n-grams.
        buckets: For each n-gram, where in `keys` those with the same top bits begin.
        shift: What leaves those bits.
        attributes: How many integers describe a word.
        table: The rows of the sparse features. Row 0 is the bias.
        levels, step: That table in units of `step`, in its place, if it lies on such a grid. With a
            quarter of the bytes, far more of it stays in the processor's cache.
        context: What each word adds to the other words of its query.
        flags: The rows of the gazetteer flags, for each offset of their window.
        hidden: `LINEAR`, `LAYERS`, `BINARY` or `HARD`.
        units: The number of hidden units, without padding.
        surroundings: The layer that mixes a token with its neighbours. Its last row is the bias.
        output: From the hidden units to the labels. Its last row is the bias.
    """

    templates: Int64[np.ndarray, "F 3"]
    ngrams: Int64[np.ndarray, "N 2+longest"]
    keys: UInt64[np.ndarray, " E"]
    buckets: Int32[np.ndarray, "N B+1"]
    shift: int
    attributes: int
    table: Float32[np.ndarray, "rows _"]
    levels: Int8[np.ndarray, "rows K"]
    step: float
    context: Float32[np.ndarray, "W K"]
    flags: Float32[np.ndarray, "offsets G K+H"]
    hidden: int
    units: int
    surroundings: Float32[np.ndarray, "3*units+1 H"]
    output: Float32[np.ndarray, "units+1 K"]


@kernel
def score(
    weights: Weights,
    words: Int32[np.ndarray, "U attributes+offsets*(K+H)"],
    ids: Int64[np.ndarray, " T"],
    bounds: Int64[np.ndarray, " N+1"],
    flags: UInt8[np.ndarray, "T G"],
) -> Float32[np.ndarray, "T K"]:
    """Score each label of each token.

    Args:
        weights: The model.
        words: For each distinct word, its attributes, and its length. Then, as the bits of floats,
            what its vector and embedding add to the sums of the token at each offset from it.
        ids: Each token's word.
        bounds: Where each query's tokens begin.
        flags: The gazetteer features, with 255 for 1.
    """
    labels, width = weights.output.shape[1], weights.flags.shape[2]
    longest = 0
    for query in range(len(bounds) - 1):
        longest = max(longest, bounds[query + 1] - bounds[query])
    scores, sums = np.empty((len(ids), labels), np.float32), np.empty((longest, width), np.float32)
    rows = np.empty((longest, len(weights.templates) + len(weights.ngrams)), np.int64)
    bag, attributes = np.empty(labels, np.float32), weights.attributes
    for query in range(len(bounds) - 1):
        first, count = bounds[query], bounds[query + 1] - bounds[query]
        _find_rows(rows, weights, words, ids, first, count)
        if len(weights.levels):
            _sum_rows(sums, weights.levels, np.float32(weights.step), rows, count)
        else:
            _sum_rows(sums, weights.table, np.float32(1), rows, count)
        if len(weights.context):
            _add_context(sums, weights.context, words, ids, first, count, bag)
        if words.shape[1] > attributes:
            _add_words(sums, words.view(np.float32), attributes, ids, first, count)
        if flags.shape[1]:
            _add_flags(sums, weights.flags, flags, first, count)
        if weights.hidden == LAYERS:
            _add_layers(sums, weights, count)
        elif weights.hidden != LINEAR:
            _add_units(sums, weights, count)
        for token in range(count):
            for label in range(labels):
                scores[first + token, label] = sums[token, label]
    return scores


@kernel
def score_one(
    weights: Weights, words: Int32[np.ndarray, "T _"], flags: UInt8[np.ndarray, "T G"]
) -> Float32[np.ndarray, "T K"]:
    """`score` for one query, with a row of `words` for each token."""
    return score(weights, words, np.arange(len(words)), np.array([0, len(words)]), flags)


@inner
def _find_rows(
    rows: Int64[np.ndarray, "L F+N"],
    weights: Weights,
    words: Int32[np.ndarray, "U _"],
    ids: Int64[np.ndarray, " T"],
    first: int,
    count: int,
) -> None:
    """Finding all rows before reading any lets the processor wait for many at once."""
    templates, ngrams, keys, buckets = weights[:4]
    for token in range(count):
        for feature in range(len(templates)):
            at = token + templates[feature, 1]
            value = words[ids[first + at], templates[feature, 0]] if 0 <= at < count else EDGE
            rows[token, feature] = templates[feature, 2] + value
        for ngram in range(len(ngrams)):
            key = np.uint64(0)
            for place in range(ngrams[ngram, 1]):
                at = token + ngrams[ngram, 2 + place]
                word = words[ids[first + at], 0] if 0 <= at < count else EDGE
                key = (key + np.uint64(word)) * HASH_MULTIPLIER
            bucket, row = np.int64(key >> np.uint64(weights.shift)), buckets[ngram, 0] + UNKNOWN
            for entry in range(buckets[ngram, bucket], buckets[ngram, bucket + 1]):
                if keys[entry] == key:
                    row = entry + FIRST_VALUE
            rows[token, len(templates) + ngram] = ngrams[ngram, 0] + row


@inner
def _sum_rows(
    sums: Float32[np.ndarray, "L K+H"],
    table: Float32[np.ndarray, "rows _"] | Int8[np.ndarray, "rows K"],
    step: np.float32,
    rows: Int64[np.ndarray, "L F+N"],
    count: int,
) -> None:
    features, width = rows.shape[1], table.shape[1]
    for token in range(count):
        for column in range(width):
            sums[token, column] = step * np.float32(table[0, column])
        for column in range(sums.shape[1] - width):
            sums[token, np.uint64(width + column)] = 0
        # Four rows at a time save three in four of the loads and stores of the sums.
        for feature in range(0, features - 3, 4):
            a, b = rows[token, feature], rows[token, feature + 1]
            c, d = rows[token, feature + 2], rows[token, feature + 3]
            for column in range(width):
                one = np.float32(table[a, column]) + np.float32(table[b, column])
                other = np.float32(table[c, column]) + np.float32(table[d, column])
                sums[token, column] += step * (one + other)
        for feature in range(features - features % 4, features):
            a = rows[token, feature]
            for column in range(width):
                sums[token, column] += step * np.float32(table[a, column])


@inner
def _add_context(
    sums: Float32[np.ndarray, "L K+H"],
    context: Float32[np.ndarray, "W K"],
    words: Int32[np.ndarray, "U _"],
    ids: Int64[np.ndarray, " T"],
    first: int,
    count: int,
    bag: Float32[np.ndarray, " K"],
) -> None:
    for label in range(len(bag)):
        bag[label] = 0
    for token in range(count):
        word = words[ids[first + token], 0]
        for label in range(len(bag)):
            bag[label] += context[word, label]
    for token in range(count):
        word = words[ids[first + token], 0]
        for label in range(len(bag)):
            sums[token, label] += bag[label] - context[word, label]


@inner
def _add_words(
    sums: Float32[np.ndarray, "L K+H"],
    words: Float32[np.ndarray, "U _"],
    attributes: int,
    ids: Int64[np.ndarray, " T"],
    first: int,
    count: int,
) -> None:
    width = sums.shape[1]
    reach = (words.shape[1] - attributes) // width // 2
    for token in range(count):
        for at in range(max(token - reach, 0), min(token + reach + 1, count)):
            word, start = ids[first + at], attributes + (at - token + reach) * width
            for column in range(width):
                # An unsigned index needs no test for wrapping around, which would stop SIMD.
                sums[token, column] += words[word, np.uint64(start + column)]


@inner
def _add_flags(
    sums: Float32[np.ndarray, "L K+H"],
    rows: Float32[np.ndarray, "offsets G K+H"],
    flags: UInt8[np.ndarray, "T G"],
    first: int,
    count: int,
) -> None:
    reach = len(rows) // 2
    for at in range(count):
        for flag in range(flags.shape[1]):
            value = np.float32(flags[first + at, flag])
            if value > 0:  # Most are 0.
                for token in range(max(at - reach, 0), min(at + reach + 1, count)):
                    for column in range(sums.shape[1]):
                        sums[token, column] += value * rows[at - token + reach, flag, column]


@kernel
def _add_layers(sums: Float32[np.ndarray, "L K+H"], weights: Weights, count: int) -> None:
    """As `models.layers.Layers`. The fading sums are running ones here."""
    units, labels = weights.units, weights.output.shape[1]
    near = (units + 1) // 2
    far, before, after = units - near, units + 2 * near, 2 * units + near
    around = np.zeros((count, 3 * units + 1), np.float32)
    for token in range(count):
        around[token, -1] = 1
        _copy(around, token, 0, sums, token, labels, units)
        if token:
            _copy(around, token, units, sums, token - 1, labels, near)
            _fade(around, token, before, sums, token - 1, labels + near, far)
            back = count - 1 - token
            _copy(around, back, units + near, sums, back + 1, labels, near)
            _fade(around, back, after, sums, back + 1, labels + near, far)
    mixed = np.empty((count, weights.surroundings.shape[1] + 1), np.float32)
    scores = np.empty((count, labels), np.float32)
    for token in range(count):
        multiply(mixed, token, around, token, weights.surroundings)
        for unit in range(units):
            mixed[token, unit] = around[token, unit] + max(mixed[token, unit], np.float32(0))
        mixed[token, units] = 1
        multiply(scores, token, mixed, token, weights.output)
        for label in range(labels):
            sums[token, label] += scores[token, label]


@inner
def _copy(
    to: np.ndarray, row: int, start: int, source: np.ndarray, other: int, origin: int, size: int
) -> None:
    for place in range(size):
        to[row, np.uint64(start + place)] = source[other, np.uint64(origin + place)]


@inner
def _fade(
    to: np.ndarray, row: int, start: int, source: np.ndarray, other: int, origin: int, size: int
) -> None:
    """Extend the fading sum in row `other` of `to` by that row of the source."""
    for place in range(size):
        own = np.float32(FAR_WEIGHT) * source[other, np.uint64(origin + place)]
        column = np.uint64(start + place)
        to[row, column] = np.float32(FAR_DECAY) * (to[other, column] + own)


@kernel
def _add_units(sums: Float32[np.ndarray, "L K+H"], weights: Weights, count: int) -> None:
    """As `models.hidden.summed_out`, or as `best_states` for hard units."""
    output, units, labels = weights.output, weights.units, weights.output.shape[1]
    products, zero = np.ones(labels, np.float32), np.float32(0)
    for token in range(count):
        for label in range(labels):
            sums[token, label] += output[units, label]
        for unit in range(units):
            activation = sums[token, labels + unit]
            for label in range(labels):
                sums[token, label] += max(activation + output[unit, label], zero)
            if weights.hidden == HARD:
                continue
            for label in range(labels):
                tail = exp_of_negative(-abs(activation + output[unit, label]))
                products[label] *= np.float32(1) + tail
            if (unit + 1) % _UNITS_FOR_EACH_LOG == 0 or unit == units - 1:
                for label in range(labels):
                    sums[token, label] += np.log(products[label])
                    products[label] = 1
