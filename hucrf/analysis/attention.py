"""What needs attention, from a log of queries alone."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from hucrf.query import matchers as m
from hucrf.query.mentions import is_apart
from hucrf.tagger import Tagger

Json = dict[str, Any]
_AT_ONCE, _SHORTEST_WORD = 500, 3
_SURE, _UNLIKELY = 0.8, 0.3  # Between these, a condition may well be on the wrong side.


def survey(tagger: Tagger, counts: Mapping[str, float]) -> Json:
    """`counts` has the most frequent queries first, and so has each list of the result.

    Returns:
        The number of `queries`, and the share of the searches that find nothing. Then the queries
        with `no_result`, the `unknown_words` and the `doubtful` conditions, each with its `count`.
    """
    statistics, texts = tagger._searcher.statistics, list(counts)
    planner, sets = tagger._planner, statistics.sets
    assert planner
    empty: list[Json] = []
    unknown: dict[str, Json] = {}
    doubtful: dict[tuple[str, str], Json] = {}
    for start in range(0, len(texts), _AT_ONCE):
        part = texts[start : start + _AT_ONCE]
        decided = planner.decide(part, tagger.tag, tagger.THRESHOLD)
        for text, pair in zip(part, decided, strict=True):
            analysis, decision = pair
            count = counts[text]
            if not sets.of(planner.plan_of(analysis, decision).all_required):
                empty.append({"text": text, "count": count})
            named = [c for c in decision.conditions if not c.condition.is_predicted]
            understood = [*(c.filter for c in named), *analysis.rulings]
            for word in decision.words:
                typed = analysis.text[word.start : word.end]
                is_word = typed.isalpha() and len(typed) >= _SHORTEST_WORD and not word.is_stop_word
                if is_word and is_apart(word, understood) and not planner.is_cue(typed):
                    own = word._replace(corrected=word.terms).found_in(*m.TEXT_FIELDS)
                    if typed not in analysis.corrections and not sets.of(own):
                        guess = " ".join(word.corrected) if word.corrected != word.terms else None
                        _add(unknown, typed.lower(), count, text, word=typed.lower(), read=guess)
            requirements, _ = planner.requirements(analysis, decision)
            required = [condition for each in requirements for condition in each.conditions]
            for weighed in (c for c in named if _UNLIKELY <= c.probability < _SURE):
                found = weighed.filter
                key = analysis.text[found.start : found.end].lower(), str(found)
                fate = "required" if weighed.condition in required else "boosted"
                fields = {"probability": found.probability, "fate": fate}
                _add(doubtful, key, count, text, text=key[0], condition=key[1], **fields)
    return {
        "queries": len(texts),
        "no_result_share": sum(case["count"] for case in empty) / sum(counts.values()),
        "no_result": empty,
        "unknown_words": sorted(unknown.values(), key=lambda case: -case["count"]),
        "doubtful": sorted(doubtful.values(), key=lambda case: -case["count"]),
    }


def _add(cases: dict[Any, Json], key: Any, count: float, query: str, /, **fields: Any) -> None:
    """The first query of a case is its most frequent, and stays as its example."""
    cases.setdefault(key, {**fields, "count": 0, "example": query})["count"] += count
