"""A model's catalog as an index for another engine."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from hucrf.data import catalogs, sources, tables
from hucrf.data.options import ReadOptions
from hucrf.tagger import Tagger, refreshing

log = logging.getLogger(__name__)


class Export(NamedTuple):
    """The body that sets the index up, and a function that gives the lines that fill it.

    `share` is the catalog's size as a share of that of the model's own.
    """

    definition: dict[str, Any]
    lines: Callable[[], Iterator[dict[str, Any]]]
    share: float


@contextlib.contextmanager
def opened(
    tagger: Tagger, paths: Sequence[str], options: ReadOptions, engine: str
) -> Iterator[Export]:
    """The catalog's files are read as the model's own were, and stay open inside the block."""
    own, parts = tagger._searcher, sources.gather({"catalog": paths})["catalog"]
    with tables.connect() as database:
        catalog = catalogs.read(database, parts, options, refreshing.separators_of(tagger._model))
        model, catalog = refreshing.refreshed(tagger._model, catalog, options.map or {})
        searcher = Tagger(model)._searcher
        if searcher.embedded.name != own.embedded.name:
            log.warning(
                "%s is not the catalog that the model holds, so its requests may miss new words "
                "and values; run `hucrf refresh` with it",
                catalog.name,
            )
        writer = searcher.engine(engine)
        yield Export(
            writer.definition(),
            lambda: writer.lines(_records(catalog)),
            catalog.size / len(own.products.ids),
        )


def _records(catalog: catalogs.Catalog) -> Iterator[dict[str, Any]]:
    for row in catalog.database.stream("FROM catalog"):
        cells = zip(catalog.columns, row, strict=True)
        yield {name: values if len(values) > 1 else values[0] for name, values in cells if values}
