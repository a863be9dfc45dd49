"""Where predictions go wrong, and how sure the scores are."""

from __future__ import annotations

import collections
from collections.abc import Sequence

import numpy as np

from hucrf.data.records import Record, Span, Tagged
from hucrf.evaluation.scores import scored_spans

ALL = None
NOTHING, BOUNDARY = "(nothing)", "(other bounds)"
_RESAMPLES = 1000


def intervals(
    gold: Sequence[Record], predicted: Sequence[Tagged], seed: int = 0
) -> dict[str | None, tuple[float, float]]:
    """95% bootstrap intervals of F1, for each label and for `ALL`. Queries are resampled."""
    guesses = scored_spans(gold, predicted)
    names = sorted({s.label for spans in (*guesses, *(r.spans for r in gold)) for s in spans})
    columns = {name: number for number, name in enumerate(names)}
    counts = np.zeros((2, len(gold), len(names) + 1), np.float32)  # twice the right; all spans
    for number, (record, spans) in enumerate(zip(gold, guesses, strict=True)):
        true = {span[:3] for span in record.spans}
        for span in (*record.spans, *spans):
            counts[1, number, columns[span.label]] += 1
        for span in spans:
            counts[0, number, columns[span.label]] += 2 * (span[:3] in true)
    counts[..., -1] = counts.sum(-1)
    rng, size = np.random.default_rng(seed), len(gold)
    draws = (np.bincount(rng.integers(size, size=size), minlength=size) for _ in range(_RESAMPLES))
    right, total = np.stack([draw.astype(np.float32) @ counts for draw in draws], 1)
    scores = np.where(total > 0, right / np.maximum(total, 1), np.nan)
    low, high = np.nanquantile(scores, [0.025, 0.975], 0).tolist() if names else ([0.0], [0.0])
    return dict(zip([*names, ALL], zip(low, high, strict=True), strict=True))


def confusions(
    true: Sequence[Span], guessed: Sequence[Span]
) -> collections.Counter[tuple[str, str]]:
    """One query's mistakes as (gold, predicted) pairs of labels."""
    found = collections.Counter[tuple[str, str]]()
    for span in true:
        shared = [(min(span.end, g.end) - max(span.start, g.start), g) for g in guessed]
        overlap, guess = max(shared, key=lambda pair: pair[0], default=(0, span))
        if overlap <= 0:
            found[span.label, NOTHING] += 1
        elif guess[:3] != span[:3]:
            found[span.label, BOUNDARY if guess.label == span.label else guess.label] += 1
    for guess in guessed:
        if not any(guess.start < span.end and span.start < guess.end for span in true):
            found[NOTHING, guess.label] += 1
    return found
