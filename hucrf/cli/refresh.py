"""`hucrf refresh`."""

from __future__ import annotations

import logging

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, Verb, group

log = logging.getLogger(__name__)


def run(arguments: Arguments) -> None:
    """Give a model a newer catalog, without training again.

    New brands and products can be filtered on at once. The model in DIR is replaced, unless you
    pass --workdir.
    """
    from hucrf.runs import workdir
    from hucrf.tagger import Tagger

    options = shared.read_options(arguments)
    tagger = Tagger.load(arguments.model).with_catalog(arguments.catalog, options)
    with workdir.claim(arguments.workdir or arguments.model) as home:
        if arguments.workdir:
            home.refuse_if_taken("choose another --workdir")
        tagger.save(home.path)
        home.note_catalog(arguments.catalog)
    log.info("the refreshed model is in %s", home.path)


FLAGS = [
    shared.MODEL,
    shared.CATALOG.but("The whole new catalog, with the same columns.", required=True),
    Flag("workdir", "DIR", "Write the model to this new directory, and leave the old one."),
    *group("If the catalog is misread", shared.MAP, shared.ENCODING),
]
EXAMPLE = """
    hucrf refresh --model shop --catalog new_catalog.csv
"""
VERB = Verb("--model DIR --catalog FILE [flags]", run, FLAGS, example=EXAMPLE)
