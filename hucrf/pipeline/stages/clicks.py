"""The click log as a source: its queries, partly labelled by the records that they led to."""

from __future__ import annotations

import json
import logging
import random
from collections.abc import Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING

from hucrf.config.settings import ClickSettings, Config
from hucrf.data import catalogs, files
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record
from hucrf.data.sources import Parts
from hucrf.pipeline.inputs import Inputs, read_some_labels
from hucrf.pipeline.stages.catalog import READS, OpenCatalog
from hucrf.pipeline.training_set import Group, Source
from hucrf.runs.cache import Stage
from hucrf.runs.workdir import FUNNEL, MINED
from hucrf.spark import Engine

if TYPE_CHECKING:
    from hucrf.matching.index import ValueIndex

log = logging.getLogger(__name__)


def stage(
    inputs: Inputs, open_catalog: OpenCatalog, index: ValueIndex | None, config: Config
) -> Stage[Source] | Source:
    """Mine the click log for weak examples.

    With neither clicks nor labels, the raw queries are matched against the whole catalog instead.

    Args:
        inputs: The run's data.
        open_catalog: Returns the catalog that the clicks point into.
        index: That catalog's values, or None if the run has no catalog.
        config: The run's settings.
    """
    parts, records, settings = inputs.parts, inputs.exemplars, config.clicks
    # Every slot of a weak example is in the catalog. Labels show that other slots exist, so the
    # model must not learn to rely on that. With no labels, the catalog is all that it can rely on.
    weight = settings.weight if records else 1.0
    dropout = settings.gazetteer_dropout if records or not settings.least_likelihood else 0.0
    group = Group("weakly labelled", [], weight, dropout, weak=True)
    if index is None or (not parts["clicks"] and (records or not inputs.unlabelled)):
        return Source("clicks")
    if not parts["clicks"]:
        # Where titles fill a slot, generated queries leave no word unexplained. Guesses would only
        # take every brand that the catalog lacks for that slot.
        if index.title and config.generation.queries:
            return Source("clicks")
        guessed = _guess(inputs.unlabelled, index, config)
        return Source("clicks", groups=[group._replace(records=guessed)])

    from hucrf.matching import files as index_files

    def write(folder: Path) -> None:
        with files.open_output(folder / MINED) as out:
            funnel, taught = mine(
                open_catalog(), index, parts, records, settings, inputs.options, out
            )
        index_files.save(taught, folder)
        files.write_json(folder / FUNNEL, funnel)

    def read(folder: Path) -> Source:
        funnel, limit = json.loads((folder / FUNNEL).read_bytes()), config.train.records_in_memory
        paths = [folder / MINED] if funnel["queries projected"] else []
        mined, overflow = read_some_labels(paths, ReadOptions(format_in="json"), limit)
        return Source(
            "clicks",
            ("clicks",),
            groups=[group._replace(records=mined, overflow=overflow)],
            index=index_files.load(folder),
            diagnostics={"clicks": funnel},
            files=[folder / MINED, folder / FUNNEL],
        )

    used: list[object] = [settings.threshold, settings.outside_count, settings.outside_share]
    used += [settings.similarity, settings.least_likelihood, index.to_json()]
    return Stage("clicks", [*READS, "clicks", "aliases"], used, write, read)


def mine(
    catalog: catalogs.Catalog,
    index: ValueIndex,
    parts: Parts,
    records: Sequence[Record],
    settings: ClickSettings,
    options: ReadOptions,
    output: IO[str],
    engine: Engine = map,
) -> tuple[dict[str, int], ValueIndex]:
    """Join the log to the catalog, and write the partly labelled queries to `output`.

    Returns:
        The funnel, which counts the queries that are left after each step; and the index with
        what the clicks say of each phrase.
    """
    from hucrf.clicks import joining, mining

    joined = joining.join(catalog, parts["clicks"], parts["aliases"], options)
    funnel, index = mining.mine(index, joined, records, settings, output, engine)
    log.info("%s", mining.describe(funnel))
    if not funnel["queries projected"]:
        log.warning(
            "the click log gave no example; check that its targets name the catalog's records "
            "(--join)"
        )
    return funnel, index


def _guess(queries: list[str], index: ValueIndex, config: Config) -> list[Record]:
    from hucrf.clicks import guessing

    log.info("no labels or clicks, so labels are guessed from the catalog's values")
    texts, limit = list(dict.fromkeys(queries)), config.train.records_in_memory
    if limit and len(texts) > limit:
        log.info("using %d of %d raw queries; see train.max_in_memory", limit, len(texts))
        texts = random.Random(config.seed).sample(texts, limit)
    return guessing.guess(texts, index, config.clicks)
