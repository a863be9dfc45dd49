"""Tagging on a CPU without JAX: a model laid out for the kernels, and a cache of words."""

from __future__ import annotations

import collections
import contextlib
import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

import numpy as np

from hucrf.data.records import Span, Tagged
from hucrf.kernels import padded, specialised
from hucrf.models import quantization
from hucrf.models.architecture import CONTEXT_SCALE
from hucrf.models.by_word import VECTOR_GAIN
from hucrf.models.model import Model
from hucrf.tagger import emissions, paths
from hucrf.text import packing
from hucrf.text.tokenizer import space_apart
from hucrf.text.tokens import Tokens
from hucrf.word_cache import WordCache

if TYPE_CHECKING:
    from jaxtyping import Float, Float32, Int32, Int64, UInt8

_CACHED_BYTES, _BYTES_FOR_A_KEY = 32 << 20, 200
_WORDS_READ_AHEAD = 20_000
_INT32 = np.dtype(np.int32)
_make: Callable[..., Any] = tuple.__new__  # saves a Python-level constructor for every result
_THREADS = 2  # more would wait for the one that prepares their work
_HIDDEN = {"none": emissions.LINEAR, "layers": emissions.LAYERS, "binary": emissions.BINARY}


def supports(model: Model) -> bool:
    """Encoders, the caller's own vectors and coupled units need JAX."""
    architecture = model.architecture
    return not (architecture.encoder or architecture.given or architecture.coupled)


