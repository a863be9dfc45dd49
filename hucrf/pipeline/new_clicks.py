"""More clicks for a trained model. Its weights stay, so few other queries change."""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Sequence

from hucrf.clicks import joining
from hucrf.data import catalogs, sources, tables
from hucrf.data.options import ReadOptions
from hucrf.errors import InputError
from hucrf.models.model import Model
from hucrf.query import click_memory
from hucrf.query import matchers as m
from hucrf.tagger import refreshing

log = logging.getLogger(__name__)


def added(
    model: Model, catalog: Sequence[str], clicks: Sequence[str], options: ReadOptions
) -> Model:
    """The log may repeat clicks that the model has, so of two counts the larger is kept."""
    statistics = model.filters
    if not (statistics and (products := statistics.products) and products.has_field(m.CLICKED)):
        raise InputError("this model's ranking does not use clicks; train it again with --clicks")
    parts = sources.gather({"catalog": catalog, "clicks": clicks})
    known = dict(click_memory.recalled(products, products))
    with tables.connect() as database:
        loaded = catalogs.read(database, parts["catalog"], options, refreshing.separators_of(model))
        _, mapped = refreshing.refreshed(model, loaded, options.map or {})
        funnel, joined = joining.join(mapped, parts["clicks"], [], options, every=True)
        for query, _, records in joined:
            own = known.setdefault(query, {})
            own |= {record: max(count, own.get(record, 0)) for record, count in records.items()}
    if not funnel["queries joined"]:
        raise InputError("no click names a record of the catalog; pass --join LOG=CATALOG")
    log.info("added the clicks of %s queries", f"{funnel['queries joined']:,}")
    ranked = sorted(known.items(), key=lambda pair: -sum(pair[1].values()))
    products = click_memory.remember(products, statistics.analyzer, ranked)
    return dataclasses.replace(model, filters=dataclasses.replace(statistics, products=products))
