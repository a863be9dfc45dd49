"""Single paths: the best one, and samples. Both run forward, then choose on the way back."""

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

# Up to here, spelling the maximum out label by label beats a reduction and compiles soon enough.
_UNROLLED_LABELS = 160
_SHORT_ROW = 128


def best_path(potentials: Potentials) -> Int[Array, "B L"]:
    """Viterbi. It keeps maxima only: redoing one argmax a position is cheaper than storing K."""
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
    """The same for many short rows, one in each vector lane. Short rows need no rescaling."""
    unary, matrix = Layout(True).inward(potentials.unary), potentials.pairwise
    unary -= finite_or_zero(unary.max(1, keepdims=True))
    labels = len(matrix)
    numbers = jnp.arange(labels, dtype=jnp.int32)[:, None]
    # A product picks each row's column far faster than indexing, but needs finite entries. A
    # legal path always has a legal label before it, which beats the lowest float.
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
    """Filter forward, sample backward: an argmax after Gumbel noise is a draw."""
    potentials = lax.stop_gradient(potentials)
    messages = logspace.filtered(potentials)[0].swapaxes(0, 1)
    noise = jax.random.gumbel(key, (n, *messages.shape), messages.dtype)
    return jax.vmap(lambda noisy: _trace_back(potentials, noisy))(messages + noise)


def _max_product(best: Float[Array, "B K"], matrix: Array) -> Float[Array, "B K"]:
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
