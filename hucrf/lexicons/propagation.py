"""The paper's two algorithms, as passes over the edges. Nothing of the size of W Wᵀ is formed."""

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
    """Chunks of sources and targets, sorted by target. Padding points one past the last target."""

    ends: Int[Array, "chunks 2 width"]
    size: int

    def carry(self, values: Float[Array, "sources C"]) -> Float[Array, "targets C"]:
        """For each target, the sum of its sources' rows."""

        def add(sums: Array, ends: Array) -> tuple[Array, None]:
            return sums.at[ends[1]].add(values.at[ends[0]].get(**_UNCHECKED), **_UNCHECKED), None

        zeros = jnp.zeros((self.size + 1, values.shape[1]), values.dtype)
        return jax.lax.scan(add, zeros, self.ends)[0][:-1]


Both = tuple[Edges, Edges]


def arrange(members: Int[np.ndarray, " E"], lists: Int[np.ndarray, " E"], phrases: int) -> Both:
    """The edges from phrases to lists, and those back."""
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
    """1 for the phrases and lists that `graph.build` would keep for fewer seeds, else 0."""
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
    """Random walks, until they settle. What a row lacks of 1 belongs to the class ⊥."""
    to_lists, to_phrases = edges
    list_degrees, degrees = to_lists.carry(phrases), to_phrases.carry(lists)
    list_step = lists * _walk(list_degrees, 0)[0] / jnp.maximum(list_degrees, 1)
    onward, inject = _walk(degrees, seeds.sum(1, keepdims=True) > 0)
    step, anchor = phrases * onward / jnp.maximum(degrees, 1), phrases * inject * seeds

    def iterate(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        count, before, _ = state
        after = step * to_phrases.carry(list_step * to_lists.carry(before)) + anchor
        return count + 1, after, jnp.abs(after - before).max()

    start = jnp.array(0), seeds * phrases, jnp.array(jnp.inf, seeds.dtype)
    return jax.lax.while_loop(lambda s: (s[0] < iterations) & (s[2] > _TOLERANCE), iterate, start)[
        1
    ]


def _walk(degrees: Float[Array, "N 1"], is_seed: Any) -> tuple[Array, Array]:
    """How likely a walk is to go on, and to take the seed's label. Entropy is the log degree."""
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
    """Propagation through B = D^-1/2 W, normalised at each half step."""
    to_lists, to_phrases = edges
    volumes = to_phrases.carry(lists * to_lists.carry(phrases))  # the row sums of W Wᵀ
    scale, anchor = phrases * jax.lax.rsqrt(jnp.maximum(volumes, 1)), alpha * phrases * seeds

    def iterate(_: Array, scaled: Array) -> Array:
        held = _normalised(to_lists.carry(scaled), lists)
        return _normalised((1 - alpha) * scale * to_phrases.carry(held) + anchor, scale)

    return _normalised(jax.lax.fori_loop(0, iterations, iterate, scale * seeds), phrases)


def _normalised(rows: Float[Array, "N C"], total: Float[Array, "N 1"]) -> Float[Array, "N C"]:
    # A chain of additions fuses into one loop, where a reduction over so short an axis is slow.
    sums = sum(jnp.split(rows, rows.shape[1], 1))
    return rows * (total / jnp.maximum(sums, 1e-30))
