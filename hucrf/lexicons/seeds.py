"""Seed phrases and their distributions over classes (Wang et al. 2009, section 3.1)."""

from __future__ import annotations

import collections
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.data.lexicons import Entry
from hucrf.data.records import Record
from hucrf.text import folding

if TYPE_CHECKING:
    from jaxtyping import Float

NEGATIVE = "Negative"


class Seeds(NamedTuple):
    """How often each of S phrases was seen as each of C classes.

    `counts`, [S, C + 1], has a last column for the Negative class, which gets no lexicon.
    """

    classes: tuple[str, ...]
    phrases: list[str]
    counts: Float[np.ndarray, "S C+1"]

    @property
    def distributions(self) -> Float[np.ndarray, "S C+1"]:
        return self.counts / self.counts.sum(1, keepdims=True)


def of_records(records: Iterable[Record]) -> Iterator[Entry]:
    """Yield (class, phrase, 1) for each labelled span, and as Negative for the text between.

    A partly labelled record gives no Negative phrases, since the rest of its text is unknown.
    """
    for record in records:
        yield from ((span.label, span.text, 1) for span in record.spans)
        if not record.partial:
            edges = [0, *(edge for span in record.spans for edge in span[:2]), len(record.text)]
            runs = zip(edges[::2], edges[1::2], strict=True)
            yield from ((NEGATIVE, record.text[start:end], 1) for start, end in runs)


def gather(entries: Iterable[Entry], classes: Sequence[str]) -> Seeds:
    """Normalise the entries' phrases and add up their counts. Other classes count as Negative."""
    entries, columns = list(entries), {name: number for number, name in enumerate(classes)}
    counts = collections.Counter[tuple[str, int]]()
    for (name, _, count), phrase in zip(
        entries, folding.fold_all([entry[1] for entry in entries]), strict=True
    ):
        if phrase:
            counts[phrase, columns.get(name, len(classes))] += count
    rows = {phrase: number for number, phrase in enumerate(sorted({key[0] for key in counts}))}
    table = np.zeros((len(rows), len(classes) + 1), np.float32)
    for (phrase, column), count in counts.items():
        table[rows[phrase], column] = count
    return Seeds(tuple(classes), list(rows), table)
