"""Semirings: each turns the one forward recursion into a different question.

An element is an array whose first axis holds its components. In our own semirings component 0 is a
log score, which lets a schedule rescale them all in the same way.
"""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Protocol

import jax.numpy as jnp
from jax import lax

from hucrf.chain.potentials import finite_or_zero

if TYPE_CHECKING:
    from jaxtyping import Array, Float, Shaped


class Semiring(Protocol):
    """What `total` needs. An element is an array of any dtype, with C components on axis 0."""

    def lift(self, scores: Float[Array, "*shape"]) -> Shaped[Array, "C *shape"]:
        """Turn scores into elements.

        0 must give the semiring's one and `-inf` its zero. Scores may be added before they are
        lifted, so `lift(a + b)` must equal `times(lift(a), lift(b))`.
        """
        ...

    def times(
        self, left: Shaped[Array, "C *shape"], right: Shaped[Array, "C *shape"]
    ) -> Shaped[Array, "C *shape"]:
        """Join an earlier part of a path to a later one. The two shapes broadcast."""
        ...

    def sum(self, element: Shaped[Array, "C *shape"], axis: int) -> Shaped[Array, "C *reduced"]:
        """Add up the alternative paths along `axis`, which is negative."""
        ...


def log_normalise(
    scores: Float[Array, "*shape"], axis: int
) -> tuple[Float[Array, "*shape"], Float[Array, "*reduced"]]:
    """Return log-softmax and log-sum-exp along `axis`, safely.

    A slice that is all `-inf` gives no NaN, either in the values or in their gradients.
    """
    peak = lax.stop_gradient(finite_or_zero(scores.max(axis, keepdims=True)))
    total = jnp.exp(scores - peak).sum(axis, keepdims=True)
    log_total = jnp.log(jnp.where(total == 0, 1, total))
    result = jnp.where(total == 0, -jnp.inf, log_total + peak)
    return scores - peak - log_total, result.squeeze(axis)


@dataclasses.dataclass(frozen=True)
class Log:
    """The log semiring, whose total is log Z. The gradient of the total holds the marginals."""

    def lift(self, scores: Float[Array, "*shape"]) -> Float[Array, "C *shape"]:
        """Turn log scores into elements of the semiring."""
        return scores[None]

    def scale(
        self, element: Float[Array, "C *shape"], scores: Float[Array, "*shape"]
    ) -> Float[Array, "C *shape"]:
        """Compute `times(element, lift(scores))` without the cost of a general product."""
        return element + scores

    def times(
        self, left: Float[Array, "C *shape"], right: Float[Array, "C *shape"]
    ) -> Float[Array, "C *shape"]:
        """The semiring product, which joins two parts of a path."""
        return left + right

    def sum(self, element: Float[Array, "C *shape"], axis: int) -> Float[Array, "C *reduced"]:
        """The semiring sum over alternative paths along `axis`, which must be negative."""
        return log_normalise(element, axis)[1]

    def peak(self, element: Float[Array, "C *shape"], axes: tuple[int, ...]) -> Array:
        """The largest score along `axes`, which a schedule takes out to keep float32 precise."""
        return lax.stop_gradient(finite_or_zero(element[0].max(axes, keepdims=True)))


@dataclasses.dataclass(frozen=True)
class Max(Log):
    """The Viterbi semiring. The gradient of its total marks one best path, even in a tie."""

    def sum(self, element: Float[Array, "C *shape"], axis: int) -> Float[Array, "C *reduced"]:
        best = element.argmax(axis, keepdims=True)
        return jnp.take_along_axis(element, best, axis).squeeze(axis)


@dataclasses.dataclass(frozen=True)
class KBest(Log):
    """The k-best semiring: k scores, best first. The gradient of each score marks its path."""

    k: int

    def lift(self, scores: Float[Array, "*shape"]) -> Float[Array, "C *shape"]:
        return jnp.concatenate([scores[None], jnp.full((self.k - 1, *scores.shape), -jnp.inf)])

    def times(
        self, left: Float[Array, "C *shape"], right: Float[Array, "C *shape"]
    ) -> Float[Array, "C *shape"]:
        return self.sum(left[..., None] + jnp.moveaxis(right, 0, -1), -1)

    def sum(self, element: Float[Array, "C *shape"], axis: int) -> Float[Array, "C *reduced"]:
        candidates = jnp.moveaxis(element, (axis, 0), (-2, -1))
        best, _ = lax.top_k(lax.collapse(candidates, candidates.ndim - 2), self.k)
        return jnp.moveaxis(best, -1, 0)


@dataclasses.dataclass(frozen=True)
class Entropy(Log):
    """An element holds the log total of a set of paths, and the entropy within that set.

    Sums follow the chain rule of entropy. This avoids computing log Z minus the expected score, a
    difference of two large numbers that would lose precision.
    """

    def lift(self, scores: Float[Array, "*shape"]) -> Float[Array, "C *shape"]:
        return jnp.stack([scores, jnp.zeros_like(scores)])

    def scale(
        self, element: Float[Array, "C *shape"], scores: Float[Array, "*shape"]
    ) -> Float[Array, "C *shape"]:
        return element + self.lift(scores.reshape(_pad_shape(scores.shape, element.ndim - 1)))

    def sum(self, element: Float[Array, "C *shape"], axis: int) -> Float[Array, "C *reduced"]:
        log_share, log_total = log_normalise(element[0], axis)
        entropy = (jnp.exp(log_share) * (element[1] - finite_or_zero(log_share))).sum(axis)
        return jnp.stack([log_total, entropy])


@dataclasses.dataclass(frozen=True)
class Unscaled(Log):
    """A user's semiring. Its elements need not hold a log score, so nothing is taken out."""

    given: Semiring

    def lift(self, scores: Float[Array, "*shape"]) -> Shaped[Array, "C *shape"]:
        return self.given.lift(scores)

    def scale(
        self, element: Shaped[Array, "C *shape"], scores: Float[Array, "*shape"]
    ) -> Shaped[Array, "C *shape"]:
        aligned = scores.reshape(_pad_shape(scores.shape, element.ndim - 1))
        return self.times(element, self.lift(aligned))

    def times(
        self, left: Shaped[Array, "C *shape"], right: Shaped[Array, "C *shape"]
    ) -> Shaped[Array, "C *shape"]:
        return self.given.times(left, right)

    def sum(self, element: Shaped[Array, "C *shape"], axis: int) -> Shaped[Array, "C *reduced"]:
        return self.given.sum(element, axis)

    def peak(self, element: Shaped[Array, "C *shape"], axes: tuple[int, ...]) -> Array:
        return jnp.zeros(element[0].max(axes, keepdims=True).shape, jnp.float32)


def _pad_shape(shape: tuple[int, ...], rank: int) -> tuple[int, ...]:
    return (1,) * (rank - len(shape)) + shape
