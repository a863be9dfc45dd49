"""All that is read from a query's text. It is made once, and every later step works from it."""

from __future__ import annotations

import bisect
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from hucrf.data.records import Span, Tagged
from hucrf.query import matchers
from hucrf.query.column_choice import ColumnChoice
from hucrf.query.conflicts import Conflicts
from hucrf.query.mentions import Match, Mention, Resolver, is_apart
from hucrf.query.negations import NegationCues, Place
from hucrf.query.orders import Order, OrderReader
from hucrf.query.ranges import Range, RangeReader
from hucrf.query.rulebook import Rulebook, Ruling
from hucrf.query.statistics import CatalogStatistics
from hucrf.text.cues import FUNCTION_LISTS
from hucrf.word_cache import WordCache

MAX_CHARACTERS = 2000  # of a query, the rest is not read
MAX_CONDITIONS = 12  # on values, and as many on ranges
_CACHED_WORDS = 50_000
_WORD = re.compile(r"(?<![\w'’-])[^\W\d_]{3,}(?![\w'’-])")
Tag = Callable[[Iterable[str]], list[Tagged]]


class Analysis(NamedTuple):
    """
    Attributes:
        typed: The query as it was given, with the tagger's spans.
        text: The query with words that were run together divided, and with spaces for those that
            an override ignores. All places below are in it.
        cuts: Where the typed text was divided.
        mentions: The segments that may name values, in order.
        ranges: The amounts. One that fits several columns is listed for each.
        negations: Where each negating cue starts, by where it ends.
        free_of: Where each cue such as the `free` of `gluten free` ends, by where it starts.
        order: A wish such as `cheapest`, if there is one.
        corrections: The spelling of each word that is surely mistyped.
        rulings: The overrides that fit.
    """

    typed: Tagged
    text: str
    cuts: list[int]
    mentions: list[Mention]
    ranges: list[Range]
    negations: dict[int, int]
    free_of: dict[int, int]
    order: Order | None
    corrections: dict[str, str]
    rulings: Sequence[Ruling] = ()

    @property
    def has_cues(self) -> bool:
        """Whether anything in it is neither a value nor a keyword. Most queries have nothing."""
        return bool(self.ranges or self.negations or self.free_of or self.order or self.rulings)

    def as_typed(self, place: int) -> int:
        added = [cut + count for count, cut in enumerate(self.cuts)]
        return place - bisect.bisect_left(added, place)

    def corrected(self, text: str) -> str:
        if not self.corrections:
            return text
        return _WORD.sub(lambda word: self.corrections.get(word[0], word[0]), text)


class _Prepared(NamedTuple):
    """The text to analyse, where it was cut, and the overrides that fit it."""

    text: str
    is_changed: bool
    cuts: list[int]
    rulings: list[Ruling]


