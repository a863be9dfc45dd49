"""The forward recursion in any semiring, step by step or as a tree of matrix products."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from hucrf.chain.potentials import Potentials

if TYPE_CHECKING:
    from jaxtyping import Array, Float

    from hucrf.chain.semirings import Log

Schedule = Literal["auto", "sequential", "associative"]

ASSOCIATIVE_MIN_LENGTH = 256
ASSOCIATIVE_MAX_BYTES = 2**30


class Forward(NamedTuple):
    """Forward messages, shifted to peak at zero, and the amount subtracted at each position.

    C is the number of components in an element of the semiring.
    """

    messages: Float[Array, "C B L K"]
    shifts: Float[Array, "B L"]


def choose(schedule: Schedule, shape: tuple[int, ...], platform: str) -> Schedule:
    """Turn "auto" into a schedule for scores of shape [B, L, K] on a JAX platform.

    The associative scan does K times the work of the sequential one, so it is chosen only for long
    chains on an accelerator, and only if it fits in memory.
    """
    if schedule not in ("auto", "sequential", "associative"):
        raise ValueError(
            f"schedule must be 'auto', 'sequential' or 'associative', got {schedule!r}"
        )
    if schedule != "auto":
        return schedule
    rows, length, labels = shape
    # About 2L matrix products, each of which keeps K^3 float32 terms for the backward pass.
    fits = 2 * rows * length * labels**3 * 4 <= ASSOCIATIVE_MAX_BYTES
    worthwhile = platform != "cpu" and length >= ASSOCIATIVE_MIN_LENGTH
    return "associative" if fits and worthwhile else "sequential"


def total(
    semiring: Log, potentials: Potentials, schedule: Schedule = "sequential"
) -> Float[Array, "C B"]:
    """Sum over all label paths of each row, in a semiring.

    Args:
        semiring: Decides what the sum means: log Z, the best score, the k best, or the entropy.
        potentials: The scores of B chains of length L over K labels.
        schedule: "sequential" or "associative".

    Returns:
        One semiring element for each row, [C, B].
    """
    run = associative if schedule == "associative" else sequential
    return finish(semiring, potentials, run(semiring, potentials))


def finish(semiring: Log, potentials: Potentials, forward: Forward) -> Float[Array, "C B"]:
    """Sum the last messages and add the shifts back, [C, B]. An empty row gets the identity."""
    result = semiring.sum(forward.messages[:, :, -1], -1)
    result = semiring.scale(result, forward.shifts.sum(1))
    empty = semiring.lift(jnp.zeros_like(potentials.unary[:, 0, 0]))
    return jnp.where(potentials.mask[:, 0], result, empty)


def sequential(semiring: Log, potentials: Potentials) -> Forward:
    """Run the forward recursion from left to right, in O(L K²) work for each row.

    In the log semiring, α_t(j) = unary_t(j) + logsumexp_i(α_{t-1}(i) + pairwise(i, j)). Padding
    passes the last real message on unchanged.
    """
    unary, pairwise, mask = potentials

    # Recomputing a step is cheaper than keeping its K x K terms for the backward pass.
    @jax.checkpoint
    def step(message: Array, inputs: tuple[Array, Array | None, Array]) -> tuple[Array, Forward]:
        scores, matrix, real = inputs
        paths = semiring.scale(message[..., None], pairwise if matrix is None else matrix)
        moved, shift = _rescale(semiring, semiring.scale(semiring.sum(paths, -2), scores), (-1,))
        message = jnp.where(real[:, None], moved, message)
        return message, Forward(message, jnp.where(real, shift, 0))

    first, shift = _rescale(semiring, semiring.lift(unary[:, 0]), (-1,))
    matrices = None if potentials.shares_transitions else pairwise.swapaxes(0, 1)
    _, rest = lax.scan(step, first, (unary[:, 1:].swapaxes(0, 1), matrices, mask[:, 1:].T))
    messages = jnp.concatenate([first[:, :, None], jnp.moveaxis(rest.messages, 0, 2)], 2)
    return Forward(messages, jnp.concatenate([shift[:, None], rest.shifts.T], 1))


def associative(semiring: Log, potentials: Potentials) -> Forward:
    """Compute the same messages as prefix products of K x K matrices, by a parallel scan.

    This takes O(L K³) work for each row, but only O(log L) steps that must follow one another.
    """
    unary, pairwise, mask = potentials.per_position()
    identity = jnp.where(jnp.eye(unary.shape[-1], dtype=bool), 0, -jnp.inf).astype(unary.dtype)
    # Every row of the first matrix is the first position's scores, so any row of a prefix
    # product is the forward message.
    matrices = jnp.pad(pairwise, ((0, 0), (1, 0), (0, 0), (0, 0))) + unary[:, :, None]
    matrices = jnp.where(mask[..., None, None], matrices, identity)

    def multiply(left: tuple[Array, Array], right: tuple[Array, Array]) -> tuple[Array, Array]:
        terms = semiring.times(left[0][..., None], right[0][..., None, :, :])
        product, shift = _rescale(semiring, semiring.sum(terms, -2), (-2, -1))
        return product, left[1] + right[1] + shift

    leaves, shifts = _rescale(semiring, semiring.lift(matrices), (-2, -1))
    products, offsets = lax.associative_scan(multiply, (leaves, shifts[None]), axis=2)
    return Forward(products[..., 0, :], jnp.diff(offsets[0], axis=1, prepend=0))


def _rescale(semiring: Log, element: Array, axes: tuple[int, ...]) -> tuple[Array, Array]:
    """Subtract the largest score, so that float32 stays precise along a long chain."""
    shift = semiring.peak(element, axes)
    return semiring.scale(element, -shift), shift.squeeze(axes)
