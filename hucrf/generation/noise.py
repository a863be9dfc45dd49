"""Typos and unfinished words, as people type them into a search box."""

from __future__ import annotations

import dataclasses
import random
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hucrf.generation.phrases import Phrase
from hucrf.matching.kinds import PREFIX
from hucrf.text.tokens import Tokens

if TYPE_CHECKING:
    from hucrf.matching.speller import Speller

_WORD = re.compile(r"[^\W\d_]{5,}")  # shorter words seldom survive a typo
_LAST_WORD = re.compile(_WORD.pattern + r"\s*$")
_KEPT_LETTERS = 3


@dataclasses.dataclass(frozen=True)
class NoiseModel:
    """How often a query has a typo in one word, and how often its last word is cut short."""

    typos: float = 0.15
    cuts: float = 0.05

    @classmethod
    def of(cls, queries: Tokens, speller: Speller) -> NoiseModel:
        """The rates in some real queries, but no lower than the defaults."""
        read, count = speller.read(queries.words), max(len(queries.bounds) - 1, 1)
        wrong = (1 - read["probabilities"][:, 0])[queries.ids]
        is_cut = (read["kinds"][:, 1] == PREFIX)[queries.ids]
        typos, cuts = (float(np.sum(wrong * kind)) / count for kind in (~is_cut, is_cut))
        return cls(min(max(typos, cls.typos), 0.6), min(max(cuts, cls.cuts), 0.4))

    def apply(self, phrases: Sequence[Phrase], rng: random.Random) -> list[Phrase]:
        typed = with_typo(phrases, rng) if rng.random() < self.typos else list(phrases)
        return cut_short(typed, rng) if rng.random() < self.cuts else typed


def with_typo(phrases: Sequence[Phrase], rng: random.Random) -> list[Phrase]:
    """Drop, swap, replace or double a letter of one word."""
    words = [(n, word) for n, phrase in enumerate(phrases) for word in _WORD.finditer(phrase.text)]
    if not words:
        return list(phrases)
    number, word = rng.choice(words)
    text, place = phrases[number].text, rng.randrange(word.start() + 1, word.end() - 1)
    this, following = text[place], text[place + 1]
    # A wrong letter comes from the query itself, so it is of the right script.
    wrong = rng.choice(word[0][1:])
    typo = rng.choice([following, following + this, wrong + following, 2 * this + following])
    return _replaced(phrases, number, text[:place] + typo + text[place + 2 :])


def cut_short(phrases: Sequence[Phrase], rng: random.Random) -> list[Phrase]:
    """Stop inside the last word."""
    number = max((n for n, phrase in enumerate(phrases) if phrase.text.strip()), default=0)
    if not (word := _LAST_WORD.search(phrases[number].text)):
        return list(phrases)
    end = word.start() + rng.randrange(_KEPT_LETTERS, len(word[0].rstrip()))
    return _replaced(phrases, number, phrases[number].text[:end])


def _replaced(phrases: Sequence[Phrase], number: int, text: str) -> list[Phrase]:
    return [*phrases[:number], phrases[number]._replace(text=text), *phrases[number + 1 :]]
