"""Score a run's filters and search against a click log, with no labels."""

from __future__ import annotations

import dataclasses
import itertools
import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hucrf.analysis import search_scores
from hucrf.clicks import joining
from hucrf.data import sources, tables
from hucrf.data.options import ReadOptions
from hucrf.errors import InputError
from hucrf.pipeline.stages import catalog as catalog_stage
from hucrf.query import click_scores
from hucrf.runs import workdir
from hucrf.tagger import Tagger, refreshing

log = logging.getLogger(__name__)

_MAX_QUERIES = 20_000


def score(
    folder: Path,
    clicks: Sequence[str],
    catalog: Sequence[str] = (),
    options: ReadOptions | None = None,
    threshold: float | None = None,
) -> dict[str, Any]:
    """The scores of `click_scores.score`, for the most clicked queries of a log.

    Under `search` are those of `search_scores.score`. A product's gain grows with the logarithm of
    its clicks, so that one bestseller does not decide a query's score.

    Args:
        folder: The work directory.
        clicks: The log's files.
        catalog: The catalog that it points into. A log may name any of its columns, so by
            default the run's own files are read again.
        options: How to read the log, where that differs from the run's.
        threshold: Replaces the usual one.
    """
    stored, run = Tagger.load(folder), workdir.Workdir(folder).read(workdir.RUN)
    model = stored._model
    if model.filters is None:
        raise InputError(f"{folder}: this model makes no filters; train it again with --catalog")
    paths = {
        name: run.get("paths", {}).get(name, [])
        for name in ("catalog", "pages", "rules", "aliases")
    }
    catalog = catalog or run.get("refreshed", ())
    paths |= {"catalog": catalog, "pages": [], "rules": []} if catalog else {}
    needed = [*paths["catalog"], *paths["pages"]]
    if not needed or not all(Path(path).exists() for path in needed):
        raise InputError(f"{folder}: the catalog that it was trained on has moved; pass --catalog")
    parts = sources.gather(paths | {"clicks": clicks})
    given = {name: v for name, v in vars(options or ReadOptions()).items() if v and v != "auto"}
    options = dataclasses.replace(ReadOptions(**run.get("options", {})), **given)
    with tables.connect() as database:
        loaded = catalog_stage.load(database, parts, options, refreshing.separators_of(model))
        model, mapped = refreshing.refreshed(model, loaded, {})
        funnel, joined = joining.join(
            mapped, parts["clicks"], parts["aliases"], options, every=True
        )
        queries = list(itertools.islice(joined, _MAX_QUERIES))
    if not queries:
        raise InputError("no click names a record of the catalog; pass --join LOG=CATALOG")
    log.info("scoring %d of the log's %d queries", len(queries), funnel["distinct queries"])
    tagger = Tagger(model, overrides=stored._overrides)
    sets = tagger._searcher.statistics.sets
    texts = [clicked.query for clicked in queries]
    records = [clicked.records for clicked in queries]
    threshold = tagger.THRESHOLD if threshold is None else threshold
    found = click_scores.score(lambda at: tagger.parse(texts, at), records, sets, threshold)
    gains = {
        clicked.query: {record: math.log2(1 + count) for record, count in clicked.records.items()}
        for clicked in queries
    }
    return found | {"search": search_scores.score(tagger, gains)}
