"""The click log as a source: its queries, partly labelled by the records that they led to."""

from __future__ import annotations

import dataclasses
import itertools
import json
import logging
import math
import random
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hucrf.config.settings import Config
from hucrf.data import files, json_files, tables
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record
from hucrf.pipeline.inputs import Inputs, read_some_labels
from hucrf.pipeline.stages.catalog import READS, OpenCatalog
from hucrf.pipeline.training_set import Group, Source
from hucrf.runs.cache import Stage
from hucrf.runs.workdir import FUNNEL, MINED

if TYPE_CHECKING:
    from hucrf.clicks.joining import Clicked
    from hucrf.matching.index import ValueIndex

log = logging.getLogger(__name__)

# From a log of this size, one query in eight is held out to calibrate filters, up to a limit.
_QUERIES_TO_HOLD_OUT, _ONE_IN, _MAX_HELD_OUT, _HELD_OUT = 800, 8, 2000, "held-out.json"
_ALIAS_QUERIES, _FOR_RANKING = 100_000, "clicked.json"


def stage(
    inputs: Inputs, open_catalog: OpenCatalog, catalog: Source, config: Config
) -> Stage[Source] | Source:
    """Mine the click log for weak examples.

    With neither clicks nor labels, the raw queries are matched against the whole catalog instead.

    Args:
        inputs: The run's data.
        open_catalog: Returns the catalog that the clicks point into.
        catalog: That catalog as a source, which is empty if the run has none.
        config: The run's settings.
    """
    parts, records, settings = inputs.parts, inputs.exemplars, config.clicks
    # Every slot of a weak example is in the catalog. Labels show that other slots exist, so the
    # model must not learn to rely on that. With no labels, the catalog is all that it can rely on.
    weight = settings.weight if records else 1.0
    dropout = settings.gazetteer_dropout if records or not settings.least_likelihood else 0.0
    group = Group("weakly labelled", [], weight, dropout, weak=True)
    if (index := catalog.index) is None or (
        not parts["clicks"] and (records or not inputs.unlabelled)
    ):
        return Source("clicks")
    if not parts["clicks"]:
        # Where titles fill a slot, generated queries leave no word unexplained. Guesses would only
        # take every brand that the catalog lacks for that slot.
        if index.title and config.generation.queries:
            return Source("clicks")
        guessed = _guess(inputs.unlabelled, index, config)
        return Source("clicks", groups=[group._replace(records=guessed)])

    from hucrf.clicks import aliases, joining, mining, sanity
    from hucrf.matching import building
    from hucrf.matching import files as index_files
    from hucrf.query import click_memory

    calibrates = config.calibration.enabled and not inputs.labelled

    def write(folder: Path) -> None:
        mapped = dataclasses.replace(open_catalog()[0], slots=catalog.notes["slots"])
        bias = config.ranking.position_bias
        funnel, joined = joining.join(
            mapped, parts["clicks"], parts["aliases"], inputs.options, position_bias=bias
        )
        every = joining.clicked(tables.Parts(mapped.database), every=True)
        for_ranking = _first_pairs(every, click_memory.MAX_PAIRS)
        if catalog.statistics and not sanity.is_about_catalog(for_ranking, catalog.statistics):
            joined, for_ranking = iter(()), []
        held_out: list[Clicked] = []
        if calibrates and funnel["queries joined"] >= _QUERIES_TO_HOLD_OUT:
            joined = _without_some(joined, held_out)
        sample = list(itertools.islice(joined, _ALIAS_QUERIES))
        learned = aliases.learn(index, sample) if config.filters.learn_aliases else []
        known = building.rebuild(index, mapped, learned) if learned else index
        with files.open_output(folder / MINED) as output:
            queries = funnel, itertools.chain(sample, joined)
            funnel, known = mining.mine(known, queries, records, settings, output)
        funnel |= {"queries held out for calibration": len(held_out)} if held_out else {}
        index_files.save(known, folder)
        files.write_json(folder / FUNNEL, funnel)
        for name, listed in ((_HELD_OUT, held_out), (_FOR_RANKING, for_ranking)):
            rows = [[query, count, list(clicks.items())] for query, count, clicks in listed]
            files.write_json(folder / name, rows, None)

    def clicked_in(path: Path) -> list[Clicked]:
        rows = json.loads(path.read_bytes())
        return [joining.Clicked(query, count, dict(records)) for query, count, records in rows]

    def read(folder: Path) -> Source:
        funnel, limit = json.loads((folder / FUNNEL).read_bytes()), config.train.records_in_memory
        found: list[Any] = [folder / MINED] if funnel["queries projected"] else []
        if found and funnel["queries joined"] <= (limit or math.inf):
            # As records, so that the log does not present a working file as one of the user's.
            found = [[value for _, value in json_files.read_items(folder / MINED)]]
        mined, overflow = read_some_labels(found, ReadOptions(format_in="json"), limit)
        return Source(
            "clicks",
            ("clicks",),
            groups=[group._replace(records=mined, overflow=overflow)],
            index=index_files.load(folder),
            held_out_clicks=clicked_in(folder / _HELD_OUT),
            clicks=clicked_in(folder / _FOR_RANKING),
            diagnostics={"clicks": funnel},
            files=[folder / MINED, folder / FUNNEL],
        )

    used: list[object] = [settings.threshold, settings.outside_count, settings.outside_share]
    used += [settings.similarity, settings.least_likelihood, index.to_json()]
    used += [calibrates, config.filters, len(inputs.unlabelled), config.ranking.position_bias]
    return Stage("clicks", [*READS, "clicks", "aliases"], used, write, read)


def _first_pairs(queries: Iterator[Clicked], limit: int) -> list[Clicked]:
    """The first queries, which together led to so many records."""
    kept = []
    for clicked in queries:
        kept.append(clicked)
        if (limit := limit - len(clicked.records)) <= 0:
            break
    return kept


def _without_some(queries: Iterator[Clicked], held_out: list[Clicked]) -> Iterator[Clicked]:
    for clicked in queries:
        is_chosen = zlib.crc32(clicked.query.encode()) % _ONE_IN == 0
        if is_chosen and len(held_out) < _MAX_HELD_OUT:
            held_out.append(clicked)
        else:
            yield clicked


def _guess(queries: list[str], index: ValueIndex, config: Config) -> list[Record]:
    from hucrf.clicks import guessing

    log.info("labelling the raw queries by looking up the catalog's values in them")
    texts, limit = list(dict.fromkeys(queries)), config.train.records_in_memory
    if limit and len(texts) > limit:
        log.info(
            "using %d of %d raw queries; raise --config.train.max_in_memory for more",
            limit,
            len(texts),
        )
        texts = random.Random(config.seed).sample(texts, limit)
    return guessing.guess(texts, index, config.clicks)
