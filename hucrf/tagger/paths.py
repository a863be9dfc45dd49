"""The kernels that turn label scores into spans on a CPU: Viterbi, and forward-backward.

They give the paths and probabilities of `hucrf.chain`. K is the number of labels, and P is that
number padded to whole SIMD vectors.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.kernels import exp_of_negative, inner, kernel, multiply, padded

if TYPE_CHECKING:
    from jaxtyping import Float, Float32, Int32, Int64

    from hucrf.data.labels import LabelSet

# Scaled messages lose terms under about 1e-30. A later step can raise such a term by at most the
# ratio of a backward message to its scale, so under this limit no loss matters.
_LARGEST_GAIN = 1e18
_LEAST_EXPONENT, _NEGLIGIBLE = -60.0, -40.0


class Transitions(NamedTuple):
    """A chain's scores between labels, less their maximum.

    Attributes:
        scores: From each label to each; then the scores of starting, and of ending, with a label.
        forward: Their exponentials, without those two rows.
        backward: The transpose of that.
        ends: The exponentials of those two rows.
        labels: For each label, its slot type, and the label that continues its span; else -1.
        sharpness: One over the temperature, by which these and the emissions are multiplied.
    """

    scores: Float32[np.ndarray, "K+2 P"]
    forward: Float32[np.ndarray, "K P"]
    backward: Float32[np.ndarray, "K P"]
    ends: Float32[np.ndarray, "2 P"]
    labels: Int64[np.ndarray, "K 2"]
    sharpness: float

    @classmethod
    def of(
        cls, labels: LabelSet, transitions: Float[np.ndarray, "K+1 K+1"], temperature: float
    ) -> Transitions:
        """The last row and column of `transitions` belong to the gap between queries."""
        steps = np.where(labels.legal, transitions / temperature, -np.inf)
        parts = steps[:-1, :-1], steps[-1:, :-1], steps[:-1, -1:].T
        scores = np.concatenate([part - part.max() for part in parts])
        factors = np.exp(scores) * (scores > _LEAST_EXPONENT)
        return cls(
            padded(scores),
            padded(factors[:-2]),
            padded(factors[:-2].T),
            padded(factors[-2:]),
            roles(labels),
            1 / temperature,
        )


def roles(labels: LabelSet) -> Int64[np.ndarray, "K 2"]:
    """For each label, its slot type, and the label that continues its span; else -1."""
    types = labels.type_of[:-1].astype(np.int64)
    return np.stack([types, np.where((types < 0) | labels.plain, -1, 2 * types + 2)], 1)


@kernel
def decode(
    chain: Transitions, emissions: Float32[np.ndarray, "T P"], bounds: Int64[np.ndarray, " N+1"]
) -> tuple[Int64[np.ndarray, " T"], Float[np.ndarray, " T"]]:
    """The best path of each query, and factors whose product over a span is its probability.

    The emissions are overwritten.
    """
    longest, size = 0, len(chain.labels)
    for query in range(len(bounds) - 1):
        longest = max(longest, bounds[query + 1] - bounds[query])
    path, factors = np.empty(len(emissions), np.int64), np.empty(len(emissions))
    work = np.zeros((4, longest, emissions.shape[1]), np.float32)
    potentials, alphas, betas, weighted = work[0], work[1], work[2], work[3]
    scales, sharpness = np.empty(longest, np.float32), np.float32(chain.sharpness)
    for query in range(len(bounds) - 1):
        first, count = bounds[query], bounds[query + 1] - bounds[query]
        if not count:
            continue
        for token in range(first, first + count):
            _exponentiate(potentials, token - first, emissions, token, size, sharpness)
        trusted = _forward_backward(chain, potentials, alphas, betas, weighted, scales, count)
        if not (trusted and _proven_path(path, alphas, betas, size, first, count)):
            _viterbi(path, chain.scores, emissions, potentials, first, count)
        if not trusted:
            _exact_factors(factors, path, chain, emissions, first, count)
            continue
        for token in range(count):
            label = path[first + token]
            onward, goes_on = chain.labels[label, 1], 0.0
            if onward >= 0 and token + 1 < count:
                goes_on = chain.forward[label, onward] * weighted[token + 1, onward]
                goes_on /= betas[token, label]
            marginal = alphas[token, label] * betas[token, label]
            factors[first + token] = _factor(path, chain, first, count, token, marginal, goes_on)
    return path, factors


@kernel
def decode_one(
    chain: Transitions,
    emissions: Float32[np.ndarray, "T P"],
    words: Int32[np.ndarray, "T _"],
    length_column: int,
) -> list[tuple[int, int, int, float]]:
    """The start, end, type and probability of each span of words with single spaces between."""
    bounds, edges, end = np.array([0, len(words)]), np.empty((2, len(words)), np.int64), -1
    for token in range(len(words)):
        edges[0, token] = end + 1
        edges[1, token] = end = end + 1 + words[token, length_column]
    path, factors = decode(chain, emissions, bounds)
    found, probabilities = spans(chain.labels, path, factors, bounds, edges[0], edges[1])
    return [(found[1, n], found[2, n], found[3, n], p) for n, p in enumerate(probabilities)]


@inner
def _exponentiate(
    potentials: Float32[np.ndarray, "L P"],
    row: int,
    emissions: Float32[np.ndarray, "T P"],
    token: int,
    size: int,
    sharpness: np.float32,
) -> None:
    """Make a token's best emission 0, apply the temperature, and take exponentials."""
    top = emissions[token, 0]
    for label in range(size):
        top = _larger(top, emissions[token, label])
    for label in range(emissions.shape[1]):
        emissions[token, label] = (emissions[token, label] - top) * sharpness
    for label in range(emissions.shape[1]):
        potentials[row, label] = exp_of_negative(emissions[token, label])


