"""The smoother of Subramanya, Petrov and Pereira (2010): a graph over trigram types."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse

from hucrf import devices
from hucrf.config.settings import GraphSettings
from hucrf.semisupervised.decoding import Smoother
from hucrf.text import folding
from hucrf.text.tokens import Tokens

if TYPE_CHECKING:
    from jaxtyping import Array, Float, Int, UInt64

# The paper's features, as offsets from a trigram's centre. Its last one is the centre's suffix.
_PATTERNS = (
    (-2, -1, 0, 1, 2),
    (-2, -1),
    (1, 2),
    (0,),
    (-1, 1),
    (-1, 1, 2),
    (-2, -1, 1),
)
# Only types that share a feature are compared. A feature of very many types says little, and
# dropping it bounds the number of comparisons for each type.
MAX_SHARERS = 100
_TYPES_AT_ONCE = 20_000


def smoother(
    tokens: Tokens, observed: Int[np.ndarray, " T"], states: int, config: GraphSettings
) -> Smoother:
    """Build the nearest-neighbour graph of trigram types, and a smoother that propagates over it.

    Args:
        tokens: The T tokens of the labelled and the raw queries.
        observed: Each token's label, or -1 if it has none, [T].
        states: The number of labels, K.
        config: The number of neighbours, and the settings of `propagate`.

    Returns:
        A smoother that gives each token the propagated label distribution of its type.
    """
    types, vectors = trigram_types(tokens)
    sources, weights = neighbours(vectors, config.neighbours)
    seeds = np.zeros((len(sources), states), np.float32)
    np.add.at(seeds, (types[observed >= 0], observed[observed >= 0]), 1)
    seeds /= np.maximum(seeds.sum(1, keepdims=True), 1)
    settings = config.pull, config.uniform, config.iterations

    def smooth(means: Float[np.ndarray, "V K"]) -> Callable[[slice], np.ndarray]:
        start = np.where(seeds.any(1, keepdims=True), seeds, means)
        table = np.asarray(propagate(start, seeds, sources, weights, *settings))
        bounds = tokens.bounds
        return lambda queries: table[types[bounds[queries.start] : bounds[queries.stop]]]

    return Smoother(types, smooth)


def trigram_types(tokens: Tokens) -> tuple[Int[np.ndarray, " T"], scipy.sparse.csr_array]:
    """Group the tokens by the trigram around them, and describe each such type by its contexts.

    Returns:
        Each token's type, [T], and a sparse matrix with a row for each type. It holds the positive
        pointwise mutual information between types and context features. Rows are scaled to unit
        length, counting the features that are then dropped as unshared or too common.
    """
    lowered = folding.lower_all(tokens.words)
    words, suffixes = (
        np.unique(values, return_inverse=True)[1].astype(np.uint64)[tokens.ids] + np.uint64(1)
        for values in (np.array(lowered, object), np.array([w[-3:] for w in lowered], object))
    )

    def key(offsets: tuple[int, ...]) -> UInt64[np.ndarray, " T"]:
        return tokens.ngram_keys(words, [offsets])[0]

    types = np.unique(key((-1, 0, 1)), return_inverse=True)[1].astype(np.int32)
    # The trigram itself is shared with no other type, and counts only toward the vector's length.
    blocks, squares = [], np.square(np.log(len(types) / np.bincount(types)))
    for pattern in (*_PATTERNS, None):
        block = _information(types, suffixes if pattern is None else key(pattern))
        squares += block.power(2).sum(1)
        sharers = np.bincount(block.indices, minlength=block.shape[1])
        blocks.append(block[:, ((sharers > 1) & (sharers <= MAX_SHARERS)).nonzero()[0]])
    lengths = scipy.sparse.diags_array(np.maximum(squares, 1e-12).astype(np.float32) ** -0.5)
    return types, (lengths @ scipy.sparse.hstack(blocks, "csr")).tocsr()


def _information(
    types: Int[np.ndarray, " T"], keys: UInt64[np.ndarray, " T"]
) -> scipy.sparse.csr_array:
    """Return the positive pointwise mutual information of each type with each feature key."""
    features = np.unique(keys, return_inverse=True)[1].astype(np.int32)
    joint = scipy.sparse.csr_array((np.ones(len(types), np.float32), (types, features)))
    apart = np.bincount(types).repeat(np.diff(joint.indptr)) * np.bincount(features)[joint.indices]
    joint.data = np.maximum(np.log(joint.data * len(types) / apart), 0).astype(np.float32)
    return joint


def neighbours(
    vectors: scipy.sparse.csr_array, count: int
) -> tuple[Int[np.ndarray, "V count"], Float[np.ndarray, "V count"]]:
    """Find each type's nearest neighbours by cosine similarity.

    A sparse product, in blocks of rows, visits only the pairs that share a feature. That saves
    computing all V x V similarities.

    Args:
        vectors: The matrix from `trigram_types`, with V rows.
        count: How many neighbours to keep.

    Returns:
        The neighbours and their similarities, both [V, count]. A missing one has similarity 0.
    """
    size, columns = vectors.shape[0], vectors.T.tocsr()
    nearest, weights = np.zeros((size, count), np.int32), np.zeros((size, count), np.float32)
    for first in range(0, size, _TYPES_AT_ONCE):
        cosines = (vectors[first : first + _TYPES_AT_ONCE] @ columns).tocoo()
        rows, others = cosines.coords
        values = np.where(rows + first == others, 0, cosines.data)
        order = np.argsort(rows * 2.0 - values, kind="stable")
        rank = np.arange(len(order)) - rows.searchsorted(rows)
        best, rank = order[rank < count], rank[rank < count]
        nearest[rows[best] + first, rank] = others[best]
        weights[rows[best] + first, rank] = values[best]
    return nearest, weights


@devices.program(one_thread=True)
def propagate(
    start: Float[Array, "V K"],
    seeds: Float[Array, "V K"],
    nearest: Int[Array, "V count"],
    weights: Float[Array, "V count"],
    pull: float,
    uniform: float,
    iterations: int,
) -> Float[Array, "V K"]:
    """Propagate label distributions q over the graph, by Jacobi iterations.

    They minimise |q - seeds|² + pull Σ w |q - neighbour|² + uniform |q - U|², where U is the
    uniform distribution and the first term covers only the types that have labels.

    Args:
        start: The initial distributions, [V, K].
        seeds: Each labelled type's observed distribution, and zeros for the others, [V, K].
        nearest: Each type's neighbours, [V, count].
        weights: The weights w of those edges, [V, count].
        pull: The weight of agreement between neighbours.
        uniform: The weight of the term that draws q toward U.
        iterations: How many iterations to run.

    Returns:
        The smoothed distributions, [V, K].
    """

    def around(values: Array) -> Array:
        """Sum the neighbours' weighted values. Each edge counts in both directions."""
        total = jnp.zeros_like(values)
        for others, weight in zip(nearest.T, weights.T[..., None], strict=True):
            total = (total + weight * values[others]).at[others].add(weight * values)
        return pull * total

    mass = seeds.sum(1, keepdims=True) + around(jnp.ones_like(start[:, :1])) + uniform
    anchor = seeds + uniform / start.shape[1]
    return jax.lax.fori_loop(0, iterations, lambda _, q: (anchor + around(q)) / mass, start)
