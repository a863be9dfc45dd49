"""Label propagation between phrases and lists (Wang et al. 2009, section 4).

Both algorithms are passes over the edges of the adjacency matrix W, which saves forming the much
larger W Wᵀ. In shapes, P counts phrases, L lists, E edges and C classes, Negative included.
"""

from __future__ import annotations

import dataclasses
import functools
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse

from hucrf import devices

if TYPE_CHECKING:
    from jaxtyping import Array, Float, Int

# Few enough that the rows gathered for them stay in the processor's cache.
_EDGES_AT_ONCE = 4096
_UNCHECKED: dict[str, Any] = {"mode": "promise_in_bounds", "wrap_negative_indices": False}
_ENTROPY_BASE = 2.0  # β of Talukdar et al. (2008)
_TOLERANCE = 1e-4
MAX_ITERATIONS = 100


@functools.partial(jax.tree_util.register_dataclass, meta_fields=["size"], data_fields=["ends"])
@dataclasses.dataclass(frozen=True)
class Edges:
    """The edges in one direction, as chunks of sources and targets, sorted by target.

    `size` is the number of targets. Edges added as padding point to one past the last target.
    """

    ends: Int[Array, "chunks 2 width"]
    size: int

    def carry(self, values: Float[Array, "sources C"]) -> Float[Array, "targets C"]:
        """Sum the rows of each target's sources, which is a product with the adjacency matrix.

        Working chunk by chunk saves gathering a row for every edge at once.
        """

        def add(sums: Array, ends: Array) -> tuple[Array, None]:
            return sums.at[ends[1]].add(values.at[ends[0]].get(**_UNCHECKED), **_UNCHECKED), None

        zeros = jnp.zeros((self.size + 1, values.shape[1]), values.dtype)
        return jax.lax.scan(add, zeros, self.ends)[0][:-1]


Both = tuple[Edges, Edges]


def arrange(members: Int[np.ndarray, " E"], lists: Int[np.ndarray, " E"], phrases: int) -> Both:
    """Return the edges from phrases to lists, and the same edges from lists to phrases."""
    shape = int(lists.max(initial=-1)) + 1, phrases
    matrix = scipy.sparse.csr_array((np.ones(len(lists), bool), (lists, members)), shape)
    return _edges(matrix), _edges(matrix.T.tocsr())


def _edges(matrix: scipy.sparse.csr_array) -> Edges:
    size, padding = matrix.shape[0], -matrix.nnz % _EDGES_AT_ONCE
    targets = np.arange(size + 1, dtype=np.int32).repeat(np.append(np.diff(matrix.indptr), padding))
    sources = np.pad(matrix.indices.astype(np.int32, copy=False), (0, padding))
    ends = np.stack([part.reshape(-1, _EDGES_AT_ONCE) for part in (sources, targets)], 1)
    return Edges(jnp.asarray(ends), size)


@devices.program(one_thread=True)
def prune(
    edges: Both, is_seed: Float[Array, "P 1"], threshold: int
) -> tuple[Float[Array, "P 1"], Float[Array, "L 1"]]:
    """Repeat the pruning of `graph.build` for a subset of the seeds, marked in `is_seed`, [P, 1].

    Returns:
        Masks of the phrases, [P, 1], and of the lists, [L, 1], with 1 for those that stay.
    """
    lists = (edges[0].carry(is_seed) >= threshold).astype(is_seed.dtype)
    return (edges[1].carry(lists) >= threshold).astype(is_seed.dtype), lists


