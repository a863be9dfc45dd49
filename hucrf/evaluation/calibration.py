"""Whether span probabilities mean what they say."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.data.records import Record, Tagged

if TYPE_CHECKING:
    from jaxtyping import Bool, Float

BINS = 10


class Bin(NamedTuple):
    probability: float
    accuracy: float
    spans: int


class Outcomes(NamedTuple):
    """For each predicted span: its probability, and whether it is right."""

    probabilities: Float[np.ndarray, " S"]
    right: Bool[np.ndarray, " S"]

    @classmethod
    def of(cls, gold: Sequence[Record], predicted: Sequence[Tagged]) -> Outcomes:
        """Partly labelled queries are passed over, since they cannot show every span wrong."""
        pairs = [
            (span.probability, any(span[:3] == true[:3] for true in record.spans))
            for record, result in zip(gold, predicted, strict=True)
            if not record.partial
            for span in result.spans
        ]
        probabilities, right = np.array(pairs, float).reshape(-1, 2).T
        return cls(probabilities, right > 0)

    @property
    def bins(self) -> list[Bin]:
        """Those of the equal ranges of probability that hold a span."""
        places = np.minimum(self.probabilities * BINS, BINS - 1).astype(int)
        inside = (places == place for place in np.unique(places))
        return [
            Bin(float(self.probabilities[at].mean()), float(self.right[at].mean()), int(at.sum()))
            for at in inside
        ]

    @property
    def error(self) -> float:
        """The expected calibration error."""
        gaps = (abs(found.probability - found.accuracy) * found.spans for found in self.bins)
        return sum(gaps) / max(len(self.right), 1)

    @property
    def squared_errors(self) -> Float[np.ndarray, " S"]:
        return np.square(self.probabilities - self.right)

    @property
    def brier(self) -> float:
        return float(self.squared_errors.mean())
