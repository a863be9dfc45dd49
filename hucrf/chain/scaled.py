"""Forward-backward as matrix products in probability space, with a bound on its own error.

Scaling can flush a label to zero that later turns out to matter. What the forward pass loses at a
position is at most a few times the smallest float, and its effect on Z is that loss times the
backward message there. The backward pass rounds up wherever it could flush, so it gives an upper
bound on that effect. A row is trusted when the bound is below rounding.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import jax.numpy as jnp
from jax import lax

from hucrf.chain.layout import PRECISION, Layout
from hucrf.chain.potentials import Potentials, finite_or_zero

if TYPE_CHECKING:
    from jaxtyping import Array, Bool, Float


class Messages(NamedTuple):
    filtered: Float[Array, "L B K"] | Float[Array, "L K B"]
    ahead: Float[Array, "L B K"] | Float[Array, "L K B"]  # backward message times own factor
    matrix: Float[Array, "K K"]
    marginals: Float[Array, "B L K"]
    log_normalisers: Float[Array, "B L"]
    trusted: Bool[Array, " B"]


def forward_backward(potentials: Potentials) -> Messages:
    """Run both passes on a chain whose positions share one transition matrix."""
    _, length, labels = potentials.unary.shape
    layout = Layout.of(potentials.unary.shape)
    unary, real = layout.inward(potentials.unary), layout.inward(potentials.mask[..., None])
    limits = jnp.finfo(unary.dtype)
    tiny, flushed = float(limits.tiny), 4 * (labels + 2) * float(limits.tiny)
    peaks = finite_or_zero(unary.max(layout.labels, keepdims=True))
    peak = finite_or_zero(potentials.pairwise.max())
    factors, matrix = jnp.exp(unary - peaks), jnp.exp(potentials.pairwise - peak)
    onward, back = layout.multiplier(matrix), layout.multiplier(matrix.T + tiny)

    def forward(predicted: Array, factor: Array) -> tuple[Array, Any]:
        joint = predicted * factor
        scale = 1 / jnp.maximum(joint.sum(layout.labels, keepdims=True), tiny)
        return onward(joint * scale), (joint * scale, scale)

    def backward(message: Array, inputs: tuple[Array, ...]) -> tuple[Array, Array]:
        factor, scale, is_real = inputs
        # The cap keeps a hopeless row finite; it lies far above what is trusted.
        lifted = jnp.minimum(message * scale, 1e-4 / tiny)
        return jnp.where(is_real, back(lifted * (factor + tiny)) + flushed, 1), lifted

    ones = jnp.ones_like(factors[0])
    _, (filtered, scales) = lax.scan(forward, ones, factors)
    _, lifted = lax.scan(backward, ones, (factors, scales, real), reverse=True)
    lifted = jnp.where(real, lifted, 0)
    error = flushed * (length + lifted.sum(layout.labels, keepdims=True).sum(0))
    marginals = filtered * (lifted * (1 / scales))
    # Rounding up lends a dead end a little mass; anything within the bound is that.
    marginals = layout.outward(jnp.where(marginals <= error, 0, marginals))
    steps = jnp.where(jnp.arange(length) > 0, peak, 0)[:, None, None]
    log_normalisers = layout.outward(jnp.where(real, peaks + steps - jnp.log(scales), 0))[..., 0]
    trusted = error.ravel() <= limits.eps / 8
    return Messages(filtered, lifted * factors, matrix, marginals, log_normalisers, trusted)


def filtered_by_row(messages: Messages) -> Float[Array, "B L K"]:
    return Layout.of(messages.marginals.shape).outward(messages.filtered)


def transition_counts(messages: Messages, weights: Float[Array, "B #L"]) -> Float[Array, "K K"]:
    """Expected transition counts, each weighted as the position that it leads into."""
    layout = Layout.of(messages.marginals.shape)
    ahead = (messages.ahead * layout.inward(weights[..., None]))[1:]
    # With the batch last, one product for all positions would first transpose both sides.
    pattern = "tib,tjb->tij" if layout.batch_last else "tbi,tbj->ij"
    counts = jnp.einsum(pattern, messages.filtered[:-1], ahead, precision=PRECISION)
    return (counts.sum(0) if layout.batch_last else counts) * messages.matrix
