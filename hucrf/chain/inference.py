"""Inference in a linear-chain CRF: the partition function, marginals, decoding and sampling.

A label path y has the probability exp(score(y)) / Z, where the score adds up the path's emissions
and transitions, and Z sums exp(score) over all paths (Wang et al. 2009, Eq. 1).

Several functions take a `schedule`. "sequential" scans the positions in order. "associative"
multiplies their matrices as a tree, which does K times the work in logarithmic depth. "auto" picks
the tree only for long chains on an accelerator.
"""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
from jax import lax

from hucrf.chain import decoding, guarded, logspace, schedules, semirings
from hucrf.chain.potentials import Chain, Paths, Potentials, fold, path_scores

if TYPE_CHECKING:
    from jaxtyping import Array, ArrayLike, Bool, Float, Int, PRNGKeyArray

    from hucrf.chain.schedules import Schedule

_scheduled = functools.partial(jax.jit, static_argnames="schedule")


@_scheduled
def log_partition(chain: Chain, schedule: Schedule = "auto") -> Float[Array, " B"]:
    """Compute log Z by the forward algorithm. Its gradient holds the marginals.

    Args:
        chain: B chains of length L over K labels.
        schedule: "auto", "sequential" or "associative".

    Returns:
        log Z of each row, [B]. It is 0 for an empty row and `-inf` for a row with no legal path.
    """
    potentials = fold(chain)
    schedule = _resolve(schedule, potentials)
    if schedule == "sequential" and potentials.shares_transitions:
        return guarded.log_partition(potentials)
    return logspace.log_partition(potentials, schedule)


@_scheduled
def marginals(chain: Chain, schedule: Schedule = "auto") -> Float[Array, "B L K"]:
    """Compute the posterior probability of each label at each position, by forward-backward.

    Args:
        chain: B chains of length L over K labels.
        schedule: "auto", "sequential" or "associative".

    Returns:
        p(y_t = k), [B, L, K]. It is 0 in padding and in rows with no legal path.
    """
    potentials = fold(chain)
    schedule = _resolve(schedule, potentials)
    if schedule == "sequential" and potentials.shares_transitions:
        return guarded.marginals(potentials)[:, : _length(chain)]
    return logspace.marginals(potentials, schedule)[:, : _length(chain)]


@jax.jit
def pairwise_marginals(chain: Chain) -> Float[Array, "B L-1 K K"]:
    """Compute the posterior probability of each pair of neighbouring labels.

    Args:
        chain: B chains of length L over K labels.

    Returns:
        An array [B, L - 1, K, K] whose entry `[b, t, i, j]` is p(y_t = i, y_{t+1} = j) in row b.
    """
    return logspace.pairwise_marginals(fold(chain))


@_scheduled
def viterbi(chain: Chain, schedule: Schedule = "auto") -> Paths:
    """Find the most probable label path of each row.

    Args:
        chain: B chains of length L over K labels.
        schedule: "auto", "sequential" or "associative".

    Returns:
        The paths, [B, L], and their unnormalised scores, [B]. Padding holds -1. A row with no legal
        path holds -1 throughout and scores `-inf`.
    """
    potentials = fold(chain)
    if _resolve(schedule, potentials) == "sequential":
        paths = decoding.best_path(potentials)
    else:
        paths = logspace.best_paths(semirings.Max(), potentials, "associative")[0]
    scores = path_scores(potentials, paths).sum(1)
    return _existing(paths[:, : _length(chain)], scores, scores != -jnp.inf)


@functools.partial(jax.jit, static_argnames=("k", "schedule"))
def top_k(chain: Chain, k: int, schedule: Schedule = "sequential") -> Paths:
    """Find the `k` most probable label paths of each row, the best first.

    Args:
        chain: B chains of length L over K labels.
        k: How many paths to return, at least 1. Each value compiles a new program.
        schedule: "auto", "sequential" or "associative".

    Returns:
        The paths, [B, k, L], and their unnormalised scores, [B, k]. If a row has fewer than `k`
        legal paths, the missing ones hold -1 and score `-inf`.
    """
    if k < 1:
        raise ValueError(f"k must be at least 1, got {k}")
    potentials = fold(chain)
    paths = logspace.best_paths(semirings.KBest(k), potentials, _resolve(schedule, potentials))
    scores = jax.vmap(lambda path: path_scores(potentials, path).sum(1), out_axes=1)(paths)
    # An empty row has one path, the empty one.
    exists = (scores != -jnp.inf) & (potentials.mask[:, :1] | (jnp.arange(k) == 0))
    return _existing(paths.swapaxes(0, 1)[..., : _length(chain)], scores, exists)


@functools.partial(jax.jit, static_argnames="n")
def sample(chain: Chain, key: PRNGKeyArray, n: int) -> Int[Array, "n B L"]:
    """Draw exact, independent samples of label paths, by forward filtering and backward sampling.

    Args:
        chain: B chains of length L over K labels.
        key: A JAX random key.
        n: How many paths to draw for each row.

    Returns:
        The paths, [n, B, L], with -1 in padding and in rows with no legal path.
    """
    potentials = fold(chain)
    paths = decoding.sample_paths(potentials, key, n)
    legal = jax.vmap(lambda path: path_scores(potentials, path).sum(1) > -jnp.inf)(paths)
    return jnp.where(legal[..., None], paths, -1)[..., : _length(chain)]


