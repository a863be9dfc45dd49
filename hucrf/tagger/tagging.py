"""From texts to spans: by compiled kernels where those support the model, and else by JAX."""

from __future__ import annotations

import contextlib
import functools
import gc
import importlib.util
import logging
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hucrf.data.records import Record, Tagged, token_offsets
from hucrf.errors import InputError
from hucrf.features.given import stack_given
from hucrf.models.model import Model
from hucrf.text import packing
from hucrf.text.tokenizer import Tokenizer
from hucrf.text.tokens import Tokens

if TYPE_CHECKING:
    from hucrf.models.by_word import Folded
    from hucrf.tagger.compiled import Compiled

log = logging.getLogger(__name__)

MAX_NBEST, MAX_CHARACTERS = 1000, 200_000
_SHORT_QUERY, _QUERIES_AT_ONCE = 1000, 2048
_JAX_PLUGINS = ("jax_plugins", "libtpu")


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """Results hold no cycles, yet making thousands would set off sweeps of the whole heap."""
    enabled = gc.isenabled()
    if enabled:
        gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


class Tagging:
    """Threads may share it."""

    def __init__(self, model: Model) -> None:
        self._model = model

    @functools.cached_property
    def scorer(self) -> Folded:
        from hucrf.tagger import scoring

        return scoring.scorer_of(self._model)

    @functools.cached_property
    def compiled(self) -> Compiled | None:
        from hucrf.tagger import compiled

        return compiled.Compiled(self._model) if compiled.supports(self._model) else None

    def tag(
        self, texts: Iterable[str], nbest: int | None = None, vectors: Sequence[Any] | None = None
    ) -> list[Tagged]:
        if isinstance(texts, str | bytes):
            raise InputError(
                "tag, parse and search take a list of queries; for one, write tag([query])"
            )
        texts = list(texts)
        is_one = len(texts) == 1 and isinstance(texts[0], str) and len(texts[0]) <= _SHORT_QUERY
        if is_one and nbest is None and vectors is None and self.compiled:
            return [self.compiled.tag_one(texts[0])]
        if not all(issubclass(kind, str) for kind in set(map(type, texts))):
            number = next(n for n, text in enumerate(texts) if not isinstance(text, str))
            raise InputError(
                f"query {number + 1} is {texts[number]!r}; every query must be a string"
            )
        if nbest is not None and not 1 <= nbest <= MAX_NBEST:
            raise InputError(f"nbest must be from 1 to {MAX_NBEST}, not {nbest}")
        return self._tag(self._model.tokenizer, texts, nbest, vectors)

    def tag_records(self, records: Sequence[Record], nbest: int | None = None) -> list[Tagged]:
        plain = self._model.architecture.labels.plain
        given = {token for record in records for token in record.tokens or ()}
        tokenizer = self._model.tokenizer.keeping(given, plain)
        vectors = [record.vectors for record in records] if self._model.featurizer.given else None
        results = self._tag(tokenizer, [record.text for record in records], nbest, vectors)
        return list(map(_on_given_tokens, records, results)) if plain else results

    @_collector_paused()
    def _tag(
        self,
        tokenizer: Tokenizer,
        texts: list[str],
        nbest: int | None,
        vectors: Sequence[Any] | None,
    ) -> list[Tagged]:
        if vectors is not None and len(vectors) != len(texts):
            raise InputError(f"there are {len(texts)} queries, but vectors for {len(vectors)}")
        parts = self._parts(tokenizer, texts, vectors)
        wants_jax = nbest or vectors is not None or _suits_an_accelerator(len(texts))
        if not wants_jax and self.compiled:
            return self.compiled.tag((part[:2] for part in parts), len(texts) > _QUERIES_AT_ONCE)
        from hucrf.tagger.batch import Batch

        results: list[Tagged] = []
        waiting = None
        for part in parts:
            batch = Batch(self._model, self.scorer, *part, nbest)
            results += waiting.results() if waiting else []
            waiting = batch
        return results + waiting.results() if waiting else []

    def _parts(
        self, tokenizer: Tokenizer, texts: list[str], vectors: Sequence[Any] | None
    ) -> Iterator[tuple[list[str], Tokens, np.ndarray | None]]:
        """A few thousand texts at a time, with their tokens and the caller's vectors."""
        model = self._model
        for start in range(0, len(texts), _QUERIES_AT_ONCE):
            part = slice(start, start + _QUERIES_AT_ONCE)
            tokens = tokenizer.split(_shortened(texts[part]))
            given = None
            if vectors is not None or model.featurizer.given:
                names = (f"query {number + 1}" for number in range(start, len(texts)))
                own = None if vectors is None else vectors[part]
                given = stack_given(own, tokens, names, model.featurizer.given)
            else:
                tokens = model.readable(tokens)
            if len(tokens.ids) > packing.MAX_TOKENS < np.diff(tokens.bounds).max():
                log.warning(
                    "a query of over %d tokens is tagged in pieces of that size", packing.MAX_TOKENS
                )
            yield texts[part], tokens, given


def _suits_an_accelerator(queries: int) -> bool:
    """JAX is slow to import, so it is asked only if it has a plug-in for some accelerator."""
    if queries < _QUERIES_AT_ONCE or not any(map(importlib.util.find_spec, _JAX_PLUGINS)):
        return False
    import jax

    return jax.default_backend() != "cpu"


def _shortened(texts: list[str]) -> list[str]:
    if max(map(len, texts)) <= MAX_CHARACTERS:
        return texts
    log.warning("only the first %s characters of a longer query are tagged", f"{MAX_CHARACTERS:,}")
    return [text[:MAX_CHARACTERS] for text in texts]


def _on_given_tokens(record: Record, result: Tagged) -> Tagged:
    """A given token with a space inside is one span, labelled as its first part."""
    if not record.tokens or len(record.tokens) == len(result.spans):
        return result
    ends = dict(token_offsets(record.text, record.tokens))
    kept = [span._replace(end=ends[span.start]) for span in result.spans if span.start in ends]
    return result._replace(spans=[s._replace(text=record.text[s.start : s.end]) for s in kept])
