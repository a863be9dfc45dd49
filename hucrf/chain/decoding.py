"""Viterbi decoding and path sampling. Both run a forward pass, then choose labels backward."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
from jax import lax

from hucrf.chain import logspace
from hucrf.chain.layout import PRECISION, Layout
from hucrf.chain.potentials import Potentials, finite_or_zero

if TYPE_CHECKING:
    from collections.abc import Iterable

    from jaxtyping import Array, Float, Int, PRNGKeyArray

# Up to this many labels, an unrolled maximum is faster than a reduction and still compiles quickly.
_UNROLLED_LABELS = 160
_SHORT_ROW = 128


def best_path(potentials: Potentials) -> Int[Array, "B L"]:
    """Find the best label path of each row by the Viterbi algorithm.

    The forward pass stores no backpointers. The backward pass recomputes the one that it needs,
    which costs one argmax at each position in place of K.

    Args:
        potentials: The scores of B chains of length L over K labels.

    Returns:
        The labels, [B, L], with -1 in padding. The caller must check that a legal path exists.
    """
    potentials = lax.stop_gradient(potentials)
    unary, pairwise, _ = potentials
    small = unary.shape[1] <= _SHORT_ROW and unary.shape[2] <= _UNROLLED_LABELS
    if small and potentials.shares_transitions and Layout.of(unary.shape).batch_last:
        return _best_path_batch_last(potentials)

    def step(predicted: Array, inputs: tuple[Array, Array | None]) -> tuple[Array, Array]:
        scores, matrix = inputs
        best = predicted + scores
        onward = _max_product(best, pairwise if matrix is None else matrix)
        return onward - finite_or_zero(best.max(-1, keepdims=True)), best

    inputs = (unary.swapaxes(0, 1), _outgoing(potentials))
    _, best = lax.scan(step, jnp.zeros_like(unary[:, 0]), inputs)
    return _trace_back(potentials, best)


def _best_path_batch_last(potentials: Potentials) -> Int[Array, "B L"]:
    """Viterbi for many short rows, with the batch as the last axis so that it fills SIMD lanes.

    Short rows cannot drift far from zero, which saves rescaling the messages at each step.
    """
    unary, matrix = Layout(True).inward(potentials.unary), potentials.pairwise
    unary -= finite_or_zero(unary.max(1, keepdims=True))
    labels = len(matrix)
    numbers = jnp.arange(labels, dtype=jnp.int32)[:, None]
    # Multiplying by a one-hot vector selects a column faster than indexing does, but needs finite
    # entries. The lowest float is safe: on a legal path, some legal predecessor always beats it.
    finite = jnp.maximum(matrix, jnp.finfo(matrix.dtype).min)

    def forward(predicted: Array, scores: Array) -> tuple[Array, Array]:
        best = predicted + scores
        return _largest(best[n] + matrix[n, :, None] for n in range(labels)), best

    def backward(after: Array, inputs: tuple[Array, Array]) -> tuple[Array, Array]:
        best, real = inputs
        totals = best + jnp.dot(finite, (numbers == after).astype(best.dtype), precision=PRECISION)
        label = jnp.where(totals == totals.max(0), numbers, labels - 1).min(0)
        return (jnp.where(real, label, -1),) * 2

    _, best = lax.scan(forward, jnp.zeros_like(unary[0]), unary)
    last = jnp.full(unary.shape[-1], -1, jnp.int32)
    return lax.scan(backward, last, (best, potentials.mask.T), reverse=True)[1].T


def _largest(terms: Iterable[Array]) -> Array:
    return functools.reduce(lambda a, b: jnp.where(a > b, a, b), terms)


def sample_paths(potentials: Potentials, key: PRNGKeyArray, n: int) -> Int[Array, "n B L"]:
    """Sample label paths by forward filtering and backward sampling.

    An argmax of log probabilities plus Gumbel noise is an exact sample, so Viterbi's backward pass
    does the sampling. All samples share one forward pass.

    Args:
        potentials: The scores of B chains of length L over K labels.
        key: A JAX random key.
        n: How many paths to draw for each row.

    Returns:
        The labels, [n, B, L], with -1 in padding.
    """
    potentials = lax.stop_gradient(potentials)
    messages = logspace.filtered(potentials)[0].swapaxes(0, 1)
    noise = jax.random.gumbel(key, (n, *messages.shape), messages.dtype)
    return jax.vmap(lambda noisy: _trace_back(potentials, noisy))(messages + noise)


def _max_product(best: Float[Array, "B K"], matrix: Array) -> Float[Array, "B K"]:
    """One Viterbi step: for each label j, the maximum over i of `best[i] + matrix[i, j]`."""
    labels = best.shape[-1]
    if labels > _UNROLLED_LABELS // 4:
        return (best[..., None] + matrix).max(-2)
    terms = (best[:, label, None] + matrix[..., label, :] for label in range(labels))
    return _largest(terms)


def _outgoing(potentials: Potentials) -> Float[Array, "L B K K"] | None:
    if potentials.shares_transitions:
        return None
    return jnp.pad(potentials.pairwise.swapaxes(0, 1), ((0, 1), (0, 0), (0, 0), (0, 0)))


def _trace_back(potentials: Potentials, messages: Float[Array, "L B K"]) -> Int[Array, "B L"]:
    """Choose labels from right to left, each the best given its message and the label after it."""
    rows = messages.shape[1]
    into = potentials.pairwise.T

    def step(after: Array, inputs: tuple[Array, Array | None, Array]) -> tuple[Array, Array]:
        message, matrix, real = inputs
        scores = into[after] if matrix is None else matrix[jnp.arange(rows), :, after]
        label = (message + jnp.where(after[:, None] >= 0, scores, 0)).argmax(-1)
        label = jnp.where(real, label.astype(jnp.int32), -1)
        return label, label

    inputs = (messages, _outgoing(potentials), potentials.mask.T)
    return lax.scan(step, jnp.full(rows, -1, jnp.int32), inputs, reverse=True)[1].T
