"""What goes in and what comes out: labelled records, and tagged text."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import numpy as np
    from jaxtyping import Float


class Span(NamedTuple):
    """The words of a query that name one slot.

    Attributes:
        start: Where the words start, as an index into the query's string.
        end: Where they end, so that `query[start:end]` is the span's text.
        label: The slot, such as `brand`.
        text: The words as they were typed.
        probability: How likely the model finds exactly this span. It is `None` in labelled data.
    """

    start: int
    end: int
    label: str
    text: str
    probability: float | None = None

    def to_json(self) -> dict[str, Any]:
        """Return the span as a dictionary for `json.dumps`."""
        fields = {"start": self.start, "end": self.end, "label": self.label, "text": self.text}
        return fields if self.probability is None else {**fields, "probability": self.probability}


class Alternative(NamedTuple):
    """One way to tag a whole query, from `Tagger.tag` with `nbest`.

    Attributes:
        spans: All the spans of this reading.
        probability: How likely the model finds the reading as a whole.
    """

    spans: list[Span]
    probability: float


class Tagged(NamedTuple):
    """A query with the slots that `Tagger.tag` found in it.

    Attributes:
        text: The query as given.
        spans: Its slots, from left to right.
        alternatives: With `nbest`, the likeliest ways to tag it, the best first. Otherwise `None`.
    """

    text: str
    spans: list[Span]
    alternatives: list[Alternative] | None = None

    def to_json(self) -> dict[str, Any]:
        """Return the dictionary that `hucrf tag` writes as a line of JSON."""
        fields: dict[str, Any] = {"text": self.text, "spans": [s.to_json() for s in self.spans]}
        if self.alternatives is not None:
            fields["alternatives"] = [
                {"spans": [span.to_json() for span in spans], "probability": probability}
                for spans, probability in self.alternatives
            ]
        return fields


@dataclasses.dataclass(slots=True)
class Record:
    """A labelled query, as `read_labelled` returns it and `train` takes it.

    Attributes:
        text: The query as given.
        spans: Its slots, from left to right. They do not overlap.
        tokens: Its tokens, if the file gave them.
        tags: A tag for each token. In a partial record these limit the tokens outside the spans:
            `?` allows any tag, and `B-brand|O` either of the two.
        partial: Whether the text outside the spans is unlabelled. Otherwise it names no slot.
        plain: Whether the tags are like parts of speech, so that each token is one span.
        weight: How much the query counts in training.
        vectors: Your own dense features, with one row for each token.
        origin: The file and line that it came from, for messages.
        values: For each span, the catalog's value that it stands for, or `None`.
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
        """Return the record as a dictionary for `json.dumps`, which `read_labelled` can read."""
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
