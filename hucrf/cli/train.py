"""`hucrf train`."""

from __future__ import annotations

import logging

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, UsageError, Verb
from hucrf.errors import InputError
from hucrf.recipe.defaults import PRESETS

log = logging.getLogger(__name__)

SOURCES = (
    Flag("labelled", "FILE", "Fully or partly labelled queries.", repeated=True),
    Flag("dev", "FILE", "Labelled queries on which to stop early.", repeated=True),
    Flag("lexicon", "FILE", "Phrases, each with its class after a tab.", repeated=True),
)


def run(arguments: Arguments) -> None:
    """Train a tagger. The same command resumes a run that was stopped."""
    from hucrf.recipe import config

    changes = config.read_file(arguments.config) if arguments.config else {}
    settings = config.resolve(arguments.preset, changes)
    try:
        settings = config.resolve(arguments.preset, settings, arguments.settings) if arguments.settings else settings
    except InputError as error:
        raise UsageError(str(error).rstrip("?")) from None

    from hucrf.recipe.run import train

    train(
        workdir=arguments.workdir,
        config=settings,
        seed=arguments.seed,
        options=shared.read_options(arguments),
        overwrite=arguments.overwrite,
        **{flag.name: getattr(arguments, flag.name) for flag in SOURCES},
    )
    log.info("the model is in %s", arguments.workdir)


VERB = Verb(
    "--workdir DIR --labelled FILE [flags]",
    run,
    [
        Flag("workdir", "DIR", "Where the run and its model are kept.", required=True),
        *SOURCES,
        Flag("preset", "", "The settings to start from.", "fast", tuple(PRESETS)),
        Flag("config", "FILE", "An ml-collections config file. --config.KEY=VALUE changes one setting."),
        Flag("seed", "N", "The same seed gives the same model."),
        Flag("overwrite", "", "Train again in a work directory that holds a run."),
        *shared.READING,
    ],
    settings=True,
)
