"""A gazetteer whose classes come in strata, from sure to doubtful."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hucrf.data.lexicons import STRATA, Graded
from hucrf.data.tokens import Tokens
from hucrf.features.gazetteer import Gazetteer, strength
from hucrf.features.phrase_hashes import Table

if TYPE_CHECKING:
    from jaxtyping import UInt8

NAME = "strata"
# The paper's features say only that a stratum covers the token. Few labels cannot teach each
# stratum's worth apart, so the others say where in a match it stands, as strongly as is likely.
FEATURES = (
    *(f"in stratum {number}" for number in range(1, STRATA + 1)),
    "whole match",
    "first of a match",
    "middle of a match",
    "last of a match",
    "frequency as a first word",
    "frequency as a later word",
)
_LIKELIHOODS = (STRATA - np.arange(STRATA) - 0.5) / STRATA


@dataclasses.dataclass(frozen=True, eq=False)
class Strata(Gazetteer):
    """Has a channel `class:stratum` for each of the ten strata of each class."""

    @classmethod
    def of(
        cls,
        classes: Sequence[str],
        entries: Iterable[Graded],
        more: Sequence[tuple[Table, Table]] = (),
    ) -> Strata:
        rows = ((f"{entry.label}:{entry.stratum}", entry.phrase, 1) for entry in entries)
        return cls.build(channels_of(classes), rows, more)

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(name.removesuffix(":1") for name in self.channels[::STRATA])

    @property
    def feature_names(self) -> tuple[str, ...]:
        return FEATURES

    def features(self, tokens: Tokens) -> UInt8[np.ndarray, "T width"]:
        count = len(self.classes)
        by_word = np.zeros((len(tokens.words), count, len(FEATURES)), np.uint8)
        uses = self.word_counts(tokens.words).reshape(len(by_word), count, STRATA, 2)
        expected = np.einsum("ucsp,s->ucp", uses, _LIKELIHOODS)
        by_word[..., -2:] = strength(expected) * np.minimum(expected, 1)
        table = by_word[tokens.ids]
        found = self.matches(tokens)
        match, token, position = found.positions()
        label, rank = np.divmod(found.channel[match], STRATA)
        table[token, label, rank] = 255
        sure = (255 * _LIKELIHOODS[rank]).astype(np.uint8)
        np.maximum.at(table, (token, label, STRATA + position), sure)
        return table.reshape(len(table), self.width)


def channels_of(classes: Sequence[str]) -> tuple[str, ...]:
    return tuple(f"{name}:{number}" for name in classes for number in range(1, STRATA + 1))