@devices.program(one_thread=True)
def algorithm_one(
    edges: Both,
    seeds: Float[Array, "P C"],
    phrases: Float[Array, "P 1"],
    lists: Float[Array, "L 1"],
    iterations: int,
) -> Float[Array, "P C"]:
    """Run Algorithm I (section 4.1), a random walk that can continue, take a label or give up.

    Args:
        edges: The result of `arrange`.
        seeds: The seeds' class distributions F⁰, and zeros for other phrases, [P, C].
        phrases: 1 for each phrase that takes part, and otherwise 0, [P, 1].
        lists: The same for the lists, [L, 1].
        iterations: The most iterations to run. It stops sooner if it converges.

    Returns:
        Each phrase's class probabilities, [P, C]. What a row lacks of 1 is the probability of the
        dummy class ⊥, which stands for a lack of information.
    """
    to_lists, to_phrases = edges
    list_degrees, degrees = to_lists.carry(phrases), to_phrases.carry(lists)
    list_step = lists * _walk(list_degrees, 0)[0] / jnp.maximum(list_degrees, 1)
    onward, inject = _walk(degrees, seeds.sum(1, keepdims=True) > 0)
    step, anchor = phrases * onward / jnp.maximum(degrees, 1), phrases * inject * seeds

    def iterate(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        count, before, _ = state
        after = step * to_phrases.carry(list_step * to_lists.carry(before)) + anchor
        return count + 1, after, jnp.abs(after - before).max()

    def unfinished(state: tuple[Array, Array, Array]) -> Array:
        count, _, change = state
        return (count < iterations) & (change > _TOLERANCE)

    start = jnp.array(0), seeds * phrases, jnp.array(jnp.inf, seeds.dtype)
    return jax.lax.while_loop(unfinished, iterate, start)[1]


def _walk(degrees: Float[Array, "N 1"], is_seed: Any) -> tuple[Array, Array]:
    """Return each node's probabilities of continuing and of injecting its seed label.

    These are p_cont and p_inj, set from the entropy of the node's edges. All edges have the same
    weight, so that entropy is the logarithm of the degree.
    """
    degrees = jnp.maximum(degrees, 1)
    onward = np.log(_ENTROPY_BASE) / jnp.log(_ENTROPY_BASE + degrees)
    inject = is_seed * (1 - onward) * jnp.sqrt(jnp.log(degrees))
    total = jnp.maximum(onward + inject, 1)
    return onward / total, inject / total


@devices.program(one_thread=True)
def algorithm_two(
    edges: Both,
    seeds: Float[Array, "P C"],
    phrases: Float[Array, "P 1"],
    lists: Float[Array, "L 1"],
    iterations: int,
    alpha: float,
) -> Float[Array, "P C"]:
    """Run Algorithm II (section 4.2), which propagates from phrases to lists and back.

    The weights are B = D^(-1/2) W, where D holds the row sums of W Wᵀ. The distributions are
    normalised after each half step.

    Args:
        edges: The result of `arrange`.
        seeds: The seeds' class distributions F⁰, and zeros for other phrases, [P, C].
        phrases: 1 for each phrase that takes part, and otherwise 0, [P, 1].
        lists: The same for the lists, [L, 1].
        iterations: How many iterations to run. The paper stops early, at 5.
        alpha: The weight α with which each iteration adds the seeds' distributions back.

    Returns:
        Each phrase's class distribution, [P, C], or zeros if no seed has reached it.
    """
    to_lists, to_phrases = edges
    volumes = to_phrases.carry(lists * to_lists.carry(phrases))  # the row sums of W Wᵀ
    scale, anchor = phrases * jax.lax.rsqrt(jnp.maximum(volumes, 1)), alpha * phrases * seeds

    def iterate(_: Array, scaled: Array) -> Array:
        held = _normalised(to_lists.carry(scaled), lists)
        return _normalised((1 - alpha) * scale * to_phrases.carry(held) + anchor, scale)

    return _normalised(jax.lax.fori_loop(0, iterations, iterate, scale * seeds), phrases)


def _normalised(rows: Float[Array, "N C"], total: Float[Array, "N 1"]) -> Float[Array, "N C"]:
    """Scale each row to sum to its `total`. A row of zeros stays as it is."""
    # A chain of additions fuses into one loop, where a reduction over so short an axis is slow.
    sums = sum(jnp.split(rows, rows.shape[1], 1))
    return rows * (total / jnp.maximum(sums, 1e-30))
