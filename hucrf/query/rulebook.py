"""Where a shop's overrides fit a query."""

from __future__ import annotations

import collections
import itertools
import logging
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from hucrf.query.mentions import is_apart
from hucrf.query.overrides import Overrides, Rule, Token, tokens
from hucrf.query.statistics import CatalogStatistics
from hucrf.query.targets import Bound, Finder, Target

log = logging.getLogger(__name__)

_MOST_RULINGS, _MOST_WARNINGS = 24, 20  # for one query, and for one file


class Ruling(NamedTuple):
    """A rule at the place in a query that it fits.

    Attributes:
        start, end: That place.
        bound: The rule.
        ignored: The words there that are dropped.
        is_exact: Whether the words there must not be corrected.
        reads: Whether its `means` or `plain_text` holds. Of rules that overlap, only one's does.
    """

    start: int
    end: int
    bound: Bound
    ignored: list[Token]
    is_exact: bool
    reads: bool = False

    @property
    def rule(self) -> Rule:
        return self.bound.rule

    def without_actions(self) -> Ruling:
        return self._replace(bound=self.bound._replace(actions={}))

    def targets(self, action: str) -> list[Target]:
        return self.bound.actions.get(action, [])


class Rulebook:
    """Threads may share it. `warnings` name what the catalog lacks."""

    def __init__(self, overrides: Overrides, statistics: CatalogStatistics) -> None:
        finder = Finder(statistics)
        self._by_phrase: dict[tuple[str, ...], list[Bound]] = collections.defaultdict(list)
        for rule in overrides.rules:
            bound = finder.bound(rule)
            for phrase in dict.fromkeys(rule.phrases):
                self._by_phrase[phrase].append(bound)
        self._lengths = sorted(set(map(len, self._by_phrase)))
        self.warnings = [f"{overrides.name}:{line}: {cause}" for line, cause in finder.lacking]
        for warning in self.warnings[:_MOST_WARNINGS]:
            log.warning("%s", warning)
        if more := self.warnings[_MOST_WARNINGS:]:
            log.warning("%s: %d more values are lacking", overrides.name, len(more))

    def rulings(self, text: str, corrections: Callable[[str], dict[str, str]]) -> list[Ruling]:
        """The rules that fit the words as typed, and then those that fit them as corrected."""
        typed = tokens(text)
        found = list(self._fitting(typed, is_typed=True))
        settled = [ruling for ruling in found if ruling.is_exact or ruling.rule.plain_text]
        words, spellings = [], corrections(text)
        for token in typed:
            spelling = is_apart(token, settled) and spellings.get(text[token.start : token.end])
            words.append(token._replace(word=tokens(spelling)[0].word) if spelling else token)
        if words != typed:
            found += self._fitting(words, is_typed=False)
        if ignored := [token for ruling in found for token in ruling.ignored]:
            rest = [token for token in words if is_apart(token, ignored)]
            found += (ruling for ruling in self._fitting(rest, False) if ruling.rule.is_whole)
        return _settled(found)

    def _fitting(self, words: Sequence[Token], is_typed: bool) -> Iterator[Ruling]:
        for length, first in itertools.product(self._lengths, range(len(words))):
            own = words[first : first + length]
            phrase = tuple(token.word for token in own)
            for bound in self._by_phrase.get(phrase, ()) if len(own) == length else ():
                rule = bound.rule
                if length == len(words) or not rule.is_whole:
                    is_exact = is_typed and bool(bound.means or rule.synonyms or not rule.correct)
                    ignored = [token for token in own if token.word in rule.ignored]
                    yield Ruling(own[0].start, own[-1].end, bound, ignored, is_exact)


def _settled(found: list[Ruling]) -> list[Ruling]:
    """In the order of the file. A whole query reads before a phrase, and a longer phrase first."""
    distinct = {(r.start, r.end, id(r.bound)): r for r in reversed(found)}.values()
    settled: list[Ruling] = []
    for ruling in sorted(distinct, key=lambda r: (not r.rule.is_whole, r.start - r.end, r.start)):
        is_free = is_apart(ruling, [other for other in settled if other.reads])
        # The words of a longer phrase that has a reading are not dropped.
        kept = ruling if is_free else ruling._replace(ignored=[])
        has_reading = bool(ruling.bound.means or ruling.rule.plain_text)
        settled.append(kept._replace(reads=is_free and has_reading))
    return sorted(settled[:_MOST_RULINGS], key=lambda ruling: (ruling.rule.line, ruling.start))
