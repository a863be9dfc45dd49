"""What goes in and what comes out: labelled records, and tagged text."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import numpy as np
    from jaxtyping import Float


class Span(NamedTuple):
    """A slot. `start` and `end` are half-open code-point offsets into the text."""

    start: int
    end: int
    label: str
    text: str
    probability: float | None = None

    def to_json(self) -> dict[str, Any]:
        fields = {"start": self.start, "end": self.end, "label": self.label, "text": self.text}
        return fields if self.probability is None else {**fields, "probability": self.probability}


class Alternative(NamedTuple):
    """One whole reading of a query, with its probability."""

    spans: list[Span]
    probability: float


class Tagged(NamedTuple):
    """A query and the spans of its best reading."""

    text: str
    spans: list[Span]
    alternatives: list[Alternative] | None = None

    def to_json(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"text": self.text, "spans": [s.to_json() for s in self.spans]}
        if self.alternatives is not None:
            fields["alternatives"] = [
                {"spans": [span.to_json() for span in spans], "probability": probability}
                for spans, probability in self.alternatives
            ]
        return fields


@dataclasses.dataclass(slots=True)
class Record:
    """A labelled query.

    Attributes:
        text: The query as given.
        spans: Its slots, in order and apart.
        tokens: Its tokens, if the source was pre-tokenised.
        tags: A tag for each token. In a partial record these limit the tokens outside the spans:
            `?` allows any tag, and `B-a|O` either.
        partial: Whether text outside the spans is unknown rather than `O`.
        plain: Whether the tags are plain (parts of speech), each token being one span.
        weight: What the record counts for in training.
        vectors: Dense features that the caller supplies, one row for each token.
        origin: Where it was read, for messages.
        values: For each span, the canonical value that it stands for, or None.
    """

    text: str
    spans: list[Span]
    tokens: list[str] | None = None
    tags: list[str] | None = dataclasses.field(default=None, compare=False)
    partial: bool = False
    plain: bool = False
    weight: float = 1.0
    vectors: Float[np.ndarray, "tokens D"] | None = dataclasses.field(default=None, compare=False)
    origin: str = dataclasses.field(default="record", compare=False)
    values: list[str | None] | None = None

    def to_json(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"text": self.text, "spans": [s.to_json() for s in self.spans]}
        for span, value in zip(fields["spans"], self.values or (), strict=False):
            span |= {"value": value} if value else {}
        optional = {
            "tokens": self.tokens,
            "partial": self.partial or None,
            "allowed": self.tags if self.partial else None,
            "plain": self.plain or None,
            "weight": None if self.weight == 1 else self.weight,
            "vectors": None if self.vectors is None else self.vectors.tolist(),
        }
        return fields | {key: value for key, value in optional.items() if value is not None}


def token_offsets(text: str, tokens: Sequence[str]) -> list[tuple[int, int]]:
    """Where each token stands in the text. Raises `ValueError` if one does not."""
    offsets, end = [], 0
    for token in tokens:
        start = text.index(token, end)
        end = start + len(token)
        offsets.append((start, end))
    return offsets