@inner
def _factor(
    path: Int64[np.ndarray, " T"],
    chain: Transitions,
    first: int,
    count: int,
    token: int,
    marginal: float,
    goes_on: float,
) -> float:
    """p(span) = p(its first label) x p(it goes on) at each token x p(it stops) at the last."""
    label = path[first + token]
    onward = chain.labels[label, 1]
    continues = token + 1 < count and path[first + token + 1] == onward
    factor = (1.0 if label == onward else marginal) * (goes_on if continues else 1 - goes_on)
    return min(max(factor, 0.0), 1.0)


@inner
def _forward_backward(
    chain: Transitions,
    potentials: Float32[np.ndarray, "L P"],
    alphas: Float32[np.ndarray, "L P"],
    betas: Float32[np.ndarray, "L P"],
    weighted: Float32[np.ndarray, "L P"],
    scales: Float32[np.ndarray, " L"],
    count: int,
) -> bool:
    """Fill in scaled messages, whose product is the marginal. False if underflow may matter.

    `weighted` is each backward message times its token's potentials, over that token's scale.
    """
    width, last, one = potentials.shape[1], count - 1, np.float32(1)
    for token in range(count):
        if token:
            multiply(alphas, token, alphas, token - 1, chain.forward)
        else:
            for label in range(width):
                alphas[0, label] = chain.ends[0, label]
        total = np.float32(0)
        for label in range(width):
            alphas[token, label] *= potentials[token, label]
            total += alphas[token, label]
        if not total * _LARGEST_GAIN > 1:
            return False
        scales[token] = one / total
        for label in range(width):
            alphas[token, label] *= one / total
    total = np.float32(0)
    for label in range(width):
        total += alphas[last, label] * chain.ends[1, label]
    for label in range(width):
        betas[last, label] = chain.ends[1, label] / total
    for token in range(last, -1, -1):
        if token < last:
            multiply(betas, token, weighted, token + 1, chain.backward)
        total, scale = np.float32(0), scales[token]
        for label in range(width):
            total += betas[token, label]
            weighted[token, label] = betas[token, label] * potentials[token, label] * scale
        if not total * scale < _LARGEST_GAIN:
            return False
    return True


@inner
def _proven_path(
    path: Int64[np.ndarray, " T"],
    alphas: Float32[np.ndarray, "L P"],
    betas: Float32[np.ndarray, "L P"],
    size: int,
    first: int,
    count: int,
) -> bool:
    """Take each token's likeliest label, and say whether that is sure to be the best path.

    If so, Viterbi is saved. By the union bound, this path has a probability of at least 1 less
    the sum of its tokens' errors. A rival differs at some token, so it has at most that error.
    """
    errors, largest = 0.0, 0.0
    for token in range(count):
        best, top = 0, np.float32(0)
        for label in range(size):
            marginal = alphas[token, label] * betas[token, label]
            if marginal > top:
                best, top = label, marginal
        error = 1 - float(top)
        path[first + token], errors, largest = best, errors + error, max(largest, error)
    return errors + largest < 0.99


