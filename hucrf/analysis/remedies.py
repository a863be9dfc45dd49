"""Overrides that are ready to be copied into the file."""

from __future__ import annotations

from typing import Any

import yaml

from hucrf.query.analysis import Analysis
from hucrf.query.mentions import is_apart
from hucrf.query.policy import Decision
from hucrf.query.results import Filter


def for_condition(analysis: Analysis, decision: Decision, wrong: Filter) -> str:
    """It takes in a free neighbour, so that `bottle opener` is mended and `bottle` is not."""
    named = [c.filter for c in decision.conditions if not c.condition.is_predicted]
    free = [word for word in decision.words if is_apart(word, [*named, wrong])]
    after = [
        w for w in free if w.start >= wrong.end and not analysis.text[wrong.end : w.start].strip()
    ]
    before = [
        w for w in free if w.end <= wrong.start and not analysis.text[w.end : wrong.start].strip()
    ]
    places: list[Any] = [wrong, *[word for word in after + before if not word.is_stop_word][:1]]
    start, end = min(place.start for place in places), max(place.end for place in places)
    words = analysis.corrected(analysis.text[start:end]).replace(", ", " ")
    kind, phrase = "phrase", " ".join(words.split())
    if wrong.range or not phrase[:1].isalnum():  # A rule sees no signs, so `< 88` would fit `88`.
        kind, phrase = "query", " ".join(analysis.typed.text.replace(", ", " ").split())
    rule = f"- {kind}: {_flow(phrase)}\n  plain_text: true\n"
    if wrong.negated or kind == "query":
        return rule
    return rule + f"  # or, to name the right value: means: {{{_flow(str(wrong.field))}: VALUE}}\n"


def for_correction(word: str) -> str:
    return f"- phrase: {_flow(word)}\n  correct: false\n"


def _flow(value: Any) -> str:
    """On one line, and quoted where YAML needs that."""
    text = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=float("inf"))
    return " ".join(text.strip()[1:-1].splitlines())
