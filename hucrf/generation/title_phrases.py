"""Phrases of product titles that people might search for, such as `cordless drill`."""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hucrf.data.records import Record
from hucrf.generation.phrases import Phrase
from hucrf.matching import building
from hucrf.matching.index import ValueIndex
from hucrf.text import folding
from hucrf.text.tokens import Tokens

if TYPE_CHECKING:
    from jaxtyping import Bool

_LENGTHS, _LENGTH_WEIGHTS, _QUALIFIED_SHARE = (1, 2, 3), (6, 3, 1), 0.3
_LINK_LETTERS, _LINK_SHARE, _LINK_AT_AN_END = 4, 0.002, 0.02
_BEFORE_A_LINK = 0.9


class TitlePhrases:
    """Draws runs of the words of titles that no value explains.

    A run ends before a link word such as `for`: in `sauce for fish` the type is `sauce`.
    """

    def __init__(
        self,
        index: ValueIndex,
        titles: Mapping[int, str],
        labelled: Sequence[Record],
        rng: random.Random,
    ) -> None:
        numbers = np.array(list(titles), int)
        tokens, unexplained, _ = building.title_words(index, list(titles.values()), numbers)
        is_name = unexplained & building.names_in(tokens)
        self.names = [tokens.words[number] for number in tokens.ids[is_name].tolist()]
        if index.title:  # Neither names nor numbers, which are sizes and codes, are the type.
            digits = [any(map(str.isdigit, word)) for word in tokens.words]
            unexplained &= ~(is_name | np.array(digits, bool)[tokens.ids])
        self._tokens = tokens = tokens.select(unexplained)._replace(
            words=folding.lower_all(tokens.words)
        )
        self._rng, self._label, self._records = rng, index.title or "", list(titles)
        links = _link_words(tokens)
        self._is_link, self._owners = links[tokens.ids].tolist(), tokens.owners.tolist()
        self._links_are_outside = _are_outside(set(np.array(tokens.words, object)[links]), labelled)
        # A title's first word most often names the type, and people search for types.
        weights = np.where(tokens.is_first, 1.0, 0.2)
        # With raw queries, each word is drawn about as often as they use it.
        words = index.speller.numbers(tokens.words)[tokens.ids] + 1
        uses = np.r_[0, index.speller.arrays["query_counts"]][words]
        if uses.any():
            weights *= (0.1 + uses) / np.bincount(words, weights)[words]
        self._totals = (weights * ~links[tokens.ids]).cumsum().tolist()

    def __bool__(self) -> bool:
        return any(self._totals[-1:])

    def draw(self) -> tuple[int, list[Phrase]]:
        """A record, and a few words of its title; sometimes with a link word and the next one."""
        rng = self._rng
        (first,) = rng.choices(range(len(self._totals)), cum_weights=self._totals)
        owner, (length,) = self._owners[first], rng.choices(_LENGTHS, _LENGTH_WEIGHTS)
        end = int(self._tokens.bounds[owner + 1])
        link = next((place for place in range(first, end) if self._is_link[place]), end)
        phrases = [Phrase(self._text(first, min(first + length, link)), self._label)]
        if self._links_are_outside and link + 2 <= end and rng.random() < _QUALIFIED_SHARE:
            phrases.append(Phrase(self._text(link, link + 2)))
        return self._records[owner], phrases

    def _text(self, start: int, stop: int) -> str:
        return " ".join(self._tokens.words[n] for n in self._tokens.ids[start:stop].tolist())


def _link_words(titles: Tokens) -> Bool[np.ndarray, " U"]:
    """Short, frequent words that hardly ever begin or end a title. No language is assumed."""
    size, filled = len(titles.words), np.diff(titles.bounds) > 0
    uses = np.bincount(titles.ids, minlength=size)
    ends = np.r_[titles.bounds[:-1][filled], titles.bounds[1:][filled] - 1]
    seldom_at_an_end = np.bincount(titles.ids[ends], minlength=size) <= _LINK_AT_AN_END * uses
    short = np.array([len(word) <= _LINK_LETTERS for word in titles.words], bool)
    links = short & seldom_at_an_end & (uses >= max(_LINK_SHARE * len(filled), 5))
    # A word that nearly always comes before a commoner link ends a phrase: `hose in red`.
    this, following = titles.ids[:-1], titles.ids[1:]
    spelt = links & np.array([word.isalpha() for word in titles.words], bool)
    before_link = spelt[this] & spelt[following] & (uses[following] > uses[this])
    return links & (np.bincount(this[before_link], minlength=size) <= _BEFORE_A_LINK * uses)


def _are_outside(links: set[str], labelled: Sequence[Record]) -> bool:
    """Whether the labels, if they show link words at all, mostly leave them outside the spans."""
    uses = sum(word in links for record in labelled for word in record.text.lower().split())
    spans = (span for record in labelled for span in record.spans)
    return 2 * sum(word in links for span in spans for word in span.text.lower().split()) <= uses