class Compiled:
    """Gives what the JAX programs give, within rounding. Threads may share it."""

    def __init__(self, model: Model) -> None:
        self._featurizer, labels = model.featurizer, model.architecture.labels
        self._model, self._types = model, labels.types
        self._weights, self._of_vectors, self._embeddings = _lay_out(model)
        self._chain = paths.Transitions.of(labels, model.params["transitions"], model.temperature)
        self._no_flags = np.zeros((0, 0), np.uint8)
        self._unfamiliar = itertools.count()
        self._length_column = len(model.featurizer.windows)
        self._width = self._weights.attributes + self._of_vectors.shape[1]
        capacity = _CACHED_BYTES // (4 * self._width + _BYTES_FOR_A_KEY)
        self._words: WordCache[bytes] = WordCache(capacity)
        self._whole_words: WordCache[bytes] = WordCache(capacity)

    def tag_one(self, text: str) -> Tagged:
        """The way of a search request. The text must have at most `packing.MAX_TOKENS` tokens.

        Most queries are familiar words with single spaces between, and need no tokenizer.
        """
        words = text.rstrip().split(" ")
        try:
            known = list(map(self._whole_words.__getitem__, words))
        except KeyError:
            known = self._learn(words)
        if not all(known):
            return self._tag_with_tokenizer(text)
        rows = bytearray().join(known)
        table, flags = np.ndarray((len(words), self._width), _INT32, rows), self._no_flags
        if self._featurizer.gazetteers:
            flags = self._featurizer.flags_of_query(words)
        score, decode = self._kernels_for_one
        found = decode(self._chain, score(self._weights, table, flags), table, self._length_column)
        types = self._types
        spans = [
            _make(Span, (start, end, types[n], text[start:end], p)) for start, end, n, p in found
        ]
        return _make(Tagged, (text, spans, None))

    def _tag_with_tokenizer(self, text: str) -> Tagged:
        tokens = self._model.readable(self._model.tokenizer.split_one(text))
        found = self._decode(self._describe(tokens.words), self._flags(tokens), *tokens[1:])
        return Tagged(text, as_spans([text], self._types, *found)[0])

    def _likely_words(self) -> list[str]:
        """Words cost far less to learn together than one by one."""
        speller, known = self._featurizer.speller, self._featurizer.vocabularies["word"]
        common = speller.commonest(_WORDS_READ_AHEAD) if speller else []
        words = [word for word in dict.fromkeys(common + known) if word.isalnum()]
        return words[:_WORDS_READ_AHEAD]

    def _learn(self, chunks: list[str]) -> list[bytes]:
        """The row of each chunk of text that is one token just as it stands; else no bytes."""
        if next(self._unfamiliar) == 1:  # A process that tags a second query will tag many.
            self._whole_words.lookup(self._likely_words(), self._rows_of_whole)
        return self._whole_words.lookup(chunks, self._rows_of_whole)

    def _rows_of_whole(self, chunks: list[str]) -> list[bytes]:
        tokenizer = self._model.tokenizer
        whole = [
            chunk
            for chunk in chunks
            if chunk.split() == [chunk] == tokenizer.pieces(chunk)
            and not self._featurizer.is_unseen_mark(chunk)
            and not (tokenizer.segmented and space_apart(chunk) != chunk)
        ]
        rows = dict(zip(whole, self._words.lookup(whole, self._described), strict=True))
        return [rows.get(chunk, b"") for chunk in chunks]

    @functools.cached_property
    def _kernels_for_one(self) -> tuple[Callable[..., Any], Callable[..., Any]]:
        table, scores = np.zeros((1, 1), _INT32), np.zeros((1, 1), np.float32)
        return (
            specialised(emissions.score_one, self._weights, table, self._no_flags),
            specialised(paths.decode_one, self._chain, scores, table, 0),
        )

    def tag(self, parts: Iterable[tuple[list[str], Tokens]], several: bool) -> list[Tagged]:
        """With `several` parts, threads run the kernels while this one prepares the next part."""

        def prepare(texts: list[str], tokens: Tokens) -> tuple[list[str], Callable[[], tuple]]:
            indices = [np.asarray(part, np.int64) for part in tokens[1:]]  # one type, one kernel
            arguments = self._describe(tokens.words), self._flags(tokens), *indices
            if threads:
                return texts, threads.submit(self._decode, *arguments).result
            return texts, functools.partial(self._decode, *arguments)

        results: list[Tagged] = []
        with ThreadPoolExecutor(_THREADS) if several else contextlib.nullcontext() as threads:
            for texts, decoded in _ahead(itertools.starmap(prepare, parts), _THREADS):
                fields = zip(
                    texts, as_spans(texts, self._types, *decoded()), itertools.repeat(None)
                )
                results += map(_make, itertools.repeat(Tagged), fields)
        return results

    def _flags(self, tokens: Tokens) -> UInt8[np.ndarray, "T G"]:
        return self._featurizer.flags(tokens) if self._featurizer.gazetteers else self._no_flags

    def _decode(self, words: np.ndarray, flags: np.ndarray, *tokens: np.ndarray) -> tuple:
        ids, starts, ends, bounds = tokens
        pieces = packing.cut_overlong(bounds) if len(ids) > packing.MAX_TOKENS else bounds
        scores = emissions.score(self._weights, words, ids, pieces, flags)
        path, factors = paths.decode(self._chain, scores, pieces)
        return paths.spans(self._chain.labels, path, factors, bounds, starts, ends)

    def _describe(self, words: Sequence[str]) -> Int32[np.ndarray, "U width"]:
        """All that depends on a word alone, as `emissions.score` reads it."""
        rows = self._words.lookup(words, self._described)
        return np.ndarray((len(rows), self._width), _INT32, bytearray().join(rows))

    def _described(self, words: list[str]) -> list[bytes]:
        columns, vectors = self._featurizer.of_words(words)
        table = np.empty((len(words), self._width), _INT32)
        table[:, : self._length_column] = columns[:-1, : self._length_column]
        table[:, self._length_column] = list(map(len, words))
        if self._of_vectors.shape[1]:
            table[:, self._weights.attributes :] = self._added(table[:, 0], vectors).view(_INT32)
        return table.view(f"V{4 * self._width}").ravel().tolist()

    def _added(
        self, numbers: Int32[np.ndarray, " U"], vectors: Float32[np.ndarray, "U+1 V"]
    ) -> Float32[np.ndarray, "U offsets*(K+H)"]:
        # BLAS would round a word's row differently beside other words; einsum does not.
        added = np.einsum("uv,vc->uc", vectors[:-1], self._of_vectors)
        if (embeddings := self._embeddings) is not None:
            sums = self._weights.flags.shape[2]
            start = added.shape[1] // sums // 2 * sums + self._weights.output.shape[1]
            added[:, start : start + embeddings.shape[1]] += embeddings[numbers]
        return added


def _ahead(items: Iterable[Any], count: int) -> Iterator[Any]:
    """The same items, with up to `count` more made before each is handed on."""
    waiting: collections.deque[Any] = collections.deque()
    for item in items:
        waiting.append(item)
        if len(waiting) > count:
            yield waiting.popleft()
    yield from waiting


