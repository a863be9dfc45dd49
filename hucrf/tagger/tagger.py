"""The friendly face of a model."""

from __future__ import annotations

import contextlib
import functools
import gc
import importlib.util
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hucrf import evaluation
from hucrf.data import files, labelled, packing
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record, Tagged, token_offsets
from hucrf.data.tokenizer import Tokenizer
from hucrf.data.tokens import Tokens
from hucrf.engines import DIALECTS, own_index, sql
from hucrf.errors import InputError
from hucrf.features.given import stack_given
from hucrf.models import model_files
from hucrf.models.model import Model
from hucrf.query.results import Parsed, Results

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from hucrf.models.by_word import Folded
    from hucrf.query.planner import Planner
    from hucrf.tagger.compiled import Compiled
    from hucrf.tagger.searching import Searcher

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


class Tagger:
    """A trained model, which finds the slots in queries, and turns them into filters and products.

    A slot is a kind of thing that a query can name, such as a brand. Get a tagger from
    `hucrf.train` or `Tagger.load`, and do not call the class itself. Threads may share one, and it
    can be pickled.

    Attributes:
        THRESHOLD: The default `threshold` of `parse`.
    """

    THRESHOLD = 0.6

    def __init__(self, model: Model, folder: Path | None = None) -> None:
        self._model, self._folder = model, folder

    @functools.cached_property
    def _scorer(self) -> Folded:
        from hucrf.tagger import scoring

        return scoring.scorer_of(self._model)

    @functools.cached_property
    def _compiled(self) -> Compiled | None:
        from hucrf.tagger import compiled

        return compiled.Compiled(self._model) if compiled.supports(self._model) else None

    @functools.cached_property
    def _planner(self) -> Planner | None:
        if self._model.filters is None:
            log.warning("this model makes no filters; train it again with --catalog")
            return None
        from hucrf.query.planner import Planner

        return Planner(self._model.filters, self._model.featurizer.vectors)

    @functools.cached_property
    def _searcher(self) -> Searcher:
        from hucrf.tagger.searching import Searcher

        if self._model.filters is None or self._planner is None:
            raise InputError("this model has no products to search; train it again with --catalog")
        return Searcher(self._planner, self.tag, self.THRESHOLD, self._folder)

    @classmethod
    def load(cls, workdir: files.PathLike, encoder: Callable[..., Any] | None = None) -> Tagger:
        """Open a saved model.

        Args:
            workdir: The folder of a finished training run, or one that `save` wrote.
            encoder: Only for a model with your own [encoder](../how-to/encoders.md): its class.
                Without this, the class is imported only if `HUCRF_ENCODERS` names it.

        Raises:
            InputError: If the folder holds no model that this release can read.
        """
        return cls(model_files.load(workdir, encoder), Path(workdir).absolute())

    def save(self, workdir: files.PathLike) -> None:
        """Write the model where `load`, or `--model` on the command line, can open it.

        Args:
            workdir: The folder to write to. It gets only the model, with no record of training.
        """
        from hucrf.tagger import searching

        searching.save(self._model, Path(workdir))

    def __reduce__(self) -> tuple[type[Tagger], tuple[Model]]:
        return Tagger, (self._model,)

    @property
    def labels(self) -> tuple[str, ...]:
        """The names of the slots that this model can find, such as `("brand", "color")`."""
        return self._model.architecture.labels.types

    def tokenize(self, text: str) -> list[str]:
        """Split a query into the tokens that the model sees.

        Args:
            text: One query.
        """
        return [text[start:end] for start, end in self._model.tokenizer.split([text]).offsets(0)]

    def tag(
        self,
        texts: Iterable[str],
        nbest: int | None = None,
        vectors: Sequence[ArrayLike] | None = None,
    ) -> list[Tagged]:
        """Find which words of each query name which slot.

        Args:
            texts: The queries. For a single one, pass a list of one.
            nbest: Also list up to this many ways to tag each query, as its `alternatives`.
            vectors: Only for a model trained on records with `vectors`. For each query, an array
                with one row for each token of `tokenize(text)`.

        Returns:
            A result for each query, in order.
        """
        if isinstance(texts, str | bytes):
            raise InputError(
                "tag, parse and search take a list of queries; for one, write tag([query])"
            )
        texts = list(texts)
        is_one = len(texts) == 1 and isinstance(texts[0], str) and len(texts[0]) <= _SHORT_QUERY
        if is_one and nbest is None and vectors is None and self._compiled:
            return [self._compiled.tag_one(texts[0])]
        if not all(issubclass(kind, str) for kind in set(map(type, texts))):
            number = next(n for n, text in enumerate(texts) if not isinstance(text, str))
            raise InputError(
                f"query {number + 1} is {texts[number]!r}; every query must be a string"
            )
        if nbest is not None and not 1 <= nbest <= MAX_NBEST:
            raise InputError(f"nbest must be from 1 to {MAX_NBEST}, not {nbest}")
        return self._tag(self._model.tokenizer, texts, nbest, vectors)

    def parse(self, texts: Iterable[str], threshold: float | None = None) -> list[Parsed]:
        """Turn each query into filters, boosts and keywords for a search engine.

        Filters need a model that was trained with a catalog. Any other returns each query whole
        as its keywords.

        Args:
            texts: The queries. For a single one, pass a list of one.
            threshold: The probability from which a condition becomes a filter; 0.6 by default.
                Less likely ones become boosts, so a higher value gives fewer, surer filters.

        Returns:
            A result for each query, in order.
        """
        threshold = self.THRESHOLD if threshold is None else threshold
        if not 0 <= threshold <= 1:
            raise InputError(f"threshold must be from 0 to 1, not {threshold}")
        if self._planner is None:
            results = self.tag(texts)
            return [Parsed(r.text, r.spans, " ".join(r.text.split()), [], []) for r in results]
        return self._planner.parse(texts, self.tag, threshold)

    def search(self, texts: Iterable[str], top: int = 10) -> list[Results]:
        """Find the catalog's products for each query. It needs no server.

        Args:
            texts: The queries. For a single one, pass a list of one.
            top: The most products to list for each, up to 10,000.

        Returns:
            The products for each query, in order.

        Raises:
            InputError: If the model has no catalog, or needs `with_catalog` to learn its products.
        """
        return self._searcher.search(texts, top)

    def to_opensearch(
        self, parsed: Parsed, fields: Mapping[str, str] | None = None
    ) -> dict[str, Any]:
        """Write a parsed query as the body of a search request for OpenSearch or Elasticsearch.

        Args:
            parsed: A result of `parse`.
            fields: Your index's names for fields, where they differ from the catalog's, as in
                `{"brand": "brand.keyword"}`. Add `"keywords": "title,text"` to say in which
                fields the keywords are searched.

        Returns:
            A dictionary to send as JSON to the index's `_search` route.
        """
        _require_one(parsed)
        return own_index.opensearch(parsed, self._engine_names(fields), self._model.filters)

    def to_sql(
        self, parsed: Parsed, fields: Mapping[str, str] | None = None, dialect: str = DIALECTS[0]
    ) -> dict[str, Any]:
        """Write the filters of a parsed query as a condition in SQL.

        Args:
            parsed: A result of `parse`.
            fields: Your table's names for fields, where they differ from the catalog's, as in
                `{"brand": "maker"}`.
            dialect: `duckdb`, `postgresql`, `mysql`, `mariadb` or `sqlite`.

        Returns:
            A dictionary with the text of the `where` clause, the `parameters` to bind to its
                placeholders, and the `keywords` that are left for a text search. If the query
                asks for an order, it has `order_by` too.
        """
        _require_one(parsed)
        names = self._engine_names(fields)
        return sql.clauses(parsed, names, own_index.sales(names, self._model.filters), dialect)

    def _engine_names(self, fields: Mapping[str, str] | None) -> own_index.Names:
        return own_index.names(
            self._model.filters.sources if self._model.filters else {}, fields or {}
        )

    def evaluate(
        self, gold: files.PathLike | Iterable[Any], options: ReadOptions | None = None
    ) -> evaluation.Scores:
        """Tag labelled queries, and compare the result with their labels.

        If the labels come with their own tokens, as in a CoNLL file, those are never split.

        Args:
            gold: Labelled queries that training never saw, in any form that `read_labelled` takes.
            options: How to read them, if the layout is guessed wrongly.

        Returns:
            Precision, recall and F1, over all spans and for each slot.
        """
        records = labelled.read_source(gold, options)
        if unseen := {span.label for record in records for span in record.spans} - set(self.labels):
            log.warning(
                "the model has no such slots, so their spans count as missed: %s (it has %s)",
                ", ".join(sorted(unseen)),
                ", ".join(self.labels),
            )
        return evaluation.score(records, self._tag_records(records))

    def with_catalog(
        self,
        catalog: files.PathLike | Iterable[Any],
        options: ReadOptions | None = None,
        max_loss: float | None = None,
    ) -> Tagger:
        """Make a tagger that knows a newer catalog, without training again.

        Args:
            catalog: The whole new catalog, as a path or as records in memory. It replaces the old
                one, and needs columns for the same slots.
            options: How to read it. If a column was renamed, give its slot in `map`.
            max_loss: Refuse a catalog that is smaller than the old one by more than this share.

        Returns:
            A new tagger with the same weights. This one is unchanged.

        Raises:
            InputError: If the catalog has lost a field that the model searches.
        """
        from hucrf.tagger import refreshing

        options = options or ReadOptions()
        return Tagger(refreshing.with_catalog(self._model, catalog, options, max_loss))

    def _tag_records(self, records: Sequence[Record], nbest: int | None = None) -> list[Tagged]:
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
        if not wants_jax and self._compiled:
            return self._compiled.tag((part[:2] for part in parts), len(texts) > _QUERIES_AT_ONCE)
        from hucrf.tagger.batch import Batch

        results: list[Tagged] = []
        waiting = None
        for part in parts:
            batch = Batch(self._model, self._scorer, *part, nbest)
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


def _require_one(parsed: object) -> None:
    if isinstance(parsed, str | list | Tagged):
        raise InputError("this takes one result of parse, such as tagger.parse([query])[0]")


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
