"""The chain as callers give it, and the one form that every recursion reads."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import jax.numpy as jnp

if TYPE_CHECKING:
    from jaxtyping import Array, ArrayLike, Bool, Float, Int


class Chain(NamedTuple):
    """A batch of B linear chains of length L over K labels, given by their log potentials.

    A score of `-inf` forbids a label or a transition: its probability is exactly 0.

    Attributes:
        emissions: The score of each label at each position, [B, L, K].
        transitions: Entry `[i, j]` scores label `i` followed by `j`. Either one matrix for all
            positions, [K, K], or one for each pair of neighbours, [B, L - 1, K, K].
        start: A score added to the label at a row's first position, [K].
        end: A score added to the label at a row's last real position, [K].
        lengths: The length of each row, [B]. Later positions are padding, and are ignored.
        allowed: A lattice of the labels that each position may take, [B, L, K].
    """

    emissions: Float[ArrayLike, "B L K"]
    transitions: Float[ArrayLike, "K K"] | Float[ArrayLike, "B L-1 K K"]
    start: Float[ArrayLike, " K"] | None = None
    end: Float[ArrayLike, " K"] | None = None
    lengths: Int[ArrayLike, " B"] | None = None
    allowed: Bool[ArrayLike, "B L K"] | None = None


class Paths(NamedTuple):
    """What `viterbi` and `top_k` return.

    Attributes:
        paths: The label at each position. Padding and missing paths hold -1.
        scores: Each path's unnormalised score. Subtract `log_partition` for its log probability.
    """

    paths: Int[Array, "*batch L"]
    scores: Float[Array, "*batch"]


class Potentials(NamedTuple):
    """A chain with its start scores, end scores and lattice folded into the unary scores.

    `mask` is true at real positions and false in padding. L is at least 1.
    """

    unary: Float[Array, "B L K"]
    pairwise: Float[Array, "K K"] | Float[Array, "B L-1 K K"]
    mask: Bool[Array, "B L"]

    @property
    def shares_transitions(self) -> bool:
        return self.pairwise.ndim == 2

    def per_position(self) -> Potentials:
        """The same chain with a transition matrix for every pair of neighbours."""
        rows, length, labels = self.unary.shape
        shape = (rows, length - 1, labels, labels)
        return self._replace(pairwise=jnp.broadcast_to(self.pairwise, shape))


def fold(chain: Chain) -> Potentials:
    """Check a chain's shapes, and reduce it to potentials of at least float32 precision.

    Folding spares every recursion the special cases of the first and last positions. A chain of
    length 0 becomes one position of padding.
    """
    _check_shapes(chain)
    unary, pairwise = jnp.asarray(chain.emissions), jnp.asarray(chain.transitions)
    dtype = jnp.result_type(unary, pairwise, jnp.float32)
    unary, pairwise = unary.astype(dtype), pairwise.astype(dtype)
    rows, length, labels = unary.shape
    if length == 0:
        shared = jnp.zeros((labels, labels), dtype)
        return Potentials(jnp.zeros((rows, 1, labels), dtype), shared, jnp.zeros((rows, 1), bool))
    lengths = jnp.full(rows, length) if chain.lengths is None else jnp.asarray(chain.lengths)
    position, lengths = jnp.arange(length), jnp.minimum(lengths, length)[:, None]
    mask = position < lengths
    if chain.start is not None:
        unary += jnp.where((position == 0)[:, None], jnp.asarray(chain.start, dtype), 0)
    if chain.end is not None:
        unary += jnp.where((position == lengths - 1)[..., None], jnp.asarray(chain.end, dtype), 0)
    if chain.allowed is not None:
        unary = jnp.where(jnp.asarray(chain.allowed, bool), unary, -jnp.inf)
    if chain.lengths is not None:
        unary = jnp.where(mask[..., None], unary, 0)
        if pairwise.ndim == 4:
            pairwise = jnp.where(mask[:, 1:, None, None], pairwise, 0)
    return Potentials(unary, pairwise, mask)


def path_scores(potentials: Potentials, paths: Int[Array, "B L"]) -> Float[Array, "B L"]:
    """Score given paths, position by position.

    Args:
        potentials: The scores of B chains of length L over K labels.
        paths: One label path for each row, [B, L].

    Returns:
        The score of each label plus that of the transition into it, [B, L]. Padding scores 0, and a
        label outside 0 to K - 1 scores `-inf`.
    """
    unary, _, mask = potentials
    known = (paths >= 0) & (paths < unary.shape[-1])
    paths = jnp.where(known, paths, 0)
    steps = jnp.pad(transition_scores(potentials, paths[:, :-1], paths[:, 1:]), ((0, 0), (1, 0)))
    return jnp.where(mask, jnp.where(known, pick(unary, paths) + steps, -jnp.inf), 0)


def transition_scores(
    potentials: Potentials, before: Int[Array, "B L-1"], after: Int[Array, "B L-1"]
) -> Float[Array, "B L-1"]:
    """Look up the score of the transition from `before` to `after` at each step, [B, L - 1]."""
    if potentials.shares_transitions:
        return potentials.pairwise[before, after]
    rows, steps = jnp.indices(before.shape, sparse=True)
    return potentials.pairwise[rows, steps, before, after]


def pick(table: Float[Array, "B L K"], labels: Int[Array, "B L"]) -> Float[Array, "B L"]:
    """Return `table[b, t, labels[b, t]]` for every row b and position t."""
    return jnp.take_along_axis(table, labels[..., None], axis=-1, mode="clip")[..., 0]


def finite_or_zero(scores: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """Replace non-finite scores by 0, so that subtracting a maximum of `-inf` gives no NaN."""
    return jnp.where(jnp.isfinite(scores), scores, 0)


def _check_shapes(chain: Chain) -> None:
    shape = jnp.shape(chain.emissions)
    if len(shape) != 3 or shape[2] == 0:
        raise ValueError(f"emissions must be [batch, length, labels], got shape {shape}")
    rows, length, labels = shape
    expected: dict[str, list[tuple[Any, ...]]] = {
        "transitions": [(labels, labels), (rows, max(length - 1, 0), labels, labels)],
        "start": [(labels,)],
        "end": [(labels,)],
        "lengths": [(rows,)],
        "allowed": [shape],
    }
    for name, shapes in expected.items():
        value = getattr(chain, name)
        if value is not None and (found := jnp.asarray(value).shape) not in shapes:
            wanted = " or ".join(map(str, shapes))
            raise ValueError(f"{name} must have shape {wanted} for emissions {shape}, got {found}")