@inner
def _viterbi(
    path: Int64[np.ndarray, " T"],
    scores: Float32[np.ndarray, "K+2 P"],
    emissions: Float32[np.ndarray, "T P"],
    best: Float32[np.ndarray, "L P"],
    first: int,
    count: int,
) -> None:
    """It keeps no back pointers, so the inner loop is plain SIMD; the way back finds them again."""
    size, width = len(scores) - 2, scores.shape[1]
    for token in range(count):
        for label in range(width):
            best[token, label] = -np.inf if token else scores[size, label]
        for a in range(0, size if token else 0, 4):
            b, c, d = min(a + 1, size - 1), min(a + 2, size - 1), min(a + 3, size - 1)
            from_a, from_b = best[token - 1, a], best[token - 1, b]
            from_c, from_d = best[token - 1, c], best[token - 1, d]
            for label in range(width):
                one = _larger(from_a + scores[a, label], from_b + scores[b, label])
                other = _larger(from_c + scores[c, label], from_d + scores[d, label])
                best[token, label] = _larger(best[token, label], _larger(one, other))
        for label in range(width):
            best[token, label] += emissions[first + token, label]
    label = -1
    for token in range(count - 1, -1, -1):
        chosen, top = 0, -np.inf
        for source in range(size):
            step = scores[size + 1, source] if label < 0 else scores[source, label]
            if best[token, source] + step > top:
                chosen, top = source, best[token, source] + step
        path[first + token] = label = chosen


@inner
def _larger(one: np.float32, other: np.float32) -> np.float32:
    """One instruction, where `max` takes several to mind NaN."""
    return one if one > other else other


@kernel
def _exact_factors(
    factors: Float[np.ndarray, " T"],
    path: Int64[np.ndarray, " T"],
    chain: Transitions,
    emissions: Float32[np.ndarray, "T P"],
    first: int,
    count: int,
) -> None:
    """Forward-backward in log space and double precision, for scores too extreme to scale."""
    scores, size, last = chain.scores, len(chain.labels), count - 1
    alphas, betas, terms = np.empty((count, size)), np.empty((count, size)), np.empty(size)
    for label in range(size):
        alphas[0, label] = np.float64(scores[size, label]) + emissions[first, label]
        betas[last, label] = scores[size + 1, label]
    for token in range(1, count):
        back = count - token
        for label in range(size):
            for other in range(size):
                terms[other] = alphas[token - 1, other] + scores[other, label]
            alphas[token, label] = _log_sum_exp(terms) + emissions[first + token, label]
            for other in range(size):
                terms[other] = betas[back, other] + emissions[first + back, other]
                terms[other] += scores[label, other]
            betas[back - 1, label] = _log_sum_exp(terms)
    for label in range(size):
        terms[label] = alphas[last, label] + betas[last, label]
    log_partition = _log_sum_exp(terms)
    for token in range(count):
        label = path[first + token]
        onward, goes_on = chain.labels[label, 1], 0.0
        if onward >= 0 and token < last:
            ahead = betas[token + 1, onward] + emissions[first + token + 1, onward]
            goes_on = np.exp(ahead + scores[label, onward] - betas[token, label])
        marginal = np.exp(alphas[token, label] + betas[token, label] - log_partition)
        factors[first + token] = _factor(path, chain, first, count, token, marginal, goes_on)


@inner
def _log_sum_exp(terms: Float[np.ndarray, " K"]) -> float:
    top, total = -np.inf, 0.0
    for term in terms:
        top = max(top, term)
    for term in terms:
        if term > top + _NEGLIGIBLE:
            total += np.exp(term - top)
    return top + np.log(total)


@kernel
def spans(
    labels: Int64[np.ndarray, "K 2"],
    path: Int64[np.ndarray, " T"],
    factors: Float[np.ndarray, " T"],
    bounds: Int64[np.ndarray, " N+1"],
    starts: Int64[np.ndarray, " T"],
    ends: Int64[np.ndarray, " T"],
) -> tuple[Int64[np.ndarray, "4 S"], Float[np.ndarray, " S"]]:
    """The query, start, end and slot type of each span of the paths; and its probability."""
    count = 0
    for label in path:
        count += label >= 0 and labels[label, 0] >= 0 and labels[label, 1] != label
    found, probabilities, span = np.empty((4, count), np.int64), np.ones(count), -1
    for query in range(len(bounds) - 1):
        for token in range(bounds[query], bounds[query + 1]):
            label = path[token]
            if label < 0 or labels[label, 0] < 0:
                continue
            if labels[label, 1] != label:
                span += 1
                found[0, span], found[1, span] = query, starts[token]
                found[3, span] = labels[label, 0]
            if span >= 0:
                found[2, span] = ends[token]
                probabilities[span] *= factors[token]
    return found, probabilities