class QueryAnalyzer:
    """Threads may share it."""

    def __init__(self, statistics: CatalogStatistics) -> None:
        self._statistics = statistics
        self._speller, self._columns = statistics.index.speller, statistics.columns
        self._resolver = Resolver(statistics.index)
        self._column_choice = (
            ColumnChoice(statistics, self._resolver) if statistics.is_shop else None
        )
        cues = statistics.cues
        self._ranges = RangeReader(statistics.columns, cues)
        self._negations = NegationCues(cues, self._speller)
        self._orders = OrderReader(statistics)
        phrases = (cue for name in FUNCTION_LISTS for cue in cues[name])
        self.cue_words = {word for phrase in phrases for word in phrase.split()}
        self.conflicts = Conflicts(statistics, self.cue_words)
        self._cuts: WordCache[tuple[int, str]] = WordCache(_CACHED_WORDS)

    def analyse(
        self, texts: Iterable[str], tag: Tag, rulebook: Rulebook | None = None
    ) -> list[Analysis]:
        typed = tag(texts)
        prepared = [self._prepared(result.text, rulebook) for result in typed]
        changed = [new.text for old, new in zip(typed, prepared, strict=True) if new.is_changed]
        retagged = iter(tag(changed) if changed else ())
        pairs = zip(typed, prepared, strict=True)
        analyses = self.read([next(retagged) if new.is_changed else old for old, new in pairs])
        return [self._completed(*own, tag) for own in zip(analyses, typed, prepared, strict=True)]

    def _prepared(self, typed: str, rulebook: Rulebook | None) -> _Prepared:
        marks = self._missing_marks(typed)
        if not (marks or rulebook):
            return _Prepared(typed, False, [], [])
        if rulebook and marks:
            named = rulebook.rulings(_shortened(typed), lambda _: {})
            marks = {at: mark for at, mark in marks.items() if is_apart(Place(at, at), named)}
        text = _cut(typed, marks) if marks else typed
        rulings = rulebook.rulings(_shortened(text), self._corrections) if rulebook else []
        text = _blanked(text, [place for ruling in rulings for place in ruling.ignored])
        return _Prepared(text, text != typed, [*marks], rulings)

    def _completed(self, found: Analysis, typed: Tagged, prepared: _Prepared, tag: Tag) -> Analysis:
        """With the overrides, and with mentions that no cue has confused."""
        if not (found.has_cues or prepared.is_changed or prepared.rulings):
            return found
        ruled = [ruling for ruling in prepared.rulings if ruling.reads]
        found = _without(found, ruled)
        is_straddled = any(_straddles(s, r) for s in found.typed.spans for r in found.ranges)
        if found.negations or found.free_of or found.order or is_straddled or ruled:
            # Few taggers have seen such cues, and they take them for part of a name.
            cues: list[Any] = [Place(start, end) for end, start in found.negations.items()]
            cues += [*found.ranges, *ruled]
            cues += [Place(start, end) for start, end in found.free_of.items()]
            if found.order:
                cues.append(found.order)
            (blanked,) = self.read(tag([_blanked(_shortened(found.text), cues)]))
            found = found._replace(mentions=[m for m in blanked.mentions if is_apart(m, ruled)])
        found = _as_spelled(found, [ruling for ruling in prepared.rulings if ruling.is_exact])
        # What is done for `tent` is not done for `not tent`.
        rulings = [
            r.without_actions() if r.start in found.negations or r.end in found.free_of else r
            for r in prepared.rulings
        ]
        return found._replace(typed=typed, cuts=prepared.cuts, rulings=rulings)

    def read(self, results: Sequence[Tagged]) -> list[Analysis]:
        """The analysis of queries whose spans are given."""
        shortened = list(map(_with_shortened_text, results))
        resolved = zip(results, shortened, self._resolver.mentions(shortened), strict=True)
        return [self._read(result, own.text, *found) for result, own, found in resolved]

    def _read(
        self, result: Tagged, text: str, mentions: list[Mention], matches: list[Match]
    ) -> Analysis:
        ranges, before, after, order = self._cues_in(text, mentions, matches)
        if ranges or before or after or order:
            taken, negating = [*ranges, *filter(None, [order])], before + after
            mentions = [
                mention
                for mention in mentions
                if is_apart(mention, taken)
                and not any(cue.start <= mention.start < cue.end for cue in negating)
            ]
        if mentions and (choice := self._column_choice):
            first = mentions[:MAX_CONDITIONS]
            mentions = [best for mention in first for best in choice.best(text, mention, matches)]
        return Analysis(
            typed=result,
            text=result.text,
            cuts=[],
            mentions=mentions[:MAX_CONDITIONS],
            ranges=ranges[:MAX_CONDITIONS],
            negations={cue.end: cue.start for cue in before},
            free_of=dict(after),
            order=order,
            corrections=self._corrections(text),
        )

    def _cues_in(
        self, text: str, mentions: list[Mention], matches: list[Match]
    ) -> tuple[list[Range], list[Place], list[Place], Order | None]:
        """The amounts, the negating cues before and after a value, and the wish for an order."""
        ranges, orders = list(self._ranges.read(text)), self._orders.read(text)
        before, after = self._negations.before(text), self._negations.after(text)
        if not (ranges or before or after or orders):
            return [], [], [], None
        # A cue or a number inside a name is part of it: `No Country for Old Men`, `Xbox 360`.
        names = [match for match in matches if match.is_whole and match.confidence == 1]
        ranges = [found for found in ranges if not self._is_name(text, found, names, mentions)]
        ranges = [self._in_its_clause(text, found, ranges, mentions) for found in ranges]
        spent = [*ranges, *(found.negator for found in ranges if found.negator)]
        before = [cue for cue in before if _is_free(cue, spent, matches)]
        after = [cue for cue in after if _is_free(cue, ranges + before, matches)]
        named = {name[:2] for name in names}
        orders = [o for o in orders if _is_free(o, ranges, matches) and o[:2] not in named]
        return ranges, before, after, orders[0] if orders else None

    def _in_its_clause(
        self, text: str, found: Range, ranges: Sequence[Range], mentions: Sequence[Mention]
    ) -> Range:
        """A lower bound may be negated from afar, as in `no drills over 100`.

        The product's own name then stays wanted. If other words stand between, it only ranks.
        """
        is_lower = len(found.bounds) == 1 and found.bounds.keys() <= {"gt", "gte"}
        if not (is_lower and (negator := self._negations.loosely_before(text, found.start))):
            return found
        (start, end), is_of_a_verb = negator
        between = Place(end, found.start)
        named = [mention for mention in mentions if not is_apart(mention, [between])]
        kinds = [m for m in named if self._statistics.slots.profile(m.field).is_category]
        if len(kinds) < len(named) or not is_apart(Place(start, found.start), ranges):
            return found  # `not red over 100`
        if not (is_of_a_verb or kinds):
            return found._replace(probability=found.probability / 2)
        bounds = {"lte" if side == "gt" else "lt": at for side, at in found.bounds.items()}
        stop = kinds[0].start if kinds else found.start
        return found._replace(bounds=bounds, negator=Place(start, stop))

    def _corrections(self, text: str) -> dict[str, str]:
        rare = self._speller.rare(_WORD.findall(text))
        if not (words := [word for word in rare if word.lower() not in self.cue_words]):
            return {}
        return {
            word: spelling
            for word, spelling in zip(words, self._speller.correct(words), strict=True)
            if word != spelling and not self._is_described(word)
            if not self.conflicts.is_foreign(word, spelling)
        }

    def _is_described(self, word: str) -> bool:
        """The speller has not read the descriptions. A word that several have is no typo."""
        statistics = self._statistics
        phrase = matchers.Phrase(matchers.DESCRIPTION, tuple(statistics.analyzer.terms(word)))
        return len(statistics.sets.of(phrase)) > 1

    def _missing_marks(self, text: str) -> dict[int, str]:
        """The space that `rheemheater` lacks, and a hyphen that makes a cue of `eggless`."""
        if not self._speller.rare(_WORD.findall(text, 0, MAX_CHARACTERS)):
            return {}
        words = list(_WORD.finditer(text, 0, MAX_CHARACTERS))
        cuts = self._cuts.lookup([word[0] for word in words], self._cuts_of)
        pairs = zip(words, cuts, strict=True)
        return {word.start() + cut: mark for word, (cut, mark) in pairs if cut}

    def _cuts_of(self, words: list[str]) -> list[tuple[int, str]]:
        pairs = zip(map(self._negations.stem_length, words), self._speller.cuts(words), strict=True)
        return [(stem, "-") if stem else (cut, " ") for stem, cut in pairs]

    def _is_name(self, text: str, found: Range, names: Sequence, mentions: list[Mention]) -> bool:
        """Whether what reads as an amount is a value, or part of one."""
        measured = {column.field for column in self._columns if column.unit}
        field = self._columns[found.column].field
        for name in names:
            is_other = name.field != field and name.field not in measured
            if is_other and name.start <= found.start and found.end <= name.end:
                is_longer = name.end - name.start > found.end - found.start
                if is_longer or any(m[:3] == name[:3] and m.span_probability for m in mentions):
                    return True
        # A bare value of a slot, such as a year, is a mention, with a calibrated probability.
        is_bare = found.is_exact and text[found.start : found.end].isdigit()
        return is_bare and any(not is_apart(mention, [found]) for mention in mentions)


