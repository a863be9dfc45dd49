"""The training set as arrays, and the batches drawn from it."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.models.model import inputs_of
from hucrf.text import packing

if TYPE_CHECKING:
    from jaxtyping import ArrayLike, Bool, Float, Int

    from hucrf.features.featurizer import Encoded, Featurizer
    from hucrf.hosts import Sharding
    from hucrf.models.architecture import Architecture, Inputs
    from hucrf.training.lattices import Lattices


class Batch(NamedTuple):
    """R packed rows of length L, each of which holds several queries with gaps between them.

    Attributes:
        inputs: The features that the scorer reads.
        allowed: The lattice of labels that each position may take, [R, L, K].
        weights: Each query's weight in the loss, at its tokens and the gap after them, [R, L].
        hinges: The weights of the retrospective hinge loss, laid out in the same way.
        targets: A teacher's probability of each label, to be learnt in place of the lattice.
    """

    inputs: Inputs
    allowed: Bool[ArrayLike, "R L K"]
    weights: Float[ArrayLike, "R L"]
    hinges: Float[ArrayLike, "R L"] | None = None
    targets: Float[ArrayLike, "R L K"] | None = None


class Layout(NamedTuple):
    """The least width of a row, and whether each example has one to itself."""

    least_width: int
    alone: bool

    @classmethod
    def of(cls, architecture: Architecture) -> Layout:
        # A transformer pays in full for the spare end of each row, so it gets fewer, wider ones.
        if architecture.is_pretrained:
            return cls(64, False)
        return cls(8, True) if architecture.one_query_a_row else PACKED


PACKED = Layout(32, False)


class BatchPlan(NamedTuple):
    """The rows of a placement that make one batch, before any array is gathered for it.

    `without_gazetteers` marks the examples that this epoch shows with no gazetteer features.
    """

    placement: packing.Placement
    first: int
    rows: int
    without_gazetteers: Bool[np.ndarray, " N"] | None
    shard: int | None = None


@dataclasses.dataclass(frozen=True, eq=False)
class Examples:
    """Encoded queries with their lattices.

    Attributes:
        weights: What each example counts for in the loss.
        visits: How often an epoch shows each example; a fraction is a probability.
        gazetteer_dropout: The probability that an epoch shows one without gazetteer features.
        hinges: The weight of each example's retrospective hinge, if the objective has one.
        targets: A teacher's marginals for each token, and in the last row for a gap.
    """

    encoded: Encoded
    lattices: Lattices
    weights: Float[np.ndarray, " N"]
    visits: Float[np.ndarray, " N"]
    gazetteer_dropout: Float[np.ndarray, " N"] | float = 0.0
    hinges: Float[np.ndarray, " N"] | None = None
    targets: Float[np.ndarray, "T+1 K"] | None = None

    @classmethod
    def of(cls, featurizer: Featurizer, lattices: Lattices, weights: ArrayLike) -> Examples:
        """Encode the queries of some lattices, as examples that an epoch visits once each."""
        weights = np.asarray(weights, np.float32)
        return cls(featurizer.encode(lattices.tokens), lattices, weights, np.ones(len(weights)))

    @property
    def partial(self) -> bool:
        """Whether any token has a choice of labels."""
        shown = (self.visits > 0).repeat(self.lengths)
        return bool((self.lattices.ids >= self.lattices.sets.shape[1]).any(where=shown))

    @property
    def lengths(self) -> Int[np.ndarray, " N"]:
        return np.diff(self.lattices.tokens.bounds)

    @property
    def room(self) -> Int[np.ndarray, " N"]:
        return self.encoded.room(self.lattices.tokens.bounds)

    def plan(
        self, positions: int, rng: np.random.Generator | None, layout: Layout = PACKED
    ) -> list[BatchPlan]:
        """Plan one epoch's batches, of about `positions` each. See the function `plan`."""
        room = self.room
        return plan(room, self.visits, self.gazetteer_dropout, positions, rng, room, layout)

    def rows(self, planned: BatchPlan) -> packing.Rows:
        """Return the token and the example at each position of a planned batch."""
        placement, first, rows, *_ = planned
        return packing.fill(placement, self.lattices.tokens.bounds, first, rows)

    def batches(self, plans: list[BatchPlan], sharding: Sharding | None = None) -> Iterator[Batch]:
        """Gather the arrays of each planned batch; with `sharding`, only this host's rows."""
        gap = self.lattices.sets.shape[1] - 1
        for planned in plans:
            first, count = sharding.share(planned.rows) if sharding else (0, planned.rows)
            real = min(max(planned.rows - first, 0), count)
            rows = self.rows(planned._replace(first=planned.first + first, rows=real))
            if real < count:
                padding = ((0, count - real), (0, 0))
                rows = packing.Rows(*(np.pad(part, padding, constant_values=-1) for part in rows))
            inputs = inputs_of(self.encoded, rows, first)
            if planned.without_gazetteers is not None and inputs.flags is not None:
                shown = ~planned.without_gazetteers[rows.owners, None]
                inputs = inputs._replace(flags=inputs.flags * shown)
            ids = np.where(rows.tokens >= 0, self.lattices.ids[rows.tokens], gap)
            weights, hinges = (
                None if each is None else np.where(rows.owners >= 0, each[rows.owners], 0)
                for each in (self.weights, self.hinges)
            )
            targets = None if self.targets is None else self.targets[rows.tokens]
            yield Batch(inputs, self.lattices.sets.take(ids, 0), weights, hinges, targets)  # type: ignore[arg-type]


