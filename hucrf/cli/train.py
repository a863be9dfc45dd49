"""`hucrf train`."""

from __future__ import annotations

import logging
from pathlib import Path

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, Verb
from hucrf.data import files
from hucrf.recipe.defaults import PRESETS

log = logging.getLogger(__name__)

SOURCES = (
    Flag("labelled", "FILE", "Fully or partly labelled queries.", repeated=True),
    Flag("dev", "FILE", "Labelled queries on which to stop early.", repeated=True),
    *shared.CATALOG_SOURCES,
    shared.LISTS,
    shared.SEEDS,
    Flag("unlabelled", "FILE", "Raw queries, one on each line.", repeated=True),
    Flag("clusters", "FILE", "Word clusters, as `hucrf clusters` writes them."),
    Flag("lexicon", "FILE", "Phrases, each with its class after a tab.", repeated=True),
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
    from hucrf.recipe.run import train

    train(
        workdir=arguments.workdir,
        config=settings,
        seed=arguments.seed,
        options=options,
        overwrite=arguments.overwrite,
        **given,
    )
    log.info("the model is in %s", arguments.workdir)


VERB = Verb(
    "--workdir DIR --labelled FILE [flags]",
    run,
    [
        Flag("workdir", "DIR", "Where the run and its model are kept.", required=True),
        *SOURCES,
        Flag("preset", "", "The settings to start from.", "fast", tuple(PRESETS)),
        shared.CONFIG,
        Flag("seed", "N", "The same seed gives the same model."),
        Flag("overwrite", "", "Train again in a work directory that holds a run."),
        *shared.HOSTS,
        *shared.TABLES,
        *shared.READING,
    ],
    settings=True,
)
