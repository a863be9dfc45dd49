"""Brown clusters: word classes that make a class-bigram model of the text most likely.

Words are first exchanged between a fixed number of classes (Kneser and Ney 1993), which reaches the
objective of Brown et al. (1992) sooner than merging them one by one. The classes are then merged
greedily under the same objective, and the merges spell each class's bit string.

With f(n) = n log n, the objective is the sum of f over class-bigram counts, less twice its sum over
class counts. The edge of a query is a class of its own, which never moves.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy.sparse
import scipy.special
import tqdm

from hucrf.text import folding

if TYPE_CHECKING:
    from jaxtyping import Float, Int

    from hucrf.text.tokens import Tokens

MAX_WORDS = 100_000
MAX_CLASSES = 2048
_PASSES = 8
_SETTLED = 0.005  # the share of tokens that may still move when exchange stops


class Cluster(NamedTuple):
    """A word, its count, and its class as a path of bits from the root of the merge tree."""

    bits: str
    word: str
    count: int  # type: ignore[assignment]


def induce(tokens: Tokens, classes: int, min_count: int = 1) -> list[Cluster]:
    """Compute the Brown clusters of the lower-cased words of some text.

    Args:
        tokens: The tokenised queries.
        classes: The number of classes. It is lowered to the number of words if there are fewer.
        min_count: Rarer words, and those beyond the `MAX_WORDS` commonest, serve as context but get
            no cluster.

    Returns:
        An entry for each word, sorted by bit string and then by falling count.
    """
    words, bigrams = _count(tokens, min_count)
    if not words:
        return []
    classes = min(classes, len(words))
    assigned, table = _exchange(bigrams, len(words), classes)
    bits = merge_classes(table, classes)
    counts = bigrams.sum(1)
    found = [Cluster(bits[assigned[n]], word, int(counts[n])) for n, word in enumerate(words)]
    return sorted(found, key=lambda cluster: (cluster.bits, -cluster.count, cluster.word))


def _count(tokens: Tokens, min_count: int) -> tuple[list[str], scipy.sparse.csr_array]:
    """Return the words by falling frequency, and the matrix of their bigram counts.

    The matrix has two more rows and columns: one for all rare words, and one for a query's edge.
    """
    lowered = folding.lower_all(tokens.words)
    numbers = {word: number for number, word in enumerate(dict.fromkeys(lowered))}
    ids = np.array([numbers[word] for word in lowered], np.int32)[tokens.ids]
    counts = np.bincount(ids, minlength=len(numbers))
    frequent = (counts >= max(min_count, 1)).sum()
    order = np.argsort(-counts, kind="stable")[: min(MAX_WORDS, frequent)]
    rank = np.full(len(numbers), len(order), np.int32)
    rank[order] = np.arange(len(order))
    stream = np.insert(rank[ids], np.unique(tokens.bounds), len(order) + 1)
    shape, distinct = (len(order) + 2,) * 2, list(numbers)
    bigrams = scipy.sparse.csr_array(
        (np.ones(len(stream) - 1, np.int64), (stream[:-1], stream[1:])), shape=shape
    )
    return [distinct[n] for n in order], bigrams


def _exchange(
    bigrams: scipy.sparse.csr_array, words: int, classes: int
) -> tuple[Int[np.ndarray, " V"], Int[np.ndarray, "C C"]]:
    """Move each word in turn to the class that raises the objective most, for a few passes.

    A move is scored from the word's own neighbouring classes and a table of n log n, which saves
    recomputing the objective and taking logarithms.

    Returns:
        Each word's class, and the class-bigram counts.
    """
    # The commonest words seed the classes. The others start in the rare words' class, which a word
    # can leave but never join.
    assigned = np.r_[np.minimum(np.arange(words + 1), classes), classes + 1]
    member = scipy.sparse.csr_array(
        (np.ones(words + 2, np.int64), (np.arange(words + 2), assigned))
    )
    table = (member.T @ bigrams @ member).toarray()
    sizes, counts, loops = table.sum(1), bigrams.sum(1), bigrams.diagonal()
    apart = (bigrams - scipy.sparse.diags_array(loops, dtype=np.int64)).tocsr()
    sides = (apart, apart.T.tocsr())
    f = _n_log_n(np.arange(2 * counts.sum() + 1))
    for _ in tqdm.trange(_PASSES, desc="clustering", disable=None, leave=False):
        moved = 0
        for word in range(words):
            old, count, loop = assigned[word], counts[word], loops[word]
            if old < classes and sizes[old] == count:
                continue  # An empty class would never be filled again.
            after, before = (_neighbours(side, word, assigned, classes + 2) for side in sides)
            _add(table, sizes, old, -after, -before, -loop, -count)
            gains = 2 * (f[sizes] - f[sizes + count])
            for rows, side in ((table.T, after), (table, before)):
                seen = side.nonzero()[0]
                cells = rows[seen]
                gains += (f[cells + side[seen, None]] - f[cells]).sum(0)
            # Both sides, and the word next to itself, meet in the cell on the diagonal.
            own = table.diagonal()
            gains += f[own + after + before + loop] - f[own + after] - f[own + before] + f[own]
            assigned[word] = new = gains[:classes].argmax()
            _add(table, sizes, new, after, before, loop, count)
            moved += count * (new != old)
        if moved <= _SETTLED * counts.sum():
            break
    return assigned, table


def _neighbours(
    side: scipy.sparse.csr_array, word: int, assigned: Int[np.ndarray, " V"], classes: int
) -> Int[np.ndarray, " C"]:
    part = slice(side.indptr[word], side.indptr[word + 1])
    return np.bincount(assigned[side.indices[part]], side.data[part], classes).astype(np.int64)


def _add(
    table: np.ndarray,
    sizes: np.ndarray,
    home: int,
    after: np.ndarray,
    before: np.ndarray,
    loop: int,
    count: int,
) -> None:
    table[home] += after
    table[:, home] += before
    table[home, home] += loop
    sizes[home] += count


def merge_classes(bigrams: Int[np.ndarray, "C+2 C+2"], classes: int) -> list[str]:
    """Build a binary tree by repeatedly merging the two classes that lower the objective least.

    The gains of all pairs are updated after a merge, which costs O(C²) where recomputing them would
    cost O(C³).

    Args:
        bigrams: The class-bigram counts, [C + 2, C + 2]. The last two classes, for rare words and
            for a query's edge, are never merged.
        classes: The number of classes, C.

    Returns:
        Each class's path from the root, as a string of 0s and 1s.
    """
    table = bigrams.astype(float)
    # pooled[a, b] is the change in the sum of f from adding rows a and b, and columns a and b.
    pooled = np.stack([_pooled_with(table, a) for a in range(len(table))])
    alive = np.arange(len(table)) < classes
    members, bits = [[a] for a in range(classes)], [""] * classes
    for _ in range(classes - 1):
        own, across = table.diagonal(), table + table.T
        block = _n_log_n(own[:, None] + own + across)
        # The four cells where a and b cross merge into one, so correct `pooled` for them.
        halves = _n_log_n(own[:, None] + table.T) + _n_log_n(own[:, None] + table)
        single = _n_log_n(own)[:, None] + _n_log_n(table)
        gains = pooled + block - halves - halves.T + single + single.T - 2 * _pairs(table.sum(1))
        gains[~np.triu(np.outer(alive, alive), 1)] = -np.inf
        a, b = np.unravel_index(gains.argmax(), gains.shape)
        for bit, side in (("0", a), ("1", b)):
            for member in members[side]:
                bits[member] = bit + bits[member]
        members[a] += members[b]
        alive[b] = False
        pooled -= _pairs(table[:, a]) + _pairs(table[:, b]) + _pairs(table[a]) + _pairs(table[b])
        table[a] += table[b]
        table[:, a] += table[:, b]
        table[b] = table[:, b] = 0
        pooled += _pairs(table[:, a]) + _pairs(table[a])
        pooled[a] = pooled[:, a] = _pooled_with(table, int(a))
    return [path or "0" for path in bits]


def _pooled_with(table: Float[np.ndarray, "C C"], a: int) -> Float[np.ndarray, " C"]:
    sides = (_n_log_n(t + t[a]) - _n_log_n(t) - _n_log_n(t[a]) for t in (table, table.T))
    return sum(side.sum(1) for side in sides)  # type: ignore[return-value]


def _pairs(counts: Float[np.ndarray, " C"]) -> Float[np.ndarray, "C C"]:
    """f(x + y) - f(x) - f(y) for every two counts."""
    single = _n_log_n(counts)
    return _n_log_n(counts[:, None] + counts) - single[:, None] - single


def _n_log_n(counts: np.ndarray) -> np.ndarray:
    return scipy.special.xlogy(counts, counts)
