"""The one policy: what a query requires of a product, what only ranks, and what is ignored."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pyroaring import AbstractBitMap

from hucrf.query import matchers as m
from hucrf.query.conditions import Condition
from hucrf.query.evidence import Weighed, Witnesses
from hucrf.query.mentions import is_apart
from hucrf.query.statistics import CatalogStatistics
from hucrf.query.words import Word, Words

LEAST_PROBABILITY = 0.15  # A less likely condition is ignored.
# The share of wanted products that a requirement may be expected to hide, and a filter of `parse`,
# which sees one column alone. Under the last, a value is required even if few products remain.
MAX_LOSS, MAX_FILTER_LOSS, _NO_LOSS = 0.1, 0.15, 0.02
# The share of clicked queries for which a kind of requirement may hide clicks. People also click
# on what they did not ask for, so it is higher. The catalog counts as a few queries that lose none.
MAX_CLICK_LOSS, _PRIOR_QUERIES = 0.2, 10
WORDS = ""  # what `click_losses` lists the requirement of words under; no field has this name
# Fewer products than a page are few. In a small catalog, a short list is more often complete.
_PAGE, _PRODUCTS_FOR_EACH = 10, 500
_NEARLY_ALL, _MOST_TITLES, _OFTEN, _RARE_VALUE = 0.95, 0.55, 0.3, 0.05
_EITHER = "has the values or else the other words, since next to no product has both"
_FOR_A_SORT = "fits the query more closely, since a sort would bring poor matches to the top"


def as_filter(field: str) -> str:
    """What `click_losses` lists a field's filters under, apart from its requirements in search."""
    return f"{field} (filter)"


class Requirement(NamedTuple):
    """
    Attributes:
        matcher: What a product must pass.
        conditions: Those that it stands for; none if it is about words.
        words: Those that it stands for, of which a product needs any.
        fewest: It is relaxed if it would leave fewer products.
        kind: What clicks judge it under: its field, or `WORDS`. None if they have no say.
        note: What it asks for, where its conditions and words do not say.
    """

    matcher: m.Matcher
    conditions: Sequence[Condition] = ()
    words: Sequence[Word] = ()
    fewest: int = 1
    kind: str | None = None
    note: str = ""


class Decision(NamedTuple):
    """What search and `parse` both start from.

    Attributes:
        conditions: All that are not ignored. They rank the products.
        stated: The limits and negations that are likely enough to be required, the likeliest first.
        safe: The other conditions that are, and that would lose next to nothing.
        dropped: The conditions that are ignored.
        imposed: What overrides require, even if no product is left.
        words: The query's, except for those of its limits and negations. They rank too.
        excluded: The words that it rules out, though they are no value.
        other_words: The words that `safe` leaves over, except for any that may be implied.
        is_lookup: Whether the query has the name of a record.
        is_implied: Whether products may fit though they have none of its words.
    """

    conditions: list[Weighed]
    stated: list[Weighed]
    safe: list[Weighed]
    dropped: Sequence[Condition] = ()
    imposed: Sequence[Requirement] = ()
    words: Sequence[Word] = ()
    excluded: Sequence[Word] = ()
    other_words: Requirement | None = None
    is_lookup: bool = False
    is_implied: bool = False


