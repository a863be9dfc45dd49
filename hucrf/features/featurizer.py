"""The features of a model: fitted on training text, then applied to any text."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hucrf.config.settings import FeatureSettings
from hucrf.features import words
from hucrf.features.gazetteer import Gazetteer
from hucrf.features.key_index import KeyIndex
from hucrf.text import folding
from hucrf.text.tokens import EDGE, FIRST_VALUE, UNKNOWN, Tokens, where_not

if TYPE_CHECKING:
    from jaxtyping import Bool, Float, Int, UInt8, UInt64

    from hucrf.features.catalog import CatalogFeatures
    from hucrf.features.pieces import PieceTable, Spellings
    from hucrf.features.vectors import WordVectors
    from hucrf.matching.index import ValueIndex
    from hucrf.matching.speller import Speller

    AnyGazetteer = Gazetteer | CatalogFeatures

_TEXTS_AT_ONCE = 100_000


class Encoded(NamedTuple):
    """The features of T tokens. Row T is blank, so that index -1 reads a gap between queries."""

    columns: Int[np.ndarray, "T+1 C"]
    flags: UInt8[np.ndarray, "T+1 G"]
    given: Float[np.ndarray, "T+1 D"]
    words: Int[np.ndarray, " T+1"]
    word_vectors: Float[np.ndarray, "U+1 V"]
    spellings: Spellings | None = None

    def room(self, bounds: Int[np.ndarray, " N+1"]) -> Int[np.ndarray, " N"]:
        """The length that each query takes in a row: its tokens, or more if it has pieces."""
        return self.spellings.room(self.words, bounds) if self.spellings else np.diff(bounds)

    def part(self, start: int, stop: int) -> Encoded:
        """Tokens `start` to `stop`, with the blank row after them."""
        return self._rows(np.arange(start, stop))

    def select(self, kept: Bool[np.ndarray, " T"]) -> Encoded:
        """The marked tokens, with the blank row after them."""
        return self._rows(kept.nonzero()[0])

    def _rows(self, tokens: Int[np.ndarray, " N"]) -> Encoded:
        rows = np.append(tokens, -1)
        return Encoded(*(table[rows] for table in self[:4]), *self[4:])  # type: ignore[call-arg]

    def take(self, index: Int[np.ndarray, "*shape"]) -> tuple[np.ndarray | None, ...]:
        """Columns, flags, given vectors and word vectors; None for a kind with no width."""
        tables = (self.columns, self.flags, self.given, self.word_vectors)
        places = (index, index, index, self.words[index] if self.word_vectors.shape[1] else index)
        pairs = zip(tables, places, strict=True)
        return tuple(table.take(at, 0) if table.shape[1] else None for table, at in pairs)


@dataclasses.dataclass(frozen=True, eq=False)
class Featurizer:
    """Gives each token one integer for each column: first word attributes, then n-grams.

    Attributes:
        vocabularies: The values of each attribute; `word` comes first.
        ngrams: The sorted keys of each n-gram, named by its offsets as in `-1,0`.
        windows: How far to each side an attribute is used; -1 if it is not.
        cased: Whether training text had capitals. If not, a capital tells the model nothing.
        given: The width of the vectors that the caller supplies.
        speller: Lends a mistyped word the attributes and the vector of the word that was meant.
        pieces: The subwords of a pretrained transformer, if the model has one.
    """

    vocabularies: dict[str, list[str]]
    ngrams: dict[str, np.ndarray]
    windows: dict[str, int]
    cased: bool
    given: int = 0
    clusters: dict[str, str] = dataclasses.field(default_factory=dict)
    gazetteers: dict[str, AnyGazetteer] = dataclasses.field(default_factory=dict)
    vectors: WordVectors | None = None
    speller: Speller | None = None
    pieces: PieceTable | None = None

    @classmethod
    def fit(cls, config: FeatureSettings, tokens: Tokens, **knowledge: Any) -> Featurizer:
        """`knowledge` holds any of the attributes from `given` on."""
        tokens = tokens._replace(words=_respelled(knowledge.get("speller"), tokens.words))
        windows = {"word": config.window, "shape": config.shape_window}
        windows |= {f"prefix{size}": 0 for size in config.prefixes}
        windows |= {f"suffix{size}": 0 for size in config.suffixes}
        if clusters := knowledge.get("clusters", {}):
            windows |= {f"cluster{n}": config.cluster_window for n in config.cluster_prefixes}
        lowered = folding.lower_all(tokens.words)
        if config.scripts and words.has_several_scripts(lowered):
            windows["script"] = 0
        vocabularies = {
            name: sorted(set(words.attribute(name, tokens.words, lowered, clusters)))
            for name in windows
        }
        cased = any(word != word.lower() for word in tokens.words)
        fitted = cls(vocabularies, {}, windows, cased, **knowledge)
        word_ids = fitted._attributes(tokens.words, lowered)[tokens.ids, 0]
        names = [",".join(map(str, offsets)) for offsets in config.ngrams]
        ngrams = {}
        for name, keys in zip(names, _ngram_keys(names, word_ids, tokens), strict=True):
            distinct, counts = np.unique(keys, return_counts=True)
            ngrams[name] = distinct[counts >= config.ngram_min_count]
        return dataclasses.replace(fitted, ngrams=ngrams)

    def grown(self, tokens: Tokens, least_uses: int) -> tuple[Featurizer, list[np.ndarray]]:
        """With the words and repeated n-grams of more text; and each value's old number."""
        tokens = tokens._replace(words=_respelled(self.speller, tokens.words))
        counts = np.bincount(tokens.ids, minlength=len(tokens.words))
        lowered, vocabularies, sources = folding.lower_all(tokens.words), {}, []
        for name, known in self.vocabularies.items():
            values = words.attribute(
                name, tokens.words if self.cased else lowered, lowered, self.clusters
            )
            fresh = sorted(set(itertools.compress(values, counts)).difference(known))
            vocabularies[name] = known + fresh
            sources.append(np.r_[np.arange(FIRST_VALUE + len(known)), [UNKNOWN] * len(fresh)])
        wider = dataclasses.replace(self, vocabularies=vocabularies)
        word_ids = wider._attributes(tokens.words, lowered)[tokens.ids, 0]
        ngrams = {}
        for name, known_keys in self.ngrams.items():
            keys, uses = np.unique(_ngram_keys([name], word_ids, tokens)[0], return_counts=True)
            ngrams[name] = np.union1d(known_keys, keys[uses >= least_uses])
            old = np.full(FIRST_VALUE + len(ngrams[name]), UNKNOWN)
            old[EDGE] = EDGE
            moved_to = FIRST_VALUE + ngrams[name].searchsorted(known_keys)
            old[moved_to] = FIRST_VALUE + np.arange(len(known_keys))
            sources.append(old)
        return dataclasses.replace(wider, ngrams=ngrams), [s.astype(int) for s in sources]

    @property
    def index(self) -> ValueIndex | None:
        """The catalog's values, unless there is no catalog or the model is of format 1."""
        return getattr(self.gazetteers.get("catalog"), "index", None)

    @property
    def sizes(self) -> list[int]:
        """How many values each column can take."""
        return [
            FIRST_VALUE + n
            for n in (*map(len, self.vocabularies.values()), *map(len, self.ngrams.values()))
        ]

    @property
    def templates(self) -> list[tuple[int, int]]:
        """The (column, offset) pairs that a token's sparse features are read from."""
        reaches = [*self.windows.values(), *[0] * len(self.ngrams)]
        return [
            (column, offset)
            for column, reach in enumerate(reaches)
            for offset in range(-reach, reach + 1)
        ]

    @property
    def flag_width(self) -> int:
        return sum(gazetteer.width for gazetteer in self.gazetteers.values())

    @property
    def flag_columns(self) -> dict[str, slice]:
        columns, start = {}, 0
        for name, gazetteer in self.gazetteers.items():
            columns[name] = slice(start, start + gazetteer.width)
            start += gazetteer.width
        return columns

    def is_unseen_mark(self, word: str) -> bool:
        return (
            words.is_punctuation(word) and folding.lower_all([word])[0] not in self._numbers["word"]
        )

    def without_unseen_punctuation(self, tokens: Tokens) -> Tokens:
        """Pass over marks that training never showed, as in `hitchcock?` after bare queries."""
        if all(map(str.isalnum, tokens.words)):
            return tokens
        others = where_not(str.isalnum, tokens.words)
        marks = [n for n in others if self.is_unseen_mark(tokens.words[n])]
        return tokens.select(~np.isin(tokens.ids, marks)) if marks else tokens

    def encode(self, tokens: Tokens, given: Float[np.ndarray, "T D"] | None = None) -> Encoded:
        count = len(tokens.ids)
        word_rows = np.append(tokens.ids, -1)
        attributes, vectors = self.of_words(tokens.words)
        columns = attributes.take(word_rows, 0)
        flags = np.zeros((count + 1, self.flag_width), np.uint8)
        for inside, part in _in_parts(tokens):
            keys = _ngram_keys(list(self.ngrams), columns[inside, 0], part)
            for number, (index, wanted) in enumerate(zip(self._indexes, keys, strict=True)):
                token, entry = index.find(wanted)
                columns[inside][token, len(self.windows) + number] = entry + FIRST_VALUE
            if self.gazetteers:
                flags[inside] = self.flags(part)
        dense = np.zeros((count + 1, self.given), np.float32)
        if self.given:
            dense[:-1] = given
        return Encoded(columns, flags, dense, word_rows, vectors, self._spellings(tokens.words))

    def _spellings(self, written: list[str]) -> Spellings | None:
        if not self.pieces:
            return None
        written = _respelled(self.speller, written)
        return self.pieces.spell(written if self.cased else folding.lower_all(written))

    def flags(self, tokens: Tokens) -> UInt8[np.ndarray, "T G"]:
        """The features of all gazetteers, of which there must be one."""
        found = [gazetteer.features(tokens) for gazetteer in self.gazetteers.values()]
        return np.concatenate(found, 1) if len(found) > 1 else found[0]

    def flags_of_query(self, tokens: list[str]) -> UInt8[np.ndarray, "T G"]:
        found = [gazetteer.of_query(tokens) for gazetteer in self.gazetteers.values()]
        return np.concatenate(found, 1) if len(found) > 1 else found[0]

    def of_words(
        self, written: list[str]
    ) -> tuple[Int[np.ndarray, "U+1 C"], Float[np.ndarray, "U+1 V"]]:
        """The attributes and the vector of each word, and then those of a gap."""
        written = _respelled(self.speller, written)
        lowered = folding.lower_all(written)
        return self._attributes(written, lowered), self._vectors(written if self.cased else lowered)

    def _vectors(self, written: list[str]) -> Float[np.ndarray, "U+1 V"]:
        if not self.vectors:
            return np.zeros((len(written) + 1, 0), np.float32)
        return np.concatenate(
            [self.vectors.embed(written), np.zeros((1, self.vectors.width), np.float32)]
        )

    def _attributes(self, written: list[str], lowered: list[str]) -> Int[np.ndarray, "U+1 C"]:
        table = np.full((len(written) + 1, len(self.windows) + len(self.ngrams)), UNKNOWN, np.int32)
        table[-1] = EDGE
        for column, (name, numbers) in enumerate(self._numbers.items()):
            values = words.attribute(
                name, written if self.cased else lowered, lowered, self.clusters
            )
            table[:-1, column] = list(map(numbers.get, values, itertools.repeat(UNKNOWN)))
        return table

    @functools.cached_property
    def _numbers(self) -> dict[str, dict[str, int]]:
        return {
            name: dict(zip(values, itertools.count(FIRST_VALUE)))
            for name, values in self.vocabularies.items()
        }

    @functools.cached_property
    def _indexes(self) -> list[KeyIndex]:
        return [KeyIndex(keys) for keys in self.ngrams.values()]


def _respelled(speller: Speller | None, written: list[str]) -> list[str]:
    return speller.respell(written) if speller else written


def _in_parts(tokens: Tokens) -> Iterator[tuple[slice, Tokens]]:
    """Matching takes many times the memory of its result."""
    count, bounds = len(tokens.bounds) - 1, tokens.bounds
    for first in range(0, count, _TEXTS_AT_ONCE):
        stop = min(first + _TEXTS_AT_ONCE, count)
        yield (
            slice(bounds[first], bounds[stop]),
            tokens if count <= _TEXTS_AT_ONCE else tokens.part(first, stop),
        )


def _ngram_keys(
    names: list[str], word_ids: Int[np.ndarray, " T"], tokens: Tokens
) -> list[UInt64[np.ndarray, " T"]]:
    patterns = [[int(offset) for offset in name.split(",")] for name in names]
    return tokens.ngram_keys(word_ids, patterns)
