"""Where a shop's columns repeat each other, the column that the catalog bears out best.

Sellers write `HP Laptop` as a model and `Dresses` as a tag, so a tagger may well mark those. The
same products have the brand HP and the type Dresses, and so do many that the first column misses.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from pyroaring import AbstractBitMap

from hucrf.query import matchers as m
from hucrf.query.mentions import Match, Mention, Resolver, is_apart
from hucrf.query.statistics import CatalogStatistics

_COVERED_SHARE, _WIDER = 0.75, 2


class ColumnChoice:
    """Threads may share it."""

    def __init__(self, statistics: CatalogStatistics, resolver: Resolver) -> None:
        self._statistics, self._resolver = statistics, resolver

    def best(self, text: str, mention: Mention, matches: Sequence[Match]) -> Iterator[Mention]:
        """The mention itself, or those that take its place, in order.

        Args:
            text: The query.
            mention: One of its mentions.
            matches: All that the index matched in it, the longest first.
        """
        column = self._statistics.slots.profile(mention.field)
        inside = [
            match
            for match in matches
            if mention.start <= match.start and match.end <= mention.end
            if match.confidence >= min(mention.confidence, 0.5)
        ]
        better = (
            self._in_place_of(mention, match)
            for match in inside
            if match.field != mention.field
            if match[:2] == mention[:2] or (match.is_whole and (column.is_open or column.is_tags))
        )
        found = next((other for other in better if self._covers(text, other, mention)), None)
        if found is None:
            yield mention
            return
        chosen = [found]
        for match in inside:
            if is_apart(match, chosen) and (match.is_meant or match.field == mention.field):
                rest = [other for other in inside if is_apart(other, chosen)]
                chosen += self.best(text, self._in_place_of(mention, match), rest)
        yield from sorted(chosen)

    def _in_place_of(self, mention: Mention, match: Match) -> Mention:
        """It is as likely as the mention, since it is about the same products."""
        other = self._resolver.mention(match)
        return other._replace(
            likelihood=max(other.likelihood, mention.likelihood),
            span_probability=mention.span_probability,
        )

    def _covers(self, text: str, other: Mention, mention: Mention) -> bool:
        """Whether the other mention has most of the mention's products, in a better column."""
        own, others = (self._statistics.slots.profile(found.field) for found in (mention, other))
        if others.is_tags:
            return False
        having, wider = self._products(text, mention), self._products(text, other)
        is_covered = having.intersection_cardinality(wider) >= _COVERED_SHARE * len(having)
        is_tidier = own.is_tags or (own.is_open and not others.is_open)
        return is_covered and (is_tidier or len(wider) >= _WIDER * len(having))

    def _products(self, text: str, mention: Mention) -> AbstractBitMap:
        typed, slots = text[mention.start : mention.end], self._statistics.slots
        _, values = slots.family(mention.field, mention.values, mention.is_whole, typed)
        return self._statistics.sets.of(m.Values(mention.field, values))
