"""A query's category, even if no word of the query is in the category's name.

The products that have the query's words vote for their own categories. Each word multiplies a
product's vote, so those with most of the words decide.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hucrf.query import matchers as m
from hucrf.query.bitmaps import NO_RECORDS, records_of
from hucrf.query.conditions import Condition
from hucrf.query.results import Filter
from hucrf.query.statistics import CatalogStatistics
from hucrf.query.words import Word, Words

if TYPE_CHECKING:
    from jaxtyping import Float, Int

_MOST_PREDICTED, _FEWEST_VALUES, _LEAST_FILLED = 3, 3, 0.5
# What a word adds to the logarithm of a vote: anywhere, in a clicked query, and as the word by
# which both the query and the title name the product.
_WORD, _CLICKED, _HEAD = 2.0, 1.0, 1.0
_DOUBT = 0.25  # votes, as a share of the strongest product's, that go to no category


class Categories:
    """Threads may share it. `slot` is the finest column of categories; "" if there is none."""

    def __init__(self, statistics: CatalogStatistics, words: Words) -> None:
        self._index, self._sets, self._words = statistics.index, statistics.sets, words
        sizes = {
            slot: len(statistics.sets.numbers[slot])
            for slot in (statistics.index.fields if statistics.products else ())
            if (profile := statistics.slots.profile(slot)).is_category
            if profile.filled >= _LEAST_FILLED
        }
        finest = max(sizes, key=sizes.__getitem__, default="")
        self.slot = finest if sizes.get(finest, 0) >= _FEWEST_VALUES else ""

    def conditions(self, words: Sequence[Word]) -> Iterator[Condition]:
        """The likeliest categories. Their place is that of all the words."""
        if not self.slot:
            return
        voters, votes = self._votes(words)
        totals = np.bincount(self._finest[voters], votes)[1:]
        voted, all_votes = totals.nonzero()[0], totals.sum() + _DOUBT
        for value in voted[(-totals[voted]).argsort(kind="stable")[:_MOST_PREDICTED]].tolist():
            name, place = self._index.values[value], (words[0].start, words[-1].end)
            probability = float(totals[value] / all_votes)
            found = Filter(self.slot, [name], None, False, *place, probability)
            yield Condition(found, m.Values(self.slot, (name,)), is_predicted=True)

    def _votes(
        self, words: Sequence[Word]
    ) -> tuple[Int[np.ndarray, " N"], Float[np.ndarray, " N"]]:
        content = [word for word in words if not word.is_stop_word]
        evidence = [(word.found_in(m.TEXT), _WORD) for word in content]
        evidence += [(word.found_in(m.CLICKED), _CLICKED) for word in content]
        evidence += [(word.is_head, _HEAD) for word in self._words.head(words)]
        found = [(own, weight) for matcher, weight in evidence if (own := self._sets.of(matcher))]
        scores = np.zeros(self._index.size, np.float32)
        for passing, weight in found:
            # A rare word says more, and its few products must outvote a common word's many.
            rarity = math.log(self._index.size / len(passing))
            scores[records_of(passing)] += weight * (1 + rarity / 4)
        voters = records_of(NO_RECORDS.union(*(passing for passing, _ in found)))
        scores = scores[voters]
        return voters, np.exp(scores - scores.max(initial=0))

    @functools.cached_property
    def _finest(self) -> Int[np.ndarray, " records"]:
        """One more than the number of each record's rarest category; 0 if it has none."""
        arrays = self._index.arrays
        cells = arrays["record_values"]
        own = np.flatnonzero(arrays["value_fields"][cells] == self._index.fields.index(self.slot))
        own = own[np.argsort(-arrays["value_counts"][cells[own]], kind="stable")]
        finest = np.zeros(self._index.size, np.int64)
        finest[self._index.owners[own]] = cells[own] + 1  # Of repeated places, the last is kept.
        return finest
