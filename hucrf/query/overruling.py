"""What overrides do to products: in a plan, and in the filters and boosts of a parse."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence

from hucrf.query import matchers as m
from hucrf.query.mentions import is_apart
from hucrf.query.policy import Decision, Requirement
from hucrf.query.ranking import Plan
from hucrf.query.results import Filter
from hucrf.query.rulebook import Ruling
from hucrf.query.targets import Target

_MOST_TIERS = 50  # of pins, and as many of boosts; each is a clause, and engines limit those


def requirements(rulings: Sequence[Ruling]) -> list[Requirement]:
    """They are never relaxed."""
    found = []
    for ruling in _once(rulings):
        if kept := [target.matcher for target in ruling.targets("filter")]:
            note = f"passes the filter of {_name(ruling)}"
            found.append(Requirement(_all(*kept), fewest=0, note=note))
        if excluded := ruling.targets("exclude"):
            note = f"is not excluded by {_name(ruling)}"
            found.append(Requirement(m.Not(_any(excluded)), fewest=0, note=note))
    return found


def in_tiers(plan: Plan, rulings: Sequence[Ruling], decision: Decision, named: int | None) -> Plan:
    """With what is pinned, boosted and buried. `named` is the product whose id the query is."""
    rulings = _once(rulings)
    allowed = [m.Not(_any(own)) for ruling in rulings if (own := ruling.targets("exclude"))]
    pinned = []
    for ruling in () if plan.sort else rulings:  # A sort would scatter them.
        # A pin for `tent` does not bring a dear one to `tent under $50`.
        limits = [c.holds for c in decision.stated if is_apart(c.filter, [ruling])]
        why = f"{_name(ruling)} pins it"
        pinned += [(_all(t.matcher, *allowed, *limits), why) for t in ruling.targets("pin")]
    if named is not None:
        pinned.append((_all(m.Records((named,)), *allowed), "the query is its id"))
    boosted = [(t.matcher, f"{_name(r)} boosts it") for r in rulings for t in r.targets("boost")]
    buried = _any([target for ruling in rulings for target in ruling.targets("bury")])
    return plan.in_tiers(pinned[:_MOST_TIERS], boosted[:_MOST_TIERS], buried)


def filters(rulings: Sequence[Ruling]) -> tuple[list[Filter], list[Filter]]:
    """The filters and the boosts that come nearest, on the catalog's own columns."""

    def placed(*actions: str) -> Iterator[Filter]:
        for ruling in rulings:
            start, end = ruling.start, ruling.end
            for action in actions:
                negated = action in ("exclude", "bury")
                for own in filter(None, (target.filter for target in ruling.targets(action))):
                    yield dataclasses.replace(own, start=start, end=end, negated=negated)

    return list(placed("filter", "exclude")), list(placed("pin", "boost", "bury"))


def _once(rulings: Sequence[Ruling]) -> list[Ruling]:
    return list({id(ruling.bound): ruling for ruling in rulings}.values())


def _name(ruling: Ruling) -> str:
    return f"the override on line {ruling.rule.line}"


def _any(targets: Sequence[Target]) -> m.Matcher:
    return m.any_of(*(target.matcher for target in targets))


def _all(*matchers: m.Matcher) -> m.Matcher:
    return m.AllOf(matchers) if len(matchers) > 1 else matchers[0]
