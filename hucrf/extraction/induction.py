"""Learn a site's wrapper: propose rules from each example page, and keep those that fit all."""

from __future__ import annotations

import collections
import dataclasses
import statistics
from collections.abc import Collection, Iterable, Sequence

from hucrf.data.pages import Page
from hucrf.extraction import delimiter_search, dom_search, text
from hucrf.extraction.rules import Delimiters, Document, Rule, Selector, Wrapper

Values = frozenset[str]
KINDS = (Selector, Delimiters)
_MOST_CANDIDATES = 250
_MOST_RULES = 4
_MOST_VOTERS = 30


@dataclasses.dataclass(frozen=True)
class _Candidate:
    """`proposers` are the examples that suggested the rule; `found` is what it reads off each."""

    rule: Rule
    cost: float
    proposers: frozenset[int]
    found: Sequence[Values]


def learn(
    examples: Sequence[tuple[Page, text.Fields]],
    others: Sequence[Page] = (),
    kinds: Sequence[type] = KINDS,
) -> Wrapper:
    """`others` are pages of the site without values. They choose among rules that fit equally."""
    documents = [Document(page) for page, _ in examples]
    unlabelled = [Document(page) for page in others]
    template = _template([*documents, *unlabelled])
    wrapper = {}
    for field in text.distinct(field for _, fields in examples for field in fields):
        stated = [at for at, (_, fields) in enumerate(examples) if field in fields]
        wanted = [examples[at][1][field] for at in stated]
        pools = [
            _candidates(kind, [documents[at] for at in stated], wanted, template) for kind in kinds
        ]
        if rules := _choose(pools, list(map(frozenset, wanted)), unlabelled):
            wrapper[field] = rules
    return wrapper


def _template(documents: Sequence[Document]) -> set[str]:
    """The short texts that recur: on two pages, or on a third of them if that is more."""
    counts = collections.Counter(
        label for page in documents for label in dom_search.labels_of(page)
    )
    least = max(min(2, len(documents)), len(documents) / 3)
    return {label for label, count in counts.items() if count >= least}


def _candidates(
    kind: type, documents: Sequence[Document], wanted: Sequence[list[str]], template: set[str]
) -> list[_Candidate]:
    costs: dict[Rule, float] = {}
    proposers = collections.defaultdict(set)
    labels = template - {value for values in wanted for value in values}
    for at, (document, values) in enumerate(zip(documents, wanted, strict=True)):
        proposals: Iterable[tuple[Rule, float]] = (
            dom_search.propose(document, values, labels)
            if kind is Selector
            else delimiter_search.propose(document, values)
        )
        for rule, cost in proposals:
            costs[rule] = min(cost, costs.get(rule, cost))
            proposers[rule].add(at)
    ranked = sorted(costs, key=lambda rule: (-len(proposers[rule]), costs[rule]))
    return [
        _Candidate(rule, costs[rule], frozenset(proposers[rule]), _read(rule, documents))
        for rule in ranked[:_MOST_CANDIDATES]
    ]


def _read(rule: Rule, documents: Sequence[Document]) -> list[Values]:
    return [frozenset(rule.values(document)) for document in documents]


def _choose(
    pools: Sequence[list[_Candidate]], wanted: Sequence[Values], unlabelled: Sequence[Document]
) -> list[Rule]:
    """Rules of the kind that best fits the examples, seen and left out; the first, if tied."""
    everything = range(len(wanted))

    def merit(pool: list[_Candidate]) -> float:
        fit = _fit(_cover(pool, wanted, everything), wanted, everything)
        return round(fit + _leave_one_out(pool, wanted), 6)

    pool = max(pools, key=merit)
    chosen = _cover(pool, wanted, everything)
    return [_most_typical(candidate, pool, unlabelled) for candidate in chosen]


def _leave_one_out(pool: list[_Candidate], wanted: Sequence[Values]) -> float:
    scores = []
    for out in range(len(wanted)):
        kept = [at for at in range(len(wanted)) if at != out]
        fair = [candidate for candidate in pool if candidate.proposers != {out}]
        scores.append(_fit(_cover(fair, wanted, kept), wanted, [out]))
    return statistics.fmean(scores)


def _cover(
    pool: list[_Candidate], wanted: Sequence[Values], pages: Collection[int]
) -> list[_Candidate]:
    """Add the rule that helps most, the cheapest among equals, until none helps."""
    chosen: list[_Candidate] = []
    if not pool or not pages:
        return chosen
    while len(chosen) < _MOST_RULES and (fit := _fit(chosen, wanted, pages)) < 1:
        best = max(pool, key=lambda one: (_fit([*chosen, one], wanted, pages), -one.cost))
        if _fit([*chosen, best], wanted, pages) <= fit:
            break
        chosen.append(best)
    return chosen


def _fit(chosen: Sequence[_Candidate], wanted: Sequence[Values], pages: Collection[int]) -> float:
    pooled = {at: frozenset().union(*(one.found[at] for one in chosen)) for at in pages}
    return statistics.fmean(_f1(pooled[at], wanted[at]) for at in pages)


def _f1(found: Values, wanted: Values) -> float:
    return 2 * len(found & wanted) / (len(found) + len(wanted)) if found or wanted else 1.0


def _most_typical(chosen: _Candidate, pool: list[_Candidate], pages: Sequence[Document]) -> Rule:
    """Of the rules that the examples cannot tell apart, the one that most agrees with the rest.

    Rules that fit by accident go wrong in different ways on other pages; sound ones agree.
    """
    alike = sorted((one for one in pool if one.found == chosen.found), key=lambda one: one.cost)
    voters = alike[:_MOST_VOTERS]
    readings = [_read(voter.rule, pages) for voter in voters]
    weights = [2**-voter.cost for voter in voters]

    def support(at: int) -> float:
        return sum(
            weight * _f1(mine, theirs)
            for weight, reading in zip(weights, readings, strict=True)
            for mine, theirs in zip(readings[at], reading, strict=True)
            if mine
        )

    return voters[max(range(len(voters)), key=support)].rule
