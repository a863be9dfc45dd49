"""`hucrf train`."""

from __future__ import annotations

import logging
from pathlib import Path

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, Repeated, Verb, group
from hucrf.config.presets import PRESETS
from hucrf.data import files

log = logging.getLogger(__name__)

SOURCES = (
    *group(
        "What to learn from",
        shared.CATALOG,
        shared.SCHEMA,
        shared.CLICKS,
        shared.JUDGEMENTS,
        shared.LABELLED,
        shared.UNLABELLED,
        Repeated(
            "synonyms",
            "FILE",
            "Other names for the catalog's values: Solr's synonyms format, or a table of phrase "
            "and value.",
        ),
        Repeated(
            "dev",
            "FILE",
            "More labelled queries, never trained on. They tell training when to stop, and score "
            "the model.",
        ),
    ),
    *group(
        "Other sources",
        Repeated("weak", "FILE", "Queries labelled by rules or by a model. They count for less."),
        shared.LEXICON,
        shared.PAGES,
        shared.RULES,
        shared.ALIASES,
        shared.LISTS,
        shared.SEEDS,
        Flag("clusters", "FILE", "Word clusters, as `hucrf clusters` writes them."),
    ),
)


def run(arguments: Arguments) -> None:
    """Train a model on whatever you have: a catalog, a click log, labelled queries.

    A catalog alone is enough to start, and so are labelled queries alone, though filters need the
    catalog. If a run is stopped, the same command resumes it.
    """
    settings, options = shared.settings(arguments), shared.read_options(arguments)
    given = {flag.name: getattr(arguments, flag.name) for flag in SOURCES}
    # Paths, so that a missing file is never taken for a query.
    given["unlabelled"] = [
        path if path == files.STDIN else Path(path) for path in given["unlabelled"]
    ]

    host, _ = shared.connect(arguments)
    from hucrf.cli import summary
    from hucrf.pipeline.api import train

    given |= {
        name: getattr(arguments, name) for name in ("workdir", "seed", "overwrite", "overrides")
    }
    tagger = train(**given, config=settings, options=options)
    if not host:
        log.info("\n%s", summary.describe(tagger, arguments))


FLAGS = [
    *group(
        "Where the model goes",
        Flag("workdir", "DIR", "The folder for the model and its working files.", required=True),
        Flag("overwrite", "", "Train again in a folder that already holds a model."),
        shared.OVERRIDES.but("Overrides to keep with the model. They take no part in training."),
    ),
    *SOURCES,
    *group(
        "Settings",
        Flag(
            "preset",
            "NAME",
            "The settings to start from. `accurate` adds pretrained word vectors, `transformer` "
            "fine-tunes a pretrained encoder, and `distilled` lets that teach `accurate`. Those "
            "after them reproduce published systems.",
            "fast",
            tuple(PRESETS),
        ),
        shared.CONFIG,
        Flag("seed", "N", "The same seed gives the same model."),
    ),
    *shared.CATALOG_COLUMNS,
    *shared.LOG_COLUMNS,
    *shared.READING,
    *shared.HOSTS,
]
EXAMPLE = r"""
    hucrf train --catalog catalog.csv --workdir shop
    hucrf train --catalog catalog.csv --clicks clicks.csv --labelled labelled.txt \
        --workdir better-shop
"""
VERB = Verb(
    "--workdir DIR (--catalog FILE | --labelled FILE) [flags]",
    run,
    FLAGS,
    settings=True,
    example=EXAMPLE,
)
