"""`hucrf train`."""

from __future__ import annotations

import logging
from pathlib import Path

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, Repeated, Verb
from hucrf.config.presets import PRESETS
from hucrf.data import files

log = logging.getLogger(__name__)

SOURCES = (
    shared.LABELLED,
    Repeated("dev", "FILE", "Labelled queries on which to stop early."),
    Repeated("weak", "FILE", "Labelled queries from a noisy source, such as rules or a model."),
    *shared.CATALOG_SOURCES,
    Repeated("synonyms", "FILE", "Other names for values: Solr's format, or phrase and value."),
    shared.LISTS,
    shared.SEEDS,
    shared.UNLABELLED,
    Flag("clusters", "FILE", "Word clusters, as `hucrf clusters` writes them."),
    shared.LEXICON,
)


def run(arguments: Arguments) -> None:
    """Train a tagger. The same command resumes a run that was stopped."""
    settings, options = shared.settings(arguments), shared.read_options(arguments)
    given = {flag.name: getattr(arguments, flag.name) for flag in SOURCES}
    # Paths, so that a missing file is never taken for a query.
    given["unlabelled"] = [
        path if path == files.STDIN else Path(path) for path in given["unlabelled"]
    ]

    shared.connect(arguments)
    from hucrf.pipeline.api import train

    given |= {name: getattr(arguments, name) for name in ("workdir", "seed", "overwrite")}
    train(**given, config=settings, options=options)
    log.info("the model is in %s", arguments.workdir)


FLAGS = [
    Flag("workdir", "DIR", "Where the run and its model are kept.", required=True),
    *SOURCES,
    Flag("preset", "", "The settings to start from.", "fast", tuple(PRESETS)),
    shared.CONFIG,
    Flag("seed", "N", "The same seed gives the same model."),
    Flag("overwrite", "", "Train again in a work directory that holds a run."),
    *shared.HOSTS,
    *shared.TABLES,
    *shared.READING,
]
VERB = Verb("--workdir DIR (--catalog FILE | --labelled FILE) [flags]", run, FLAGS, settings=True)
