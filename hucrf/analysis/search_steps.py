"""A query followed all the way to its products, in plain words. The result is ready for JSON."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from hucrf.analysis import remedies, standing
from hucrf.query import matchers as m
from hucrf.query.analysis import Analysis
from hucrf.query.conditions import Condition
from hucrf.query.evidence import Weighed
from hucrf.query.mentions import is_apart
from hucrf.query.planner import Planner
from hucrf.query.policy import LEAST_PROBABILITY, Decision, Requirement
from hucrf.query.rulebook import Ruling
from hucrf.query.words import Word
from hucrf.tagger import Tagger

Json = dict[str, Any]
REQUIRED, RELAXED, BOOSTED, DROPPED = "required", "relaxed", "boosted", "dropped"


def follow(tagger: Tagger, text: str, product: str | None = None, top: int = 10) -> Json:
    """Empty for a model with no catalog. Without products, it ends at the conditions."""
    if product is not None:
        tagger.search([])  # This refuses a model with no products.
    if tagger._model.filters is None or (planner := tagger._planner) is None:
        return {}
    ((analysis, decision),) = planner.decide([text], tagger.tag, tagger.THRESHOLD)
    required, relaxed = planner.requirements(analysis, decision)
    found: Json = {
        "overrides": [_override(analysis, ruling) for ruling in analysis.rulings],
        "corrections": list(_corrections(analysis, decision)),
        "marks": _marks(planner, analysis, decision),
        "conditions": list(_conditions(planner, analysis, decision, required, relaxed)),
    }
    if planner.statistics.products is None:
        return found
    searcher, features = tagger._searcher, planner.plan_of(analysis, decision)
    plan, sets = features.weighted(planner.statistics.ranking), planner.statistics.sets
    left, steps = sets.all, [{"step": "is in the catalog", "products": len(sets.all)}]
    for requirement in required:
        left = left & sets.of(requirement.matcher)
        steps.append({"step": _asks(analysis, requirement), "products": len(left)})
    if len(returned := sets.of(plan.all_required)) > len(left):
        steps.append(
            {"step": "or else is pinned, or has the query as its id", "products": len(returned)}
        )
    found |= {
        "steps": steps,
        "relaxed": [
            {"step": _asks(analysis, r), "products": len(left & sets.of(r.matcher))}
            for r in relaxed
        ],
        "sort": str(sort) if (sort := planner.parse_of(analysis, decision).sort) else None,
        "results": searcher.results(plan, top).to_json(),
    }
    if product is not None:
        tests = [(_asks(analysis, r), r.matcher) for r in required]
        found["product"] = standing.of(searcher, analysis, features, tests, product)
    return found


def _conditions(
    planner: Planner,
    analysis: Analysis,
    decision: Decision,
    required: Sequence[Requirement],
    relaxed: Sequence[Requirement],
) -> Iterator[Json]:
    """Each that the query may mean, once, with its `fate` and the `reason` for that."""
    fates: list[tuple[Condition, Weighed | None, str, str]] = []
    named = {str(c.filter) for c in decision.conditions if not c.condition.is_predicted}
    settled = {c.filter.field for requirement in required for c in requirement.conditions}
    for weighed in decision.conditions:
        condition, own = weighed.condition, weighed.filter
        if condition.is_predicted and (str(own) in named or own.field in settled):
            continue  # A guess at the category then says nothing more.
        if any(condition in requirement.conditions for requirement in required):
            fate, reason = REQUIRED, _why_required(condition)
        elif any(condition in requirement.conditions for requirement in relaxed):
            fate, reason = RELAXED, "too few products meet it beside the rest of the query"
        else:
            fate, reason = BOOSTED, planner.policy.why_not_required(weighed, Tagger.THRESHOLD)
        fates.append((condition, weighed, fate, reason))
    unlikely = f"its probability is under {LEAST_PROBABILITY}"
    fates += [
        (c, None, DROPPED, c.conflict or unlikely) for c in decision.dropped if not c.is_predicted
    ]
    seen = set()
    for condition, evidence, fate, reason in fates:
        own = condition.filter
        if (str(own), fate) not in seen:
            seen.add((str(own), fate))
            is_final = condition.override or fate == DROPPED
            yield {
                "text": _typed(analysis, own),
                "condition": str(own),
                "probability": own.probability,
                "fate": fate,
                "reason": reason,
                "evidence": list(_evidence(planner, analysis, condition, evidence)),
                "override": None if is_final else remedies.for_condition(analysis, decision, own),
            }


def _corrections(analysis: Analysis, decision: Decision) -> Iterator[Json]:
    """The words that were divided or respelled."""
    typed, found = analysis.typed.text, dict(analysis.corrections)
    for cut in analysis.cuts:
        first, second = typed[:cut].split()[-1], typed[cut:].split()[0]
        found[first + second] = f"{first} {second}"
    for word in decision.words:
        if word.corrected != word.terms:
            found.setdefault(_typed(analysis, word), " ".join(word.corrected))
    for text, spelling in found.items():
        yield {"typed": text, "read": spelling, "override": remedies.for_correction(text)}


def _override(analysis: Analysis, ruling: Ruling) -> Json:
    rule, effects = ruling.rule, []
    if ruling.reads and not rule.is_replaced:
        meant = " and ".join(str(own) for _, own in ruling.bound.means)
        effects.append(f"means {meant}" if meant else "is plain text")
    if not rule.correct and ruling.is_exact:
        effects.append("is not corrected")
    if ruling.ignored:
        effects.append(_loses(ruling))
    effects += [
        f"is {'' if rule.is_replaced else 'also '}searched as `{synonym}`"
        for synonym in rule.synonyms
    ]
    verbs = {"filter": "filters", "exclude": "excludes", "bury": "buries", "boost": "boosts"}
    effects += [f"{verbs.get(a, 'pins')} products" for a in rule.actions if ruling.targets(a)]
    effect = ", ".join(effects) or "fits, but changes nothing here"
    return {"line": rule.line, "text": _typed(analysis, ruling), "effect": effect}


def _loses(ruling: Ruling) -> str:
    words = " ".join(token.word for token in ruling.ignored)
    return "is ignored" if tuple(words.split()) in ruling.rule.phrases else f"loses `{words}`"


def _why_required(condition: Condition) -> str:
    if condition.override:
        return f"the override on line {condition.override} says so"
    if condition.is_stated:
        return "the query demands it in so many words"
    return "it is likely, and hides next to no wanted product"


def _evidence(
    planner: Planner, analysis: Analysis, condition: Condition, weighed: Weighed | None
) -> Iterator[str]:
    if condition.is_predicted:
        yield "the products that have the query's words are often of this category"
    for mention in () if condition.is_predicted else analysis.mentions:
        if mention.field == condition.filter.field and not is_apart(mention, [condition.filter]):
            marked, words = mention.span_probability, _typed(analysis, mention)
            tagged = f"marks `{words}` with probability {marked:.2f}"
            yield f"the tagger {tagged if marked else f'does not mark `{words}`'}"
            value = planner.statistics.index.values[mention.values[0]]
            how = "matches" if mention.confidence == 1 else "is spelled like"
            yield f"`{words}` {how} {'the value' if mention.is_whole else 'part of'} `{value}`"
    count = len(planner.statistics.sets.of(condition.in_column))
    yield f"{count:,} product{'s have' if count != 1 else ' has'} it in the column"
    if weighed and weighed.named:
        yield f"{weighed.named:.0%} of them say so in the title"
    if weighed and not (condition.is_stated or condition.is_predicted):
        yield f"requiring it would hide about {weighed.loss:.0%} of the wanted products"


def _asks(analysis: Analysis, requirement: Requirement) -> str:
    if requirement.note:
        return requirement.note
    if requirement.conditions:
        return " or ".join(dict.fromkeys(str(c.filter) for c in requirement.conditions))
    words = dict.fromkeys(f"`{_searched(analysis, word)}`" for word in requirement.words)
    ruled = (r for r in analysis.rulings if not is_apart(r, requirement.words))
    words |= dict.fromkeys(f"`{synonym}`" for r in ruled for synonym in r.rule.synonyms)
    verb = "lacks" if isinstance(requirement.matcher, m.Not) else "matches"
    return f"{verb} {' or '.join(words)}"


def _searched(analysis: Analysis, word: Word) -> str:
    written = analysis.text[word.start : word.end]
    text = analysis.corrected(written)
    if text == written and word.corrected != word.terms:
        return " ".join(word.corrected)
    return text.split()[-1].lstrip("-") if word.is_negated else text


def _marks(planner: Planner, analysis: Analysis, decision: Decision) -> list[Json]:
    """The parts of the typed text to colour, apart and in order. A cue word is never a slot."""
    kept = [c.filter for c in decision.conditions if not c.condition.is_predicted]
    found: list[tuple[Any, str, str]] = []
    for ruling in (ruling for ruling in analysis.rulings if ruling.reads):
        fields = ", ".join(own.field for _, own in ruling.bound.means)
        found.append((ruling, fields or "plain text", "override"))
    for condition in decision.conditions:
        ranges = (r for r in analysis.ranges if not is_apart(r, [condition.filter]))
        found += [(r, condition.filter.field, "range") for r in ranges if condition.filter in kept]
    found += [(analysis.order, "order", "range")] if analysis.order else []
    found += [(own, own.field, "slot") for own in analysis.mentions if not is_apart(own, kept)]
    # The model may have slots that the catalog has no values for.
    others = (s for s in analysis.typed.spans if s.label not in planner.statistics.sources)
    found += [(span, span.label, "slot") for span in others if not analysis.cuts]
    marks: dict[int, Json] = {}
    places: list[Any] = []
    for place, label, kind in found:
        is_cue = kind == "slot" and planner.is_cue(_typed(analysis, place))
        if is_apart(place, places) and not is_cue:
            places.append(place)
            start, end = map(analysis.as_typed, (place.start, place.end))
            marks[start] = {"start": start, "end": end, "label": label, "kind": kind}
    return [marks[start] for start in sorted(marks)]


def _typed(analysis: Analysis, place: Any) -> str:
    return analysis.typed.text[analysis.as_typed(place.start) : analysis.as_typed(place.end)]
