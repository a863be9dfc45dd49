"""Sums over all label paths beyond log Z: in any semiring, and under a chain's distribution."""

from __future__ import annotations

from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
from jax import lax

from hucrf.chain import logspace, schedules, semirings
from hucrf.chain.potentials import Chain, Potentials, finite_or_zero, fold

if TYPE_CHECKING:
    from jaxtyping import Array, ArrayLike, Float, Shaped

    from hucrf.chain.schedules import Schedule


def total(
    chain: Chain, semiring: semirings.Semiring, schedule: Schedule = "auto"
) -> Shaped[Array, "C B"]:
    """Run the forward algorithm in a semiring of your own.

    Args:
        chain: B chains of length L over K labels.
        semiring: Says what a path is worth, and how paths add up.
        schedule: "auto", "sequential" or "associative".

    Returns:
        The semiring's sum over all label paths of each row, [C, B].

    Examples:
        >>> class Counting:
        ...     def lift(self, scores): return (scores > -jnp.inf).astype(int)[None]
        ...     def times(self, left, right): return left * right
        ...     def sum(self, element, axis): return element.sum(axis)
        >>> total(Chain(jnp.zeros((1, 4, 3)), jnp.zeros((3, 3))), Counting()).tolist()
        [[81]]
    """
    potentials = fold(chain)
    schedule = schedules.choose(schedule, potentials.unary.shape, jax.default_backend())
    return schedules.total(semirings.Unscaled(semiring), potentials, schedule)


@jax.jit
def expectation(
    chain: Chain,
    emissions: Float[ArrayLike, "B L K"],
    transitions: Float[ArrayLike, "K K"] | Float[ArrayLike, "B L-1 K K"] | None = None,
) -> Float[Array, " B"]:
    """Compute the mean of a value that adds up along a path, such as a cost or a count.

    Args:
        chain: B chains of length L over K labels.
        emissions: What each label adds at each position, [B, L, K].
        transitions: What each pair of neighbouring labels adds, in either shape of a chain's.

    Returns:
        Each row's expected total, [B]. A row with no legal path has 0.
    """
    if transitions is None:
        transitions = jnp.zeros(jnp.shape(chain.transitions))
    return _log_partition_and_mean(fold(chain), _like(chain, Chain(emissions, transitions)))[1]


@jax.jit
def cross_entropy(chain: Chain, other: Chain) -> Float[Array, " B"]:
    """Compute the mean of -log q(y), for paths y drawn from p.

    Args:
        chain: p, as B chains of length L over K labels.
        other: q, of the same shape. It is read with the `lengths` of p.

    Returns:
        Nats, [B]: `inf` if q forbids a path that p allows, and 0 if p has no legal path.
    """
    p, q = fold(chain), _like(chain, other)
    log_z, mean_score = _log_partition_and_mean(p, q)
    nats = jnp.where(log_z == -jnp.inf, 0, finite_or_zero(logspace.log_partition(q)) - mean_score)
    return jnp.where(_allows_more(p, q), jnp.inf, nats)


@jax.jit
def kl_divergence(chain: Chain, other: Chain) -> Float[Array, " B"]:
    """Compute KL(p || q), the cross-entropy less the entropy of p.

    Args:
        chain: p, as B chains of length L over K labels.
        other: q, of the same shape. It is read with the `lengths` of p.

    Returns:
        Nats, [B]: `inf` if q forbids a path that p allows, and 0 if p has no legal path.
    """
    p, q = fold(chain), _like(chain, other)
    # The scores are subtracted before they are summed, so like chains lose no precision.
    differences = (finite_or_zero(a) - finite_or_zero(b) for a, b in zip(p[:2], q[:2], strict=True))
    log_z, mean_difference = _log_partition_and_mean(p, Potentials(*differences, p.mask))  # type: ignore[call-arg]
    log_ratio = finite_or_zero(logspace.log_partition(q)) - finite_or_zero(log_z)
    nats = jnp.where(log_z == -jnp.inf, 0, mean_difference + log_ratio)
    nats -= lax.stop_gradient(jnp.minimum(nats, 0))  # Rounding can leave it just below 0.
    return jnp.where(_allows_more(p, q), jnp.inf, nats)


def _like(chain: Chain, other: Chain) -> Potentials:
    if (shape := jnp.shape(other.emissions)) != (wanted := jnp.shape(chain.emissions)):
        raise ValueError(f"emissions must have the chain's shape {wanted}, got {shape}")
    return fold(other._replace(lengths=chain.lengths))


def _log_partition_and_mean(potentials: Potentials, values: Potentials) -> tuple[Array, Array]:
    """The derivative of log Z in the direction of some values is their expectation."""
    shape = jnp.broadcast_shapes(potentials.pairwise.shape, values.pairwise.shape)
    scores = potentials.unary, jnp.broadcast_to(potentials.pairwise, shape)
    direction = values.unary, jnp.broadcast_to(values.pairwise, shape)
    log_z, mean = jax.jvp(
        lambda unary, pairwise: logspace.log_partition(Potentials(unary, pairwise, values.mask)),
        scores,
        tuple(finite_or_zero(part).astype(potentials.unary.dtype) for part in direction),
    )
    return log_z, jnp.where(log_z == -jnp.inf, 0, mean)


def _allows_more(p: Potentials, q: Potentials) -> Array:
    """Whether p has a path with a part that q forbids. Probabilities could underflow to 0."""
    unary, pairwise = (
        jnp.where(ours == -jnp.inf, -jnp.inf, theirs == -jnp.inf)
        for ours, theirs in zip(p[:2], q[:2], strict=True)
    )
    return schedules.total(semirings.Max(), Potentials(unary, pairwise, p.mask))[0] > 0
