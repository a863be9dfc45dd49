"""Training sets too large for memory, kept as shards on disk and read one at a time."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hucrf.features.featurizer import Featurizer
from hucrf.text.tokens import Tokens
from hucrf.training.examples import PACKED, Batch, BatchPlan, Examples, Layout, plan
from hucrf.training.lattices import Lattices

if TYPE_CHECKING:
    from jaxtyping import Float, Int

    from hucrf.hosts import Sharding


@dataclasses.dataclass(frozen=True, eq=False)
class Shard:
    """A file of examples. Only what is needed to plan an epoch stays in memory."""

    path: Path
    lengths: Int[np.ndarray, " N"]
    weights: Float[np.ndarray, " N"]
    gazetteer_dropout: float
    partial: bool

    @classmethod
    def write(
        cls,
        path: Path,
        found: Lattices,
        weights: np.ndarray,
        gazetteer_dropout: float,
        room: Int[np.ndarray, " N"] | None = None,
    ) -> Shard:
        """Save the tokens and lattices of some examples to `path`.

        Features are many times larger than tokens, so recomputing them on each read saves disk.
        """
        words = np.frombuffer(json.dumps(found.tokens.words).encode(), np.uint8)
        with path.open("wb") as stream:
            np.savez(stream, words, found.tokens.ids, found.tokens.bounds, found.ids, found.sets)
        partial = bool((found.ids >= found.sets.shape[1]).any())
        lengths = (np.diff(found.tokens.bounds) if room is None else room).astype(np.int32)
        return cls(path, lengths, weights, gazetteer_dropout, partial)

    def read(self, featurizer: Featurizer) -> Examples:
        """Load the shard and compute its features."""
        with np.load(self.path) as stored:
            words, ids, bounds, *lattice = stored.values()
        tokens = Tokens(json.loads(words.tobytes()), ids, ids[:0], ids[:0], bounds)
        return Examples.of(featurizer, Lattices(tokens, *lattice), self.weights)


@dataclasses.dataclass(frozen=True, eq=False)
class ShardedExamples:
    """A training set in shards, with the interface that the training loop uses on `Examples`.

    The examples in `held` stay in memory, and their batches are dealt out among all the shards.
    """

    held: Examples
    shards: list[Shard]
    featurizer: Featurizer

    @property
    def partial(self) -> bool:
        return self.held.partial or any(shard.partial for shard in self.shards)

    @functools.cached_property
    def lengths(self) -> Int[np.ndarray, " N"]:
        return np.concatenate([self.held.room, *(shard.lengths for shard in self.shards)])

    @functools.cached_property
    def visits(self) -> Float[np.ndarray, " N"]:
        return np.r_[self.held.visits, np.ones(len(self.lengths) - len(self.held.visits))]

    def plan(
        self, positions: int, rng: np.random.Generator, layout: Layout = PACKED
    ) -> list[BatchPlan]:
        """Plan one epoch: the shards in random order, with the batches shuffled within each.

        Finishing one shard before the next saves reading a file for every batch.
        """
        held, plans = self.held, []
        shared = positions, rng, self.lengths, layout
        own = plan(held.room, held.visits, held.gazetteer_dropout, *shared)
        for turn, number in enumerate(rng.permutation(len(self.shards)).tolist()):
            shard = self.shards[number]
            visits = np.ones(len(shard.lengths))
            of_shard = plan(shard.lengths, visits, shard.gazetteer_dropout, *shared)
            mixed = [planned._replace(shard=number) for planned in of_shard]
            mixed += own[turn :: len(self.shards)]
            plans += [mixed[place] for place in rng.permutation(len(mixed))]
        return plans

    def batches(self, plans: list[BatchPlan], sharding: Sharding | None = None) -> Iterator[Batch]:
        """Gather the planned batches. The last two shards that were read are cached."""
        for number, group in itertools.groupby(plans, lambda planned: planned.shard):
            source = self.held if number is None else self._read(number)
            yield from source.batches(list(group), sharding)

    @functools.cached_property
    def _read(self) -> Callable[[int], Examples]:
        shards, featurizer = self.shards, self.featurizer
        return functools.lru_cache(2)(lambda number: shards[number].read(featurizer))


AnyExamples = Examples | ShardedExamples  # what a stepwise trainer takes
