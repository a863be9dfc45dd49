"""Warnings of synonyms that can have no effect on this catalog."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Sequence

from hucrf.data.synonyms import Alias
from hucrf.matching import plurals
from hucrf.matching.index import ValueIndex

log = logging.getLogger(__name__)


def report(given: Sequence[Alias], index: ValueIndex, titles: Iterable[str]) -> None:
    """A two-way rule comes as a pair for each direction, of which only one need work."""
    forms = plurals.other_forms(list(index.values), index.arrays, titles)
    values = {*map(str.casefold, index.values), *(form for own in forms.values() for form in own)}
    served = values | {a.phrase.casefold() for a in given if a.value.casefold() in values}
    if idle := [a for a in given if a.phrase.casefold() not in served]:
        message = "%d synonym(s) lead to no value of a slot, such as '%s => %s'"
        log.warning(message, len(idle), idle[0].phrase, idle[0].value)
    backward = [
        a for a in given if a.phrase.casefold() in values and a.value.casefold() not in served
    ]
    if backward:
        log.warning(
            "%d synonym(s) lead from a value to a word that the catalog lacks, such as '%s => %s', "
            "and so do nothing; swap their sides, or give their table the header value,phrase",
            len(backward),
            backward[0].phrase,
            backward[0].value,
        )
