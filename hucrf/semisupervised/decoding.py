"""Label raw queries for self-training: steps I to III of Celikyilmaz et al. (2013), section 4.2.

The CRF's marginals are smoothed, interpolated with their smoothed form, and decoded by Viterbi. In
shapes, T counts tokens, N queries, K labels and V types of token.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import jax.numpy as jnp
import numpy as np

from hucrf import devices
from hucrf.chain import decoding
from hucrf.chain.potentials import Potentials
from hucrf.config.settings import RoundSettings
from hucrf.tagger import posteriors, scoring

if TYPE_CHECKING:
    from jaxtyping import Array, Bool, Float, Int

    from hucrf.data.labels import LabelSet
    from hucrf.features.featurizer import Encoded
    from hucrf.models.model import Model
    from hucrf.training.examples import Examples

_QUERIES_AT_ONCE, _WIDEST_TRANSITIONS = 50_000, 8.0


class Smoother(NamedTuple):
    """A way of sharing label probabilities between similar tokens.

    Attributes:
        types: Each token's type, such as its word or its trigram, [T].
        smooth: Takes each type's mean marginals, [V, K]. It returns a function from a slice of the
            queries to the smoothed marginals of their tokens.
        by_slot: Take only the slot type from the smoother, and leave B or I to the CRF.
    """

    types: Int[np.ndarray, " T"]
    smooth: Callable[[Float[np.ndarray, "V K"]], Callable[[slice], Float[np.ndarray, "tokens K"]]]
    by_slot: bool = False


class Decoded(NamedTuple):
    """The decoded label of each token, [T], and the CRF's probability of each query's path, [N].

    Only the retrospective objective reads the probabilities. Otherwise they are left at 0, which
    saves two passes over the queries.
    """

    path: Int[np.ndarray, " T"]
    probabilities: Float[np.ndarray, " N"]


class _Part(NamedTuple):
    queries: slice
    tokens: slice
    encoded: Encoded
    bounds: Int[np.ndarray, " N+1"]
    allowed: Bool[np.ndarray, "T K"]


def decode(
    model: Model, examples: Examples, smoother: Smoother | None, config: RoundSettings
) -> Decoded:
    """Find each example's best label path within its lattice.

    Queries are processed in chunks, which saves holding the marginals of all tokens at once.

    Args:
        model: The current CRF.
        examples: The labelled and the raw queries.
        smoother: Its marginals are mixed with the CRF's before decoding (Eq. 6). With None, the
            CRF's own Viterbi path is taken.
        config: `mix` is π of Eq. 6, and `transitions` weights the CRF's transition scores.

    Returns:
        The paths and their probabilities.
    """
    labels = model.architecture.labels
    look_up = smoother.smooth(_type_means(model, examples, smoother.types)) if smoother else None
    found = []
    for part in _parts(examples):
        marginals, path, _ = posteriors.beliefs(model, part.encoded, part.bounds, part.allowed)
        if smoother and look_up:
            smoothed = look_up(part.queries)
            if smoother.by_slot:
                smoothed = _split_as(marginals, smoothed, labels)
            marginals = config.mix * marginals + (1 - config.mix) * smoothed
            scores = np.where(part.allowed, np.log(marginals + 1e-12), -np.inf)
            path = _viterbi(model, scores, part.bounds, config.transitions)
        probabilities = np.zeros(len(part.bounds) - 1)
        if config.retrospective:
            alone = np.eye(labels.states, dtype=bool)[path]
            inside = posteriors.beliefs(model, part.encoded, part.bounds, alone).log_partitions
            free = posteriors.beliefs(model, part.encoded, part.bounds).log_partitions
            probabilities = np.exp(np.minimum(inside - free, 0))
        found.append((path, probabilities))
    return Decoded(*map(np.concatenate, zip(*found, strict=True)))


def _parts(examples: Examples) -> Iterator[_Part]:
    bounds, lattices = examples.lattices.tokens.bounds, examples.lattices
    for first in range(0, len(bounds) - 1, _QUERIES_AT_ONCE):
        edges = bounds[first : first + _QUERIES_AT_ONCE + 1]
        tokens = slice(edges[0], edges[-1])
        queries = slice(first, first + len(edges) - 1)
        encoded = examples.encoded.part(edges[0], edges[-1])
        allowed = lattices.sets[lattices.ids[tokens]]
        yield _Part(queries, tokens, encoded, edges - edges[0], allowed)


def _type_means(
    model: Model, examples: Examples, types: Int[np.ndarray, " T"]
) -> Float[np.ndarray, "V K"]:
    """Average the CRF's marginals over the tokens of each type, [V, K]."""
    import scipy.sparse  # slow to load, and only a smoother needs it

    sums = np.zeros((types.max() + 1, model.architecture.labels.states), np.float32)
    for part in _parts(examples):
        marginals = posteriors.beliefs(model, part.encoded, part.bounds, part.allowed).marginals
        used, places = np.unique(types[part.tokens], return_inverse=True)
        cells = np.ones(len(places), np.float32), (places, np.arange(len(places)))
        sums[used] += scipy.sparse.csr_array(cells) @ marginals
    return sums / np.maximum(sums.sum(1, keepdims=True), 1e-12)


def _split_as(
    marginals: Float[np.ndarray, "T K"], smoothed: Float[np.ndarray, "T K"], labels: LabelSet
) -> Float[np.ndarray, "T K"]:
    """Divide each slot type's smoothed probability between B and I in the CRF's proportions."""
    same = (labels.type_of[:, None] == labels.type_of).astype(np.float32)
    shares = marginals + np.float32(1e-12) * (np.arange(labels.states) != labels.gap)
    return smoothed @ same * shares / np.maximum(shares @ same, 1e-30)


def _viterbi(
    model: Model, scores: Float[np.ndarray, "T K"], bounds: Int[np.ndarray, " N+1"], weight: float
) -> Int[np.ndarray, " T"]:
    """Decode the tokens' log marginals, with the CRF's transition scores times `weight`."""
    labels = model.architecture.labels
    # Cap their range: a perceptron's scores have an arbitrary scale, and could swamp the rest.
    learnt = model.params["transitions"]
    scale = weight * _WIDEST_TRANSITIONS / max(float(np.ptp(learnt)), _WIDEST_TRANSITIONS)
    steps = np.where(labels.legal, learnt * np.float32(scale), -np.inf)
    gap = np.where(np.arange(labels.states) == labels.gap, 0, -np.inf)
    scores, path = np.vstack([scores, gap], dtype=np.float32), np.zeros(len(scores) + 1, np.int32)
    for rows in scoring.pack(bounds, False):
        path[rows.tokens] = _best_path(scores[rows.tokens], steps)
    return path[:-1]


@devices.program(one_thread=True)
def _best_path(unary: Float[Array, "R L K"], steps: Float[Array, "K K"]) -> Int[Array, "R L"]:
    return decoding.best_path(Potentials(unary, steps, jnp.ones(unary.shape[:2], bool)))
