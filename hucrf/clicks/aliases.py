"""Aliases from clicks: words that the catalog lacks, whose clicks keep going to one value."""

from __future__ import annotations

import collections
from collections.abc import Sequence

import numpy as np
from rapidfuzz.distance import OSA

from hucrf.clicks.joining import Clicked
from hucrf.data.synonyms import Alias
from hucrf.matching.index import ValueIndex
from hucrf.text.tokenizer import Tokenizer

_FEWEST_QUERIES, _LEAST_AGREEMENT, _MOST_RECORDS, _LIKELY = 3, 0.8, 0.25, 0.3
_FEWEST_TYPOS, _LETTERS_FOR_A_TYPO = 1.5, 5


def learn(index: ValueIndex, queries: Sequence[Clicked]) -> list[Alias]:
    """A word of the catalog is an alias only as a typo, such as `anderson` for Andersen.

    Others, such as `m18`, may imply a brand, but they are keywords too.
    """
    tokens = Tokenizer().split([clicked.query.lower() for clicked in queries])
    is_new = index.word_counts(index.speller.respell(tokens.words)).sum((1, 2)) == 0
    is_word = np.array([word.isalpha() and len(word) > 1 for word in tokens.words], bool)
    found = index.matches(tokens)
    found = found.select(found.likelihood >= _LIKELY)
    named = set(zip(tokens.owners[found.first].tolist(), found.field.tolist(), strict=True))
    fields = index.arrays["value_fields"]
    uses, votes = collections.Counter[int](), collections.Counter[tuple[int, int]]()
    clicked_records: dict[tuple[int, int], set[int]] = collections.defaultdict(set)
    places = is_word[tokens.ids]
    for word, query in set(
        zip(tokens.ids[places].tolist(), tokens.owners[places].tolist(), strict=True)
    ):
        uses[word] += 1
        records = queries[query].records
        for record, clicks in records.items():
            for value in set(index.values_in(record).tolist()):
                # If the query names this field in other words, the word is not what found it.
                if (query, fields[value]) not in named:
                    votes[word, value] += clicks / sum(records.values())  # type: ignore[assignment]
                    clicked_records[word, value].add(record)
    best: dict[int, tuple[int, int]] = {}
    for (word, value), count in votes.items():
        size = int(index.arrays["value_counts"][value])
        agreed = uses[word] >= _FEWEST_QUERIES and count >= _LEAST_AGREEMENT * uses[word]
        # Clicks on a single product say that the word names that product, unless it is the value.
        varied = len(clicked_records[word, value]) >= min(_FEWEST_QUERIES, size)
        fits = agreed and varied and is_new[word]
        if not is_new[word] and count >= max(_FEWEST_TYPOS, uses[word] / 2):
            fits = _is_typo(tokens.words[word], index.values[value])
        if fits and size <= max(_MOST_RECORDS * index.size, 1):
            best[word] = min(best.get(word, (size, value)), (size, value))
    return sorted(
        Alias(tokens.words[word], index.values[value], index.fields[fields[value]])
        for word, (_, value) in best.items()
    )


def _is_typo(word: str, value: str) -> bool:
    """One edit apart, and no mere ending: `hose` is not a typo for Hoses."""
    value = value.lower()
    differs_inside = not (value.startswith(word) or word.startswith(value))
    return len(word) >= _LETTERS_FOR_A_TYPO and differs_inside and OSA.distance(word, value) == 1
