"""More clicks for a trained model. Its weights stay, so few other queries change."""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Mapping, Sequence
from typing import Any

from hucrf.clicks import joining
from hucrf.config.settings import Config
from hucrf.data import catalogs, sources, tables
from hucrf.data.options import ReadOptions
from hucrf.errors import InputError
from hucrf.models.model import Model
from hucrf.query import click_memory
from hucrf.query import matchers as m
from hucrf.runs.workdir import ADDED_CLICKS
from hucrf.tagger import refreshing

log = logging.getLogger(__name__)

_LOGS_NOTED = 100


def added(
    model: Model, given: Mapping[str, Sequence[Any]], options: ReadOptions, run: Mapping[str, Any]
) -> Model:
    """The log may repeat clicks that the model has, so of two counts the larger is kept.

    Args:
        model: One whose ranking uses clicks.
        given: The files of its `catalog`, of the `clicks`, and of any `aliases`.
        options: How to read them.
        run: The description of its training, if that is at hand.
    """
    statistics = model.filters
    if not (statistics and (products := statistics.products) and products.has_field(m.CLICKED)):
        raise InputError("this model's ranking does not use clicks; train it again with --clicks")
    parts = sources.gather(given)
    bias = (
        run.get("config", {})
        .get("ranking", {})
        .get("position_bias", Config().ranking.position_bias)
    )
    known = dict(click_memory.recalled(products, products))
    spellings = {query.lower(): query for query in known}
    with tables.connect() as database:
        loaded = catalogs.read(database, parts["catalog"], options, refreshing.separators_of(model))
        _, mapped = refreshing.refreshed(model, loaded, options.map or {})
        funnel, joined = joining.join(
            mapped, parts["clicks"], parts["aliases"], options, every=True, position_bias=bias
        )
        for query, _, records in joined:
            own = known.setdefault(spellings.setdefault(query.lower(), query), {})
            own |= {record: max(count, own.get(record, 0)) for record, count in records.items()}
    if not funnel["queries joined"]:
        raise InputError("no click names a record of the catalog; pass --join LOG=CATALOG")
    log.info("added the clicks of %s queries", f"{funnel['queries joined']:,}")
    ranked = sorted(known.items(), key=lambda pair: -sum(pair[1].values()))
    products = click_memory.remember(products, statistics.analyzer, ranked)
    logs = [*model.notes.get(ADDED_CLICKS, ()), *map(sources.fingerprint, parts["clicks"])]
    return dataclasses.replace(
        model,
        filters=dataclasses.replace(statistics, products=products),
        notes=model.notes | {ADDED_CLICKS: logs[-_LOGS_NOTED:]},
    )