@_scheduled
def entropy(chain: Chain, schedule: Schedule = "auto") -> Float[Array, " B"]:
    """Compute the entropy of each row's distribution over label paths.

    Args:
        chain: B chains of length L over K labels.
        schedule: "auto", "sequential" or "associative".

    Returns:
        The entropies in nats, [B]. A row with no legal path has 0.
    """
    potentials = fold(chain)
    return schedules.total(semirings.Entropy(), potentials, _resolve(schedule, potentials))[1]


@_scheduled
def log_likelihood(
    chain: Chain,
    observed: Int[ArrayLike, "B L"] | Bool[ArrayLike, "B L K"],
    schedule: Schedule = "auto",
) -> Float[Array, " B"]:
    """Compute the log probability of a label path, or of all the paths in a lattice.

    For a lattice this is log Z of the lattice minus log Z of the whole chain, the objective of the
    partially observed CRF (Kim et al. 2015, section 2.1).

    Args:
        chain: B chains of length L over K labels.
        observed: Integer labels, [B, L], or a boolean lattice of the allowed labels, [B, L, K].
        schedule: "auto", "sequential" or "associative".

    Returns:
        The log probabilities, [B], with `-inf` where no legal path agrees with `observed`.
    """
    observed, shape = jnp.asarray(observed), jnp.shape(chain.emissions)
    if observed.shape == shape and observed.dtype == bool:
        allowed = observed if chain.allowed is None else observed & jnp.asarray(chain.allowed, bool)
        inside = log_partition(chain._replace(allowed=allowed), schedule)
    elif observed.shape == shape[:2] and jnp.issubdtype(observed.dtype, jnp.integer):
        labels = observed if shape[1] else jnp.zeros((shape[0], 1), observed.dtype)
        inside = path_scores(fold(chain), labels).sum(1)
    else:
        raise ValueError(
            f"observed must be integer labels {shape[:2]} or a boolean lattice {shape}, "
            f"got {observed.dtype} {observed.shape}"
        )
    impossible = inside == -jnp.inf
    result = jnp.where(impossible, 0, inside) - jnp.where(
        impossible, 0, log_partition(chain, schedule)
    )
    # Rounding can leave a certain event just above 0. Only the value is clipped.
    result -= lax.stop_gradient(jnp.maximum(result, 0))
    return jnp.where(impossible, -jnp.inf, result)


@functools.partial(jax.jit, static_argnames="max_width")
def span_probabilities(
    chain: Chain, begin: Int[ArrayLike, " S"], inside: Int[ArrayLike, " S"], max_width: int
) -> Float[Array, "B L max_width S"]:
    """Compute the probability of every span of every type, under BIO labels.

    A span of type `s` is the label `begin[s]`, then `inside[s]` any number of times, and then
    anything but `inside[s]`. The posterior is itself a Markov chain, so the single and pairwise
    marginals give all spans, and no span needs a forward pass of its own.

    Args:
        chain: B chains of length L over K labels.
        begin: The label that opens a span of each type, [S].
        inside: The label that continues a span of each type, [S].
        max_width: The length of the longest span to consider.

    Returns:
        An array [B, L, max_width, S] whose entry `[b, t, w, s]` is the probability that a span of
        type `s` covers exactly the positions `t` to `t + w`.
    """
    if max_width < 1:
        raise ValueError(f"max_width must be at least 1, got {max_width}")
    begin, inside, potentials = jnp.asarray(begin), jnp.asarray(inside), fold(chain)
    single = logspace.marginals(potentials)
    pairs = jnp.pad(logspace.pairwise_marginals(potentials), ((0, 0), (0, 1), (0, 0), (0, 0)))
    # p(inside[s] next | inside[s] here); the floor keeps the derivative of the ratio finite.
    stay = pairs[..., inside, inside] / jnp.maximum(single[..., inside], 1e-18)
    reaching, result = single[..., begin], []
    onward = pairs[..., begin, inside]
    for _ in range(max_width):
        result.append(jnp.maximum(reaching - onward, 0))
        stay = jnp.pad(stay[:, 1:], ((0, 0), (0, 1), (0, 0)))
        reaching, onward = onward, onward * stay
    return jnp.stack(result, 2)[:, : _length(chain)]


def _resolve(schedule: Schedule, potentials: Potentials) -> Schedule:
    return schedules.choose(schedule, potentials.unary.shape, jax.default_backend())


def _length(chain: Chain) -> int:
    return jnp.shape(chain.emissions)[1]


def _existing(paths: Array, scores: Array, exists: Array) -> Paths:
    return Paths(jnp.where(exists[..., None], paths, -1), jnp.where(exists, scores, -jnp.inf))