def plan(
    lengths: Int[np.ndarray, " N"],
    visits: Float[np.ndarray, " N"],
    gazetteer_dropout: Float[np.ndarray, " N"] | float,
    positions: int,
    rng: np.random.Generator | None,
    all_lengths: Int[np.ndarray, " M"],
    layout: Layout = PACKED,
) -> list[BatchPlan]:
    """Plan one epoch: choose its examples, pack them into rows, and cut the rows into batches.

    Packing several queries into a row saves computing on padding.

    Args:
        lengths: The room that each example takes in a row, [N].
        visits: How often to show each example, [N]. A fraction is rounded up or down at random.
        gazetteer_dropout: The probability of hiding an example's gazetteer features, [N] or one.
        positions: Roughly how many positions a batch holds, gaps included.
        rng: Shuffles the examples. With None, each example that has any visits appears once, with
            no shuffling and no dropout.
        all_lengths: The lengths in the whole training set, [M]. They set the row widths, so that
            all shards share their compiled programs.
        layout: How rows are filled.

    Returns:
        The plan of each batch.
    """
    order, without_gazetteers = ((lengths > 0) & (visits > 0)).nonzero()[0], None
    if rng is not None:
        order = rng.permutation(order.repeat((visits[order] + rng.random(len(order))).astype(int)))
        if np.any(gazetteer_dropout):
            without_gazetteers = rng.random(len(lengths)) < gazetteer_dropout
    plans, shorter = [], 0
    for width in _widths(all_lengths, layout.least_width):
        queries = order[(lengths[order] > shorter) & (lengths[order] <= width - 2)]
        placement = packing.place(queries, lengths[queries], width, layout.alone)
        rows = max(1, round(positions / width))
        firsts = range(0, placement.rows, rows)
        plans += [BatchPlan(placement, first, rows, without_gazetteers) for first in firsts]
        shorter = width - 2
    return plans if rng is None else [plans[n] for n in rng.permutation(len(plans))]


def _widths(lengths: Int[np.ndarray, " N"], least: int) -> list[int]:
    """Choose one row width, or two if a few long examples would widen the rows of all the rest."""
    usual, longest = _width_for(int(np.quantile(lengths, 0.99))), _width_for(int(lengths.max()))
    return [max(longest, least)] if longest <= max(2 * usual, 96) else [max(usual, least), longest]


def _width_for(length: int) -> int:
    """Room for a gap at both ends, rounded up to a multiple of 8."""
    return 8 * math.ceil((length + 2) / 8)
