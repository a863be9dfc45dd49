"""`hucrf refresh`."""

from __future__ import annotations

import logging
from pathlib import Path

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, UsageError, Verb, group

log = logging.getLogger(__name__)


def run(arguments: Arguments) -> None:
    """Give a model a newer catalog, without training again.

    New brands and products can be filtered on at once. The model in DIR is replaced, unless you
    pass --workdir, and --undo brings it back. A catalog that has lost a column which the model
    searches is refused.
    """
    if bool(arguments.catalog) == arguments.undo or (arguments.undo and arguments.workdir):
        raise UsageError("give --catalog FILE, or else --undo with no other flag but --model")
    max_loss, options = shared.share(arguments, "max-loss"), shared.read_options(arguments)
    from hucrf.runs import previous_model, workdir
    from hucrf.tagger import Tagger

    if not Path(arguments.model).is_dir():
        Tagger.load(arguments.model)  # It names the fault, and taking the lock would make a folder.
    if arguments.workdir:
        tagger = Tagger.load(arguments.model).with_catalog(arguments.catalog, options, max_loss)
    # The lock comes before the model is read, or a training that ends meanwhile would be undone.
    with workdir.claim(arguments.workdir or arguments.model) as home:
        if arguments.undo:
            previous_model.restore(home)
            log.info("%s holds its previous model again; another --undo returns", home.path)
            return
        if arguments.workdir:
            home.refuse_if_taken("choose another --workdir")
            tagger.save(home.path)
        else:
            tagger = Tagger.load(home.path).with_catalog(arguments.catalog, options, max_loss)
            previous_model.replace(home, tagger)
        home.note_catalog(arguments.catalog)
    log.info("the refreshed model is in %s", home.path)


FLAGS = [
    shared.MODEL,
    shared.CATALOG.but("The whole new catalog, with the same columns."),
    Flag("workdir", "DIR", "Write the model to this new directory, and leave the old one."),
    Flag("max-loss", "SHARE", "Refuse a catalog that is smaller by more than this, such as 0.2."),
    Flag("undo", "", "Go back to the model from before the last refresh."),
    *group("If the catalog is misread", shared.MAP, shared.ENCODING),
]
EXAMPLE = """
    hucrf refresh --model shop --catalog new_catalog.csv --max-loss 0.2
    hucrf refresh --model shop --undo
"""
VERB = Verb("--model DIR (--catalog FILE | --undo) [flags]", run, FLAGS, example=EXAMPLE)