class Policy:
    """Threads may share it."""

    def __init__(self, statistics: CatalogStatistics, words: Words) -> None:
        self._statistics, self._sets, self._words = statistics, statistics.sets, words
        self._witnesses = Witnesses(statistics)
        self._few = min(len(self._sets.all) // _PRODUCTS_FOR_EACH + 1, _PAGE)
        self._name_slot = "" if statistics.is_shop else statistics.name_slot

    def decide(
        self, conditions: Sequence[Condition], threshold: float, imposed: Sequence[Requirement] = ()
    ) -> Decision:
        """Only conditions that are at least as likely as the threshold may be required.

        The decision has no words until `with_words` adds them.
        """
        if not conditions:
            return Decision([], stated=[], safe=[], imposed=imposed)
        least, kept, dropped = min(LEAST_PROBABILITY, threshold), [], []
        for condition in conditions:
            if condition.conflict or condition.filter.probability < least:
                dropped.append(condition)
            else:
                kept.append(self._witnesses.weigh(condition))
        ranked = sorted(kept, key=lambda c: (not c.condition.override, -c.probability))
        likely = [c for c in ranked if c.probability >= threshold]
        stated = [c for c in likely if c.condition.is_stated]
        safe = [c for c in likely if not (c.condition.is_stated or self._objection(c))]
        return Decision(kept, stated, safe, dropped, imposed)

    def with_words(self, decision: Decision, words: Sequence[Word]) -> Decision:
        kept = decision.conditions
        # As words, `without zinc` would find what is not wanted, and `under $50` a size.
        spent = [c.filter for c in kept if c.filter.negated or c in decision.stated]
        placed = [c.filter for c in kept if not c.condition.is_predicted]
        excluded = [word for word in words if word.is_negated and is_apart(word, placed)]
        words = [word for word in words if is_apart(word, spent) and not word.is_negated]
        decision, content = decision._replace(words=words, excluded=excluded), _content(words)
        if not self._is_lookup(_named(kept), content):
            return self._with_other_words(decision)
        safe = [c for c in decision.safe if self._statistics.is_calibrated or _covers(c, content)]
        return decision._replace(safe=safe, is_lookup=True)

    def why_not_required(self, weighed: Weighed, threshold: float) -> str:
        """For a condition that search neither requires nor relaxes."""
        if objection := self._objection(weighed):
            return objection
        if weighed.probability < threshold:
            return f"its probability is under {threshold:g}"
        return "the query names a record, which should be found even if this is wrong"

    def _with_other_words(self, decision: Decision) -> Decision:
        safe, taken = decision.safe, [c.filter for c in decision.safe]
        others = [word for word in _content(decision.words) if is_apart(word, taken)]
        # `laptop` is true of every product in a shop of laptops, though few of them say so.
        needed = [word for word in others if not self._may_be_implied(word)]
        if not needed:
            is_narrowed = safe or decision.stated or decision.excluded
            return decision._replace(is_implied=bool(others and is_narrowed))
        if not safe and needed == others:  # They are the subject.
            return decision
        named = (c for c in _named(decision.conditions) if c not in safe)
        either = self._any(needed, [c for c in named if not is_apart(c.filter, needed)])
        return decision._replace(other_words=Requirement(either, (), needed, self._few, WORDS))

    def subject(self, decision: Decision) -> m.Matcher:
        """What a product passes if it has anything to do with the query."""
        return self._any(_content(decision.words) or decision.words, _named(decision.conditions))

    def requirements(self, decision: Decision) -> tuple[list[Requirement], list[Requirement]]:
        """What search requires, and what it relaxes: first the words, then values, then limits."""
        content, words = _content(decision.words), decision.other_words
        # Beside the category `curtains`, `beaded` only describes, and may be put in other words.
        if any(map(self._names_the_product, decision.safe)) or not self._clicks_allow(WORDS):
            words = None
        is_about = bool(content) and not decision.is_implied
        subject = [Requirement(self.subject(decision), (), content)] if is_about else []
        stated = [_as_stated(c.holds, c.condition) for c in decision.stated]
        ruled = [requirement for requirement in stated if requirement.fewest == 0]
        demands = [requirement for requirement in stated if requirement.fewest == 1]
        demands += [Requirement(m.Not(w.found_in(m.TEXT)), (), [w]) for w in decision.excluded]
        # Whoever names a film wants that film, even with the wrong year beside it.
        safe = [] if decision.is_lookup else decision.safe
        # A jacket of another colour is nearer than trousers of the right one.
        values = list(self._of_values(sorted(safe, key=self._names_the_product, reverse=True)))
        # A limit gives way to what the query is about, but not to a word that few products have.
        is_rare = any(len(self._sets.of(r.matcher)) < self._few for r in subject)
        if ruled and not is_rare:  # No tent is better than whatever else is crimson.
            subject = [requirement._replace(fewest=0) for requirement in subject]
        first = demands + subject if is_rare else subject + demands
        wanted = [*decision.imposed, *ruled, *first, *values, *filter(None, [words])]
        required, relaxed = self._narrowed(wanted)
        if subject and len(required) == len(decision.imposed):  # There is nothing of the kind.
            return required + subject, []
        if words and words in relaxed and len(self._sets.of(words.matcher)) >= self._few:
            # The shop has such things, but next to none with these values. Either will do.
            kept = [r for r in values if r in required]
            either = m.any_of(m.AllOf(tuple(r.matcher for r in kept)), words.matcher)
            required = [r for r in required if r not in kept]
            if kept:
                required.append(Requirement(either, note=_EITHER))
            relaxed = [*kept, *relaxed]
        return required, relaxed

    def for_a_sort(self, decision: Decision, required: Sequence[Requirement]) -> list[Requirement]:
        """A sort brings the worst matches to the top, so all is required that leaves a product."""
        content, named = _content(decision.words), _named(decision.conditions)
        taken = [c.filter for c in named if c in decision.safe]
        kinds = [c.condition for c in decision.safe if self._names_the_product(c)]
        wanted = [kind.in_column for kind in kinds if not kind.has_synonyms]
        wanted += [
            self._any([word], [c for c in named if not is_apart(c.filter, [word])])
            for word in content
            if is_apart(word, taken) and not self._may_be_implied(word)
        ]
        wanted += [condition.holds for condition in decision.safe]
        products = self._statistics.products
        if (
            products
            and products.names_kinds
            and not any(map(self._names_the_product, decision.safe))
        ):
            heads = self._words.head(decision.words)
            wanted += [word.is_head for word in heads if is_apart(word, [c.filter for c in named])]
        added = (Requirement(matcher, note=_FOR_A_SORT) for matcher in wanted)
        return self._narrowed([*(r._replace(fewest=0) for r in required), *added])[0]

    def filters(self, decision: Decision) -> list[Condition]:
        """Another index has only the column, so a filter must lose next to nothing without text."""
        chosen = [c.condition for c in decision.stated]
        chosen += [c.condition for c in decision.safe if self._is_safe_on_column(c, decision)]
        if not chosen:
            return []
        wanted = [
            _as_stated(m.Not(c.in_column) if c.filter.negated else c.in_column, c) for c in chosen
        ]
        kept = (c for r in self._narrowed([*decision.imposed, *wanted])[0] for c in r.conditions)
        return sorted(kept, key=lambda condition: condition.filter.start)

    def _is_safe_on_column(self, weighed: Weighed, decision: Decision) -> bool:
        field, words = weighed.filter.field, decision.other_words
        is_tags = self._statistics.slots.profile(field).is_tags
        if is_tags or weighed.condition.has_synonyms or not self._clicks_allow(as_filter(field)):
            return False
        if self._are_rivals([c for c in decision.safe if c.filter.field == field]):
            return False
        context = [c.holds for c in decision.safe if c.filter.field != field]
        context += [words.matcher] if words else []
        return self._witnesses.loss_by_column(weighed, context) <= MAX_FILTER_LOSS

    def _objection(self, weighed: Weighed) -> str:
        """Why requiring it is not safe; "" if it is."""
        if weighed.doubt or weighed.loss > MAX_LOSS:
            return weighed.doubt or "requiring it would hide too many wanted products"
        if not self._clicks_allow(weighed.filter.field):
            return "requiring values of this field often hides what people click"
        return ""

    def _clicks_allow(self, kind: str) -> bool:
        queries, lost = self._statistics.click_losses.get(kind, (0, 0))
        return lost <= MAX_CLICK_LOSS * (queries + _PRIOR_QUERIES)

    def _is_lookup(self, conditions: Sequence[Weighed], words: Sequence[Word]) -> bool:
        """Whether the query has a record's name, or two words that follow each other in one."""
        if not self._name_slot:
            return False
        is_named = any(condition.filter.field == self._name_slot for condition in conditions)
        pairs = (first.corrected + second.corrected for first, second in itertools.pairwise(words))
        return is_named or any(self._sets.of(m.Phrase(m.TITLE, pair)) for pair in pairs)

    def _of_values(self, safe: Sequence[Weighed]) -> Iterator[Requirement]:
        for field in dict.fromkeys(condition.filter.field for condition in safe):
            own = [condition for condition in safe if condition.filter.field == field]
            # In `drill battery`, one category says what the other is for. Either will do.
            groups = [own] if self._are_rivals(own) else [[condition] for condition in own]
            for group in groups:
                parts = [condition.holds for condition in group]
                if any(map(self._may_be_unsaid, group)):
                    parts.append(m.unknown(field))
                fewest = 1 if max(condition.loss for condition in group) <= _NO_LOSS else self._few
                yield Requirement(m.any_of(*parts), [c.condition for c in group], (), fewest, field)

    def _are_rivals(self, conditions: Sequence[Weighed]) -> bool:
        together = m.AllOf(tuple(c.condition.in_column for c in conditions))
        return len(conditions) > 1 and not self._sets.of(together)

    def _may_be_unsaid(self, weighed: Weighed) -> bool:
        """An empty cell is unknown. But it hides no rare brand that titles always name."""
        sets, field = self._sets, weighed.filter.field
        is_rare = len(sets.of(weighed.condition.in_column)) < _RARE_VALUE * len(sets.filled(field))
        return bool(sets.of(m.unknown(field))) and not (is_rare and weighed.named >= _NEARLY_ALL)

    def _names_the_product(self, weighed: Weighed) -> bool:
        """Whether it is a category by which titles call their products. `Kitchen` is none."""
        is_category = self._statistics.slots.profile(weighed.filter.field).is_category
        return is_category and weighed.named >= _OFTEN

    def _may_be_implied(self, word: Word) -> bool:
        """Titles that do not say what a product is may still start with its brand."""
        products, titles = self._statistics.products, len(self._sets.of(word.found_in(m.TITLE)))
        if products is None or self._statistics.index.title is None:
            return True
        is_brand = 2 * products.leading(word.corrected[0]) > titles
        return titles > _MOST_TITLES * len(self._sets.all) or not (products.names_kinds or is_brand)

    def _any(self, words: Sequence[Word], conditions: Sequence[Weighed]) -> m.Matcher:
        # `shirt` is a typo away from `skirt`, but no one who asks for a skirt wants it.
        rare = [word for word in words if len(self._sets.of(word.found_in(m.TEXT))) < self._few]
        similar = (term for word in rare for term in self._words.similar(word))
        return m.any_of(
            *(word.found_in(*self._words.fields, m.CLICKED) for word in words),
            *(m.Phrase(m.TEXT, word.terms[:1]) for word in words),
            *(m.Phrase(m.TEXT, (term,)) for term in similar),
            *(m.Phrase(m.TEXT, terms) for word in rare for terms, _ in word.near or ()),
            *(condition.holds for condition in conditions),
        )

    def _narrowed(
        self, wanted: Sequence[Requirement]
    ) -> tuple[list[Requirement], list[Requirement]]:
        """Take the requirements in order, and relax each that would leave too few products."""
        left: AbstractBitMap = self._sets.all
        required, relaxed = [], []
        for requirement in wanted:
            passing = left & self._sets.of(requirement.matcher)
            if len(passing) >= min(requirement.fewest, len(left)):
                left = passing
                required.append(requirement)
            else:
                relaxed.append(requirement)
        return required, relaxed


def _as_stated(matcher: m.Matcher, condition: Condition) -> Requirement:
    """What an override says is never relaxed."""
    return Requirement(matcher, [condition], fewest=0 if condition.override else 1)


def _content(words: Sequence[Word]) -> list[Word]:
    return [word for word in words if not word.is_stop_word]


def _named(conditions: Sequence[Weighed]) -> list[Weighed]:
    """The values and sizes that the query has in so many words."""
    return [c for c in conditions if not (c.condition.is_stated or c.condition.is_predicted)]


def _covers(condition: Weighed, words: Sequence[Word]) -> bool:
    return not any(is_apart(word, [condition.filter]) for word in words)
