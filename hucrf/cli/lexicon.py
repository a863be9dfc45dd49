"""`hucrf lexicon`."""

from __future__ import annotations

import logging
import tempfile
from pathlib import Path

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, Repeated, UsageError, Verb, group
from hucrf.data import files, sources
from hucrf.errors import InputError

log = logging.getLogger(__name__)

SOURCES = (
    shared.LISTS.but(required=True),
    shared.LABELLED.but("Labelled queries, whose spans are the seeds."),
    shared.SEEDS,
    shared.CATALOG.but("Records whose values are more seeds."),
    Repeated("dev", "FILE", "Other labelled queries, on which to measure the lexicon."),
)


def run(arguments: Arguments) -> None:
    """Find more values for each slot in the lists and tables of web pages.

    Values that you know are the seeds, and phrases that share lists with them join the lexicon.
    `hucrf train --lists` does this by itself. Use this verb to edit the result first, and then pass
    the file to `hucrf train --lexicon`.
    """
    if not (arguments.labelled or arguments.seeds or arguments.catalog):
        raise UsageError("--labelled, --seeds or --catalog is required")
    from hucrf.config import keys
    from hucrf.data.tokenizer import fit_tokenizer
    from hucrf.pipeline.inputs import Inputs, read_labels
    from hucrf.pipeline.stages import catalog, coverage, lexicons
    from hucrf.pipeline.training_set import Group, TrainingSet
    from hucrf.runs.cache import Cache

    config, options = shared.settings(arguments), shared.read_options(arguments)
    # Only the diagnostics use the lexicons that are grown without each fold.
    config = config if arguments.diagnostics else keys.changed(config, {"lists.folds": 0})
    parts = sources.gather({flag.name: getattr(arguments, flag.name) for flag in SOURCES})
    records, dev = (read_labels(parts[name], options) for name in ("labelled", "dev"))
    inputs = Inputs(parts, options, records, overflow=(), dev=dev, held_out=[], unlabelled=[])
    with tempfile.TemporaryDirectory(prefix="hucrf-") as folder:
        cache = Cache(Path(folder), {})
        with catalog.opened(inputs, config) as open_catalog:
            values = cache.run(
                catalog.stage(inputs, open_catalog, fit_tokenizer(records), config)
            ).phrases
        grown = cache.run(lexicons.stage(inputs, (), values, config.lists))
        if grown.is_empty:
            raise InputError(
                "no lexicon was written, as the lists hold too few of the seeds; add lists or seeds"
            )
        with files.open_output(arguments.output) as output:
            output.write(grown.files[0].read_text("utf-8"))
    funnel = grown.diagnostics["lists"]
    log.info("wrote %d entries", funnel["entries"])
    if arguments.diagnostics or dev:
        data = TrainingSet(fit_tokenizer(records), Group("labelled", records), [grown])
        found = coverage.diagnose(data, dev).get(grown.name, {})
        for name in ("training", "held out"):
            if counts := found.get(name):
                covered = counts["spans covered"], counts["spans"]
                log.info("the lexicon holds %d of the %d %s spans", *covered, name)
        if arguments.diagnostics:
            files.write_json(arguments.diagnostics, {"lists": funnel, **found})


FLAGS = [
    *group("Input", *SOURCES, shared.CONFIG),
    *group(
        "Output",
        shared.OUTPUT,
        Flag("diagnostics", "FILE", "Also write coverage, precision and recall here, as JSON."),
    ),
    *shared.CATALOG_COLUMNS,
    *shared.READING,
]
EXAMPLE = """
    hucrf lexicon --lists pages/ --labelled labelled.txt --output lexicon.tsv
"""
VERB = Verb(
    "--lists PATH (--labelled FILE | --seeds FILE | --catalog FILE) [flags]",
    run,
    FLAGS,
    settings=True,
    example=EXAMPLE,
)