def _without(found: Analysis, ruled: Sequence[Ruling]) -> Analysis:
    """Less the cues and amounts in phrases that an override reads."""
    return found._replace(
        ranges=[amount for amount in found.ranges if is_apart(amount, ruled)],
        negations={e: s for e, s in found.negations.items() if is_apart(Place(s, e), ruled)},
        free_of={s: e for s, e in found.free_of.items() if is_apart(Place(s, e), ruled)},
        order=found.order if found.order and is_apart(found.order, ruled) else None,
    )


def _as_spelled(found: Analysis, exact: Sequence[Ruling]) -> Analysis:
    """Less the corrections of some phrases, and the values that only those would lead to."""
    if not exact:
        return found
    words = [w for ruling in exact for w in _WORD.finditer(found.text, ruling.start, ruling.end)]
    respelled = [Place(*word.span()) for word in words if word[0] in found.corrections]
    kept = {word[0] for word in words}
    return found._replace(
        mentions=[
            m for m in found.mentions if is_apart(m, respelled if m.confidence == 1 else exact)
        ],
        corrections={word: new for word, new in found.corrections.items() if word not in kept},
    )


def _shortened(text: str) -> str:
    """It is cut between words, since half a number would be another number."""
    return text if len(text) <= MAX_CHARACTERS else text[:MAX_CHARACTERS].rpartition(" ")[0]


def _with_shortened_text(result: Tagged) -> Tagged:
    if len(result.text) <= MAX_CHARACTERS:
        return result
    kept = _shortened(result.text)
    return Tagged(kept, [span for span in result.spans if span.end <= len(kept)])


def _cut(text: str, marks: dict[int, str]) -> str:
    return "".join(marks.get(place, "") + character for place, character in enumerate(text))


def _is_free(cue: Any, others: Sequence[Any], matches: Sequence[Match]) -> bool:
    """Whether it is part of no other cue, and of no longer name such as `Sugar Free`."""
    inside = (m for m in matches if m.start <= cue.start and cue.end <= m.end and m.is_meant)
    return is_apart(cue, others) and all(match[:2] == cue[:2] for match in inside)


def _straddles(span: Span, found: Range) -> bool:
    return not is_apart(span, [found]) and (span.start < found.start or found.end < span.end)


def _blanked(text: str, places: Sequence[Any]) -> str:
    for place in places:
        text = text[: place.start] + " " * (place.end - place.start) + text[place.end :]
    return text
