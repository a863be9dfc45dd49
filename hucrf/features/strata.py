"""A gazetteer whose classes come in strata, from sure to doubtful."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hucrf.data.lexicons import STRATA, Graded
from hucrf.features.gazetteer import Gazetteer, Matches, strength
from hucrf.features.phrase_hashes import Table
from hucrf.text.tokens import Tokens

if TYPE_CHECKING:
    from jaxtyping import Float, UInt8

    from hucrf.matching.speller import Speller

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
_SPELLER, _LEAST_PROBABILITY = "speller_", 0.1
_LIKELIHOODS = (STRATA - np.arange(STRATA) - 0.5) / STRATA


@dataclasses.dataclass(frozen=True, eq=False)
class Strata(Gazetteer):
    """Has a channel `class:stratum` for each of the ten strata of each class.

    With a speller, it also matches words that are misspelled or cut short.
    """

    @classmethod
    def of(
        cls,
        classes: Sequence[str],
        entries: Iterable[Graded],
        more: Sequence[tuple[Table, Table]] = (),
    ) -> Strata:
        rows = ((f"{entry.label}:{entry.stratum}", entry.phrase, 1) for entry in entries)
        return cls.build(channels_of(classes), rows, more)

    def with_speller(self, speller: Speller) -> Strata:
        more = {_SPELLER + name: array for name, array in speller.arrays.items()}
        return Strata(self.channels, self.arrays | more)

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(name.removesuffix(":1") for name in self.channels[::STRATA])

    @property
    def feature_names(self) -> tuple[str, ...]:
        return FEATURES

    def matches(self, tokens: Tokens) -> Matches:
        exact = super().matches(tokens)
        if not (respelled := self._respelled(tokens)):
            return exact
        both = np.hstack([np.array(exact), np.array(super().matches(respelled[0]))])
        return Matches(*np.unique(both, axis=1))

    def features(self, tokens: Tokens) -> UInt8[np.ndarray, "T width"]:
        table = self._as_written(tokens)
        if respelled := self._respelled(tokens):
            # A word that stays as it was is in full in a phrase that its neighbour completes.
            meant, probabilities = respelled
            scaled = self._as_written(meant) * probabilities[tokens.ids, None]
            table = np.maximum(table, scaled.astype(np.uint8))
        return table

    def _respelled(self, tokens: Tokens) -> tuple[Tokens, Float[np.ndarray, " U"]] | None:
        """The tokens with each word's likeliest other candidate, and how likely that is."""
        if self._speller is None:
            return None
        read = self._speller.read(tokens.words)
        meant, probabilities = read["words"][:, 1], read["probabilities"][:, 1]
        changed = (meant >= 0) & (probabilities >= _LEAST_PROBABILITY)
        if not changed.any():
            return None
        words = list(tokens.words)
        for place in changed.nonzero()[0].tolist():
            words[place] = self._speller.spellings[meant[place]]
        return tokens._replace(words=words), np.where(changed, probabilities, np.float32(1))

    @functools.cached_property
    def _speller(self) -> Speller | None:
        names = [name for name in self.arrays if name.startswith(_SPELLER)]
        if not names:
            return None
        from hucrf.matching.speller import Speller  # loads Numba

        return Speller({name.removeprefix(_SPELLER): self.arrays[name] for name in names})

    def _as_written(self, tokens: Tokens) -> UInt8[np.ndarray, "T width"]:
        count = len(self.classes)
        by_word = np.zeros((len(tokens.words), count, len(FEATURES)), np.uint8)
        uses = self.word_counts(tokens.words).reshape(len(by_word), count, STRATA, 2)
        expected = np.einsum("ucsp,s->ucp", uses, _LIKELIHOODS)
        by_word[..., -2:] = strength(expected) * np.minimum(expected, 1)
        table = by_word[tokens.ids]
        found = super().matches(tokens)
        match, token, position = found.positions()
        label, rank = np.divmod(found.channel[match], STRATA)
        table[token, label, rank] = 255
        sure = (255 * _LIKELIHOODS[rank]).astype(np.uint8)
        np.maximum.at(table, (token, label, STRATA + position), sure)
        return table.reshape(len(table), self.width)


def channels_of(classes: Sequence[str]) -> tuple[str, ...]:
    return tuple(f"{name}:{number}" for name in classes for number in range(1, STRATA + 1))
