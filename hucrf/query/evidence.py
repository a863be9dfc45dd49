"""What the catalog says about requiring a condition: how many wanted products would be lost?

A product's column and its text are two witnesses to the same fact. Where one of them names a
value, the other should too, so each shows how often the other misses it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from hucrf.query import matchers as m
from hucrf.query.conditions import Condition
from hucrf.query.results import Filter
from hucrf.query.statistics import CatalogStatistics

_PRIOR_PRODUCTS = 5  # What is known of a whole column weighs as much as this many products.
_MOST, _NEARLY_ALL = 0.5, 0.9
_WHOLE_SHARE = 0.25  # of a family, which have just the phrase as their value
# A value of so few records is a stray in a catalog of this size, or if others have this many.
_STRAY_RECORDS, _FEWEST_FOR_STRAYS, _USUAL_RECORDS = 2, 100, 4


class Weighed(NamedTuple):
    """A condition with what the catalog says of it.

    Attributes:
        holds: What a product passes if the condition is true of it, negation included.
        loss: The share of wanted products for which neither the column nor the text says so.
        named: The share of the products with the value whose title says so too.
        doubt: Why the column cannot be trusted with this value at all; "" if it can.
    """

    condition: Condition
    holds: m.Matcher
    loss: float = 0.0
    named: float = 0.0
    doubt: str = ""

    @property
    def filter(self) -> Filter:
        return self.condition.filter

    @property
    def probability(self) -> float:
        return self.condition.filter.probability


class Witnesses:
    """Threads may share it."""

    def __init__(self, statistics: CatalogStatistics) -> None:
        self._statistics, self._sets = statistics, statistics.sets
        self._has_titles = statistics.index.title is not None and statistics.is_shop

    def weigh(self, condition: Condition) -> Weighed:
        statistics, sets, field = self._statistics, self._sets, condition.filter.field
        if condition.is_stated or condition.is_verbatim:
            return Weighed(condition, self._holds(condition))
        if condition.is_predicted:
            return Weighed(condition, condition.in_column, doubt="the query does not name it")
        having, said = sets.of(condition.in_column), sets.of(self._witness(condition))
        both, column = having.intersection_cardinality(said), statistics.slots.profile(field)
        denied = said.intersection_cardinality(sets.filled(field)) - both
        if self._has_titles:
            named = both / max(len(having), 1) if statistics.products else column.named
            expected = _PRIOR_PRODUCTS * column.denied
            loss = (1 - named) * (denied + expected) / (both + denied + _PRIOR_PRODUCTS)
        else:
            # Other columns hold a value only by chance, so they show just the least that is lost.
            loss, named = denied / (len(having) + denied + _PRIOR_PRODUCTS), 0.0
        doubt = ""
        if column.is_tags and named < _MOST:
            doubt = "its column is a list of tags"
        elif column.filled < _MOST and named < _NEARLY_ALL and statistics.is_shop:
            doubt = "most products leave its column empty"
        elif named < _MOST and statistics.is_shop and self._is_stray(condition):
            doubt = "only stray cells have it"
        return Weighed(condition, self._holds(condition), loss, named, doubt)

    def loss_by_column(self, weighed: Weighed, context: Sequence[m.Matcher]) -> float:
        """The share of wanted products that a filter on the column would lose.

        `context` is the rest of the query. A brand may be safe alone, but not beside `battery`.
        """
        sets, field, condition = self._sets, weighed.filter.field, weighed.condition
        among = sets.of(m.AllOf(tuple(context)))
        among = among if among.intersect(sets.of(weighed.holds)) else sets.all
        having = sets.of(condition.in_column) & among
        said = (sets.of(self._witness(condition)) & among) - having
        # An empty cell hides the value as often as filled ones have it, unless the text would tell.
        rate = len(having) / max(among.intersection_cardinality(sets.filled(field)), 1)
        unknown = among.intersection_cardinality(sets.of(m.unknown(field)))
        lost = len(said) + unknown * rate * (1 - weighed.named) * self._statistics.is_shop
        return lost / (lost + len(having) + _PRIOR_PRODUCTS)

    def _holds(self, condition: Condition) -> m.Matcher:
        if not condition.filter.negated:
            return m.any_of(condition.in_column, condition.said_in(m.TEXT))
        if not (self._has_titles and condition.sayings):
            return m.Not(condition.in_column)
        in_title = m.AllOf((condition.said_in(m.TITLE), m.Empty(condition.filter.field)))
        if condition.denied != m.NOTHING:
            in_title = m.AllOf((in_title, m.Not(condition.denied)))
        return m.Not(m.any_of(condition.in_column, in_title))

    def _witness(self, condition: Condition) -> m.Matcher:
        """What says so, apart from the condition's own column."""
        if self._has_titles:
            return condition.said_in(m.TITLE)
        if self._statistics.is_shop:
            return condition.in_other_columns
        # A film named `War Horse` is no witness to a genre. It shows that `war` may be part of a
        # name, which a probability that was fitted to labels or clicks has already allowed for.
        is_open = self._statistics.name_slot and not self._statistics.is_calibrated
        return condition.said_in(m.TITLE) if is_open else m.NOTHING

    def _is_stray(self, condition: Condition) -> bool:
        """Whether a cell or two have it, or it trails free text as in `Latitude 5530 Laptop`."""
        sets, field, values = self._sets, condition.filter.field, condition.filter.values
        if not values or field not in sets.numbers:
            return False
        having, slots = len(sets.of(condition.in_column)), self._statistics.slots
        if having <= _STRAY_RECORDS:
            usual_size = _USUAL_RECORDS * len(sets.numbers[field])
            return len(sets.all) >= min(_FEWEST_FOR_STRAYS, usual_size)
        is_open = slots.profile(field).is_open
        if not is_open or len(sets.of(condition.whole)) >= _WHOLE_SHARE * having:
            return False
        trailing = sum(slots.trails(value, condition.phrase) for value in values)
        return len(values) > _STRAY_RECORDS and trailing > _MOST * len(values)
