"""Where predictions go wrong."""

from __future__ import annotations

import collections
from collections.abc import Sequence

from hucrf.data.records import Span

NOTHING, BOUNDARY = "(nothing)", "(other bounds)"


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
