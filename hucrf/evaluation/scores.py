"""Exact-span precision, recall and F1, as conlleval counts them, and token accuracy."""

from __future__ import annotations

import collections
from collections.abc import Sequence
from typing import Any, NamedTuple

from hucrf.data import tags
from hucrf.data.records import Record, Span, Tagged, token_offsets
from hucrf.errors import InputError
from hucrf.text.tokenizer import Tokenizer
from hucrf.text.tokens import Tokens


class LabelScores(NamedTuple):
    """The span scores of one label. `support` is its number of gold spans."""

    f1: float
    precision: float
    recall: float
    support: int


class Scores(NamedTuple):
    """How well predicted spans match labelled ones. Each score is from 0 to 1.

    A span is right only if its start, end and slot all match. The spans of all slots count alike.

    Attributes:
        f1: The harmonic mean of precision and recall.
        precision: The share of predicted spans that are right.
        recall: The share of labelled spans that were found.
        token_accuracy: The share of tokens with the right tag.
        per_label: For each slot, its `f1`, `precision`, `recall` and `support`, which is the
            number of its labelled spans.
    """

    f1: float
    precision: float
    recall: float
    token_accuracy: float
    per_label: dict[str, LabelScores]

    def to_json(self) -> dict[str, Any]:
        """Return the scores as a dictionary for `json.dumps`."""
        per_label = {label: scores._asdict() for label, scores in self.per_label.items()}
        return {**self._asdict(), "per_label": per_label}


def score(gold: Sequence[Record], predicted: Sequence[Record | Tagged]) -> Scores:
    """Score any tagger's predictions. For a hucrf model, `Tagger.evaluate` is shorter.

    A predicted span is correct if its start, end and label all match a gold span. In a partly
    labelled record, tokens with unknown tags are not scored, nor are spans that lie wholly in them.

    Args:
        gold: The labelled queries.
        predicted: The same queries in the same order. Their text may differ only in white space.

    Returns:
        Micro-averaged precision, recall and F1, token accuracy, and the scores of each label.

    Raises:
        InputError: If the two do not list the same queries.
    """
    if len(gold) != len(predicted):
        raise InputError(
            f"there are {len(gold)} gold queries but {len(predicted)} predicted ones; "
            "both must list the same queries in the same order"
        )
    expected, proposed, right = (collections.Counter[str]() for _ in range(3))
    raw = Tokenizer().split(["" if record.tokens else record.text for record in gold])
    agreed = counted = 0
    for number, (truth, guess) in enumerate(zip(gold, predicted, strict=True)):
        spans, offsets = _on_gold_text(truth, guess), _offsets(truth, raw, number)
        wanted = _tags(truth, truth.spans, offsets)
        found = _tags(guess, spans, offsets, truth.plain)
        known = [not (truth.partial and tags.is_open(tag)) for tag in wanted]
        spans = _scorable(truth, spans, offsets)
        expected.update(span.label for span in truth.spans)
        proposed.update(span.label for span in spans)
        right.update(s[2] for s in {s[:3] for s in truth.spans} & {s[:3] for s in spans})
        agreed += sum(k and a == b for k, a, b in zip(known, wanted, found, strict=True))
        counted += sum(known)
    per_label = {
        label: _rates(right[label], proposed[label], expected[label])
        for label in sorted(expected | proposed)
    }
    overall = _rates(right.total(), proposed.total(), expected.total())
    return Scores(*overall[:3], agreed / max(counted, 1), per_label)


def scored_spans(gold: Sequence[Record], predicted: Sequence[Tagged]) -> list[list[Span]]:
    """Return, for each query, the predicted spans that `score` would count."""
    raw = Tokenizer().split([r.text if r.partial and not r.tokens else "" for r in gold])
    return [
        _scorable(truth, guess.spans, _offsets(truth, raw, number))
        for number, (truth, guess) in enumerate(zip(gold, predicted, strict=True))
    ]


def _offsets(truth: Record, raw: Tokens, number: int) -> list[tuple[int, int]]:
    return token_offsets(truth.text, truth.tokens) if truth.tokens else raw.offsets(number)


def _scorable(truth: Record, spans: list[Span], offsets: list[tuple[int, int]]) -> list[Span]:
    """Drop the predicted spans that overlap no token whose gold tag is known."""
    if not truth.partial:
        return spans
    wanted = _tags(truth, truth.spans, offsets)
    fixed = [place for place, tag in zip(offsets, wanted, strict=True) if not tags.is_open(tag)]
    return [span for span in spans if any(span.start < b and a < span.end for a, b in fixed)]


def _rates(right: int, proposed: int, expected: int) -> LabelScores:
    f1 = 2 * right / max(proposed + expected, 1)
    return LabelScores(f1, right / max(proposed, 1), right / max(expected, 1), expected)


def _tags(
    record: Record | Tagged, spans: list[Span], offsets: list[tuple[int, int]], plain: bool = False
) -> list[str]:
    if isinstance(record, Tagged):
        return tags.tags_of(spans, offsets, plain)
    # As in conlleval, a repaired tag still counts as it was written. Bare tags have no B or I.
    written = record.tags or ()
    if len(written) == len(offsets) and all(
        tag == tags.OUTSIDE or tags.is_open(tag) or tags.split_tag(tag)[0] for tag in written
    ):
        return list(written)
    outside = tags.UNKNOWN if record.partial else tags.OUTSIDE
    return tags.tags_of(spans, offsets, plain or record.plain, outside)


def _on_gold_text(truth: Record, guess: Record | Tagged) -> list[Span]:
    """The predicted spans, moved if the two texts differ in white space alone."""
    if truth.text == guess.text:
        return guess.spans
    if "".join(truth.text.split()) != "".join(guess.text.split()):
        raise InputError(
            f"{truth.origin}: the gold query {truth.text[:60]!r} is predicted as "
            f"{guess.text[:60]!r}; "
            "both must list the same queries in the same order"
        )
    ours, theirs = ([n for n, c in enumerate(r.text) if not c.isspace()] for r in (truth, guess))
    moved = dict(zip(theirs, ours, strict=True))
    return [s._replace(start=moved[s.start], end=moved[s.end - 1] + 1) for s in guess.spans]
