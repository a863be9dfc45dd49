"""The friendly face of a model."""

from __future__ import annotations

import functools
import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hucrf import evaluation
from hucrf.data import files, labelled
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record, Tagged
from hucrf.engines import DIALECTS, own_index, sql
from hucrf.errors import InputError
from hucrf.models import model_files
from hucrf.models.model import Model
from hucrf.query.overrides import Overrides
from hucrf.query.results import Parsed, Results
from hucrf.tagger.tagging import Tagging

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from hucrf.query.planner import Planner
    from hucrf.tagger.searching import Searcher

log = logging.getLogger(__name__)


class Tagger:
    """A trained model, which finds the slots in queries, and turns them into filters and products.

    A slot is a kind of thing that a query can name, such as a brand. Get a tagger from
    `hucrf.train` or `Tagger.load`, and do not call the class itself. Threads may share one, and it
    can be pickled.

    Attributes:
        THRESHOLD: The default `threshold` of `parse`.
    """

    THRESHOLD = 0.6

    def __init__(
        self, model: Model, folder: Path | None = None, overrides: Overrides | None = None
    ) -> None:
        self._model, self._folder, self._overrides = model, folder, overrides
        self._tagging = Tagging(model)

    @functools.cached_property
    def _planner(self) -> Planner | None:
        if self._model.filters is None:
            log.warning("this model makes no filters; train it again with --catalog")
            return None
        from hucrf.query.planner import Planner

        planner = Planner(self._model.filters, self._model.featurizer.vectors)
        return planner.with_overrides(self._overrides)

    @functools.cached_property
    def _searcher(self) -> Searcher:
        from hucrf.tagger.searching import Searcher

        if self._model.filters is None or self._planner is None:
            raise InputError("this model has no products to search; train it again with --catalog")
        return Searcher(self._planner, self._tagging.tag, self.THRESHOLD, self._folder)

    @classmethod
    def load(cls, workdir: files.PathLike, encoder: Callable[..., Any] | None = None) -> Tagger:
        """Open a saved model, with the `overrides.yaml` in its folder if there is one.

        Args:
            workdir: The folder of a finished training run, or one that `save` wrote.
            encoder: Only for a model with your own [encoder](../how-to/encoders.md): its class.
                Without this, the class is imported only if `HUCRF_ENCODERS` names it.

        Raises:
            InputError: If the folder holds no model that this release can read.
        """
        tagger = cls._load_alone(workdir, encoder)
        tagger._overrides = Overrides.in_folder(Path(workdir)) if tagger._model.filters else None
        return tagger

    @classmethod
    def _load_alone(
        cls, workdir: files.PathLike, encoder: Callable[..., Any] | None = None
    ) -> Tagger:
        """Without the folder's overrides, which may be faulty."""
        return cls(model_files.load(workdir, encoder), Path(workdir).absolute())

    def save(self, workdir: files.PathLike) -> None:
        """Write the model where `load`, or `--model` on the command line, can open it.

        Args:
            workdir: The folder to write to. It gets the model and its overrides, with no record
                of training.
        """
        from hucrf.tagger import saving

        saving.save(self._model, Path(workdir))
        if self._overrides:
            self._overrides.save(Path(workdir))

    def __reduce__(self) -> tuple[type[Tagger], tuple[Model, None, Overrides | None]]:
        return Tagger, (self._model, None, self._overrides)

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
        return self._tagging.tag(texts, nbest, vectors)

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
        return own_index.names(self._model.filters, fields or {})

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
            A new tagger with the same weights and overrides. This one is unchanged.

        Raises:
            InputError: If the catalog has lost a field that the model searches.
        """
        from hucrf.tagger import refreshing

        options = options or ReadOptions()
        renewed = Tagger(refreshing.with_catalog(self._model, catalog, options, max_loss))
        return renewed._overruled(self._overrides)

    def with_overrides(self, overrides: files.PathLike | None) -> Tagger:
        """Make a tagger that follows other [overrides](../how-to/overrule.md), without training.

        Args:
            overrides: Their YAML file, which replaces any that this tagger has. `None` means none.

        Returns:
            A new tagger with the same model. This one is unchanged.

        Raises:
            InputError: If the file is faulty, or the model has no catalog.
        """
        if overrides is not None and self._model.filters is None:
            raise InputError("overrides need a model with a catalog; train it again with --catalog")
        return self._overruled(None if overrides is None else Overrides.read(overrides))

    def _overruled(self, overrides: Overrides | None) -> Tagger:
        """It shares what this one has built, and warns at once of values that the catalog lacks."""
        other = Tagger(self._model, self._folder, overrides)
        other._tagging = self._tagging
        if (overrides or "_planner" in vars(self)) and self._model.filters and self._planner:
            other._planner = self._planner.with_overrides(overrides)
            if "_searcher" in vars(self):
                other._searcher = self._searcher.with_planner(other._planner)
        return other

    def _tag_records(self, records: Sequence[Record], nbest: int | None = None) -> list[Tagged]:
        return self._tagging.tag_records(records, nbest)


def _require_one(parsed: object) -> None:
    if isinstance(parsed, str | list | Tagged):
        raise InputError("this takes one result of parse, such as tagger.parse([query])[0]")