def as_spans(
    texts: Sequence[str],
    types: Sequence[str],
    found: Int64[np.ndarray, "4 S"],
    probabilities: Float[np.ndarray, " S"],
) -> list[list[Span]]:
    """The result of `paths.spans`, as a list for each text."""
    # Nothing here loops in Python, which would take twice as long.
    queries, starts, ends, kinds = found.tolist()
    values = map(operator.getitem, map(texts.__getitem__, queries), map(slice, starts, ends))
    labels = map(types.__getitem__, kinds)
    fields = zip(starts, ends, labels, values, probabilities.tolist(), strict=True)
    spans = list(map(_make, itertools.repeat(Span), fields))
    edges = found[0].searchsorted(np.arange(len(texts) + 1)).tolist()
    return list(map(spans.__getitem__, map(slice, edges, edges[1:])))


def _lay_out(
    model: Model,
) -> tuple[emissions.Weights, Float32[np.ndarray, "V _"], Float32[np.ndarray, "W units"] | None]:
    """The kernel's weights, what each entry of a word's vector adds, and the words' embeddings."""
    shape, params, size = model.architecture, model.params, model.architecture.labels.gap
    layers = shape.hidden == "layers"
    units = 0 if shape.is_linear else shape.units

    def given(name: str, rows: int, columns: int) -> np.ndarray:
        return params[name][:, :columns] if name in params else np.zeros((rows, columns))

    def with_bias(name: str) -> np.ndarray:
        return np.vstack([params[f"network/{name}/kernel"], params[f"network/{name}/bias"]])

    table, embeddings = given("direct", shape.rows, size), None
    on_grid = None if units and not layers else quantization.levels_of(table)
    levels, step = on_grid or (table[:0], 1.0)
    table = padded(table[:0] if on_grid else table)
    surroundings, output = np.zeros((0, 0)), np.zeros((0, size))
    input_name = "network/word/kernel" if layers else "network/input"
    into_units = given(input_name, shape.dense_width, units)
    if layers:
        surroundings, output = with_bias("surroundings"), with_bias("labels")
        embeddings = params["hidden"] + params.get("network/word/bias", 0)
        own = shape.dense_flags
        into_units = np.vstack([into_units[:own], into_units[own:] * VECTOR_GAIN])
    elif units:
        table = np.hstack([table, padded(params["hidden"])])
        output = np.vstack([params["network/output"].T, params["network/label_bias"]])
    dense = np.hstack([padded(given("dense", shape.dense_width, size)), padded(into_units)])
    offsets, width = 2 * shape.flag_window + 1, dense.shape[1]
    flags = dense[: shape.dense_flags].reshape(offsets, shape.flags, width) / np.float32(255)
    of_vectors = np.zeros((0, width if layers else 0), np.float32)
    if shape.vectors:
        by_offset = dense[shape.dense_flags :].reshape(-1, shape.vectors, width)
        of_vectors = np.hstack(list(by_offset))
    weights = emissions.Weights(
        *_lookups(model),
        attributes=len(model.featurizer.windows) + 1,
        table=table,
        levels=padded(levels, np.int8),
        step=step,
        context=padded(given("context", 0, size) * CONTEXT_SCALE),
        flags=flags,
        hidden=_HIDDEN.get(shape.hidden, emissions.HARD),
        units=units,
        surroundings=padded(surroundings),
        output=padded(output[:, :size]),
    )
    return weights, of_vectors, embeddings


def _lookups(model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, int]:
    """The first five fields of `emissions.Weights`."""
    templates, ngrams = model.architecture.templates, model.featurizer.ngrams
    firsts = model.architecture.first_rows
    pairs = zip(templates, firsts, strict=True)
    rows = [(column, offset, first) for (column, offset, _), first in pairs]
    count = len(rows) - len(ngrams)
    bits = max([1, *(len(keys).bit_length() for keys in ngrams.values())])
    edges = np.arange(1 << bits, dtype=np.uint64) << np.uint64(64 - bits)
    longest = max((len(name.split(",")) for name in ngrams), default=1)
    described = np.zeros((len(ngrams), 2 + longest), int)
    buckets, place = np.zeros((len(ngrams), len(edges) + 1), np.int32), 0
    for number, (name, keys) in enumerate(ngrams.items()):
        offsets = list(map(int, name.split(",")))
        description = (firsts[count + number] - place, len(offsets), *offsets)
        described[number, : len(description)] = description
        buckets[number] = place + np.append(keys.searchsorted(edges), len(keys))
        place += len(keys)
    keys = np.concatenate([np.zeros(0, np.uint64), *ngrams.values()])
    return np.array(rows[:count], np.int64).reshape(-1, 3), described, keys, buckets, 64 - bits
