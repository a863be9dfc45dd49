"""Inference over sequences of given scores, with no start or end weights, as in CRFsuite."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax.numpy as jnp
import numpy as np

from hucrf import devices
from hucrf.chain import decoding, packed
from hucrf.chain.potentials import Potentials
from hucrf.tagger import scoring
from hucrf.text import packing

if TYPE_CHECKING:
    from jaxtyping import Array, Float, Int


class Expected(NamedTuple):
    """The total log Z of all sequences, each item's marginals, and expected transition counts."""

    log_partition: float
    marginals: Float[np.ndarray, "T K"]
    transitions: Float[np.ndarray, "K K"]


class Chains:
    """N sequences of T items in all, packed into rows once so that no iteration repeats that.

    Its methods take each item's label scores, [T, K], and the transition scores `steps`, [K, K].
    """

    def __init__(self, bounds: Int[np.ndarray, " N+1"]) -> None:
        if np.diff(bounds).max(initial=0) > packing.MAX_TOKENS:
            raise ValueError(f"a sequence has over {packing.MAX_TOKENS} items; split it")
        self._places = [rows.tokens for rows in scoring.pack(bounds, False)]

    def expected(self, scores: Float[np.ndarray, "T K"], steps: np.ndarray) -> Expected:
        """Run forward-backward, which gives log Z and its gradients for both kinds of score."""
        scores = np.pad(scores, ((0, 1), (0, 0)))
        total, marginals, counts = 0.0, np.zeros_like(scores), np.zeros(steps.shape)
        for places in self._places:
            found = devices.exact_if_needed(_expect, scores[places], places >= 0, steps)
            shares, unary, pairs, _ = map(np.asarray, found)
            total, marginals[places] = total + shares.sum(dtype=float), unary[..., :-1]
            counts += pairs[:-1, :-1]
        return Expected(total, marginals[:-1], counts)

    def best(self, scores: Float[np.ndarray, "T K"], steps: np.ndarray) -> Int[np.ndarray, " T"]:
        """Return each item's label on the Viterbi path of its sequence, [T]."""
        scores, path = np.pad(scores, ((0, 1), (0, 0))), np.zeros(len(scores) + 1, int)
        for places in self._places:
            path[places] = _best(scores[places], places >= 0, steps)
        return path[:-1]


def _with_gaps(scores: Float[Array, "R L K"], real: Array, steps: Array) -> Potentials:
    """Add a gap label with transition scores of 0, so that packed sequences are independent."""
    real = real[..., None]
    unary = jnp.concatenate([jnp.where(real, scores, -jnp.inf), jnp.where(real, -jnp.inf, 0)], -1)
    return Potentials(unary, jnp.pad(steps, (0, 1)), jnp.ones(unary.shape[:2], bool))


@devices.program(one_thread=True, static_argnames="exact")
def _expect(scores: Array, real: Array, steps: Array, exact: bool) -> packed.Expectations:
    return packed.expectations(_with_gaps(scores, real, steps), jnp.ones(real.shape), exact)


@devices.program(one_thread=True)
def _best(scores: Array, real: Array, steps: Array) -> Int[Array, "R L"]:
    return decoding.best_path(_with_gaps(scores, real, steps))
