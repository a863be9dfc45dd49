"""Scaled forward-backward in probability space, with a bound on its own underflow error.

Each step is one matrix product, which saves the K x K exponentials of a step in log space. The risk
is that a label's probability underflows to zero and later turns out to matter.

The forward pass loses at most a small multiple of the smallest float at each position, and the
effect on Z is that loss times the backward message there. The backward pass rounds up wherever it
could underflow, so it gives an upper bound on the effect. A row is trusted when that bound is below
the rounding error.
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
    """What forward-backward computes. `filtered` and `ahead` are in the order of a `Layout`.

    Attributes:
        filtered: The forward messages, normalised to sum to one.
        ahead: The scaled backward messages, times their own positions' unary factors.
        matrix: The exponentiated transition scores, divided by the largest of them.
        marginals: The posterior probability of each label at each position.
        log_normalisers: Each position's term of log Z.
        trusted: Whether each row's underflow error is negligible.
    """

    filtered: Float[Array, "L B K"] | Float[Array, "L K B"]
    ahead: Float[Array, "L B K"] | Float[Array, "L K B"]  # backward message times own factor
    matrix: Float[Array, "K K"]
    marginals: Float[Array, "B L K"]
    log_normalisers: Float[Array, "B L"]
    trusted: Bool[Array, " B"]


def forward_backward(potentials: Potentials) -> Messages:
    """Run the forward and backward passes, normalising the forward message at each step.

    Args:
        potentials: The scores of B chains that share one transition matrix, [K, K].

    Returns:
        The messages and marginals. A row that is not `trusted` must be redone in log space.
    """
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
        # The cap prevents overflow. A row that reaches it is far from being trusted anyway.
        lifted = jnp.minimum(message * scale, 1e-4 / tiny)
        return jnp.where(is_real, back(lifted * (factor + tiny)) + flushed, 1), lifted

    ones = jnp.ones_like(factors[0])
    _, (filtered, scales) = lax.scan(forward, ones, factors)
    _, lifted = lax.scan(backward, ones, (factors, scales, real), reverse=True)
    lifted = jnp.where(real, lifted, 0)
    error = flushed * (length + lifted.sum(layout.labels, keepdims=True).sum(0))
    marginals = filtered * (lifted * (1 / scales))
    # Rounding up gives impossible labels a tiny mass, so zero all that is within the bound.
    marginals = layout.outward(jnp.where(marginals <= error, 0, marginals))
    steps = jnp.where(jnp.arange(length) > 0, peak, 0)[:, None, None]
    log_normalisers = layout.outward(jnp.where(real, peaks + steps - jnp.log(scales), 0))[..., 0]
    trusted = error.ravel() <= limits.eps / 8
    return Messages(filtered, lifted * factors, matrix, marginals, log_normalisers, trusted)


def filtered_by_row(messages: Messages) -> Float[Array, "B L K"]:
    """Return the normalised forward messages with the batch first, [B, L, K]."""
    return Layout.of(messages.marginals.shape).outward(messages.filtered)


def transition_counts(messages: Messages, weights: Float[Array, "B #L"]) -> Float[Array, "K K"]:
    """Sum the pairwise marginals over all rows and positions, with weights.

    The sum is taken as a matrix product, which saves building the [B, L - 1, K, K] marginals.

    Args:
        messages: The result of `forward_backward`.
        weights: A weight for each position, [B, L], or for each row, [B, 1]. A transition has the
            weight of the position that it leads into.

    Returns:
        The expected number of transitions from each label to each label, [K, K].
    """
    layout = Layout.of(messages.marginals.shape)
    ahead = (messages.ahead * layout.inward(weights[..., None]))[1:]
    # With the batch last, one product for all positions would first transpose both sides.
    pattern = "tib,tjb->tij" if layout.batch_last else "tbi,tbj->ij"
    counts = jnp.einsum(pattern, messages.filtered[:-1], ahead, precision=PRECISION)
    return (counts.sum(0) if layout.batch_last else counts) * messages.matrix
