"""Fast forward-backward that falls back on log space when underflow may have spoilt it.

`scaled` is fast and reports whether its result can be trusted; `logspace` is slower and always
right. A custom gradient reuses the forward-backward messages, which saves differentiating through
the scan. Both functions need one transition matrix shared by all positions.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeVar

import jax
from jax import lax

from hucrf.chain import logspace, scaled
from hucrf.chain.potentials import Potentials

if TYPE_CHECKING:
    from collections.abc import Callable

    from jaxtyping import Array, Float

Result = TypeVar("Result")


def log_partition(potentials: Potentials) -> Float[Array, " B"]:
    """Return log Z of each row, [B]. Its gradient is the expected label and transition counts."""
    return _log_partition(potentials, scaled.forward_backward(lax.stop_gradient(potentials)))


def marginals(potentials: Potentials) -> Float[Array, "B L K"]:
    """Return the posterior probability of each label at each position, [B, L, K]."""
    messages = scaled.forward_backward(lax.stop_gradient(potentials))
    return _guard(lambda found: found.marginals, logspace.marginals, messages, potentials)


@jax.custom_vjp
def _log_partition(potentials: Potentials, messages: scaled.Messages) -> Float[Array, " B"]:
    return _keep_messages(potentials, messages)[0]


def _keep_messages(potentials: Potentials, messages: scaled.Messages) -> tuple[Array, Any]:
    """The forward rule of the custom gradient: log Z, and what `_pull_back` will need."""

    def fast(found: scaled.Messages) -> Array:
        return found.log_normalisers.sum(1)

    return _guard(fast, logspace.log_partition, messages, potentials), (potentials, messages)


def _pull_back(kept: tuple[Potentials, scaled.Messages], weights: Array) -> tuple[Any, None]:
    """The backward rule: the expected counts, with each row's scaled by its cotangent."""

    def fast(found: scaled.Messages, rows: Array) -> tuple[Array, Array]:
        return found.marginals * rows[:, None, None], scaled.transition_counts(found, rows[:, None])

    potentials, messages = kept
    unary, pairwise = _guard(fast, logspace.gradients, messages, potentials, weights)
    return Potentials(unary, pairwise, None), None  # type: ignore[arg-type]


_log_partition.defvjp(_keep_messages, _pull_back)


def _guard(
    fast: Callable[..., Result],
    exact: Callable[..., Result],
    messages: scaled.Messages,
    potentials: Potentials,
    *arguments: Array,
) -> Result:
    """Return `fast(messages)` if every row is trusted, and otherwise `exact(potentials)`.

    Both also receive `arguments`. Derivatives of the result always come from `exact`.
    """

    @jax.custom_jvp
    def answer(found: scaled.Messages, scores: Potentials, *rest: Array) -> Result:
        def redo(state: tuple[Array, Result]) -> tuple[Array, Result]:
            # The barrier stops the compiler from lifting the slow path out of the loop.
            needed, inputs = lax.optimization_barrier((state[0], (scores, *rest)))
            return needed & False, exact(*inputs)

        # A loop and not `cond`, which under `vmap` would always run both sides.
        start = (~found.trusted.all(), fast(found, *rest))
        return lax.while_loop(lambda state: state[0], redo, start)[1]

    answer.defjvp(lambda primals, tangents: jax.jvp(exact, primals[1:], tangents[1:]))
    return answer(messages, potentials, *arguments)
