"""A model: everything that training produces and that tagging needs."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

from hucrf.features.featurizer import Encoded, Featurizer
from hucrf.models.architecture import TEMPERATURE, Architecture, Inputs
from hucrf.text import packing
from hucrf.text.tokenizer import Tokenizer
from hucrf.text.tokens import Tokens

if TYPE_CHECKING:
    from hucrf.query.statistics import CatalogStatistics


@dataclasses.dataclass(frozen=True, eq=False)
class Model:
    """A tokenizer, features and the weights that score them.

    `notes` holds what later changes need, such as how the catalog's columns were mapped.
    `filters` holds the catalog as `parse` and `search` need it, if there was one.

    An old pickle lacks any field that is added here or to a part of the model. Give such a field a
    plain default, which the class then supplies, and not a default factory.
    """

    tokenizer: Tokenizer
    featurizer: Featurizer
    architecture: Architecture
    params: dict[str, np.ndarray]
    notes: dict[str, Any] = dataclasses.field(default_factory=dict)
    filters: CatalogStatistics | None = None

    @property
    def temperature(self) -> float:
        """What calibration divides the scores by."""
        return float(np.squeeze(self.params.get(TEMPERATURE, 1)))

    def with_params(self, params: dict[str, np.ndarray]) -> Model:
        """A copy with other weights."""
        return dataclasses.replace(self, params=params)

    def readable(self, tokens: Tokens) -> Tokens:
        """The tokens that the model reads. A span tagger skips marks that it never trained on."""
        plain = self.architecture.labels.plain
        return tokens if plain else self.featurizer.without_unseen_punctuation(tokens)


def inputs_of(encoded: Encoded, rows: packing.Rows, first: int = 0) -> Inputs:
    """`first` is how many rows of the batch come before these, on other hosts."""
    gaps = rows.tokens < 0
    numbers = gaps.cumsum(dtype=np.int32).reshape(gaps.shape) + (first * gaps.shape[1] - 1)
    segments = np.where(gaps, -1, numbers)
    spellings = encoded.spellings
    pieces = spellings.in_rows(encoded.words[rows.tokens], segments) if spellings else None
    return Inputs(segments, *encoded.take(rows.tokens), pieces)  # type: ignore[arg-type, call-arg]
