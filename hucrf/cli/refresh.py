"""`hucrf refresh`."""

from __future__ import annotations

import logging
from pathlib import Path

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, UsageError, Verb, group

log = logging.getLogger(__name__)


def run(arguments: Arguments) -> None:
    """Give a model a newer catalog, and newer clicks, without training again.

    New brands and products can be filtered on at once. The model in DIR is replaced, unless you
    pass --workdir, and --undo brings it back. A catalog that has lost a column which the model
    searches is refused.
    """
    is_more = arguments.workdir or arguments.clicks
    if bool(arguments.catalog) == arguments.undo or (arguments.undo and is_more):
        raise UsageError("give --catalog FILE, or else --undo with no other flag but --model")
    max_loss, options = shared.share(arguments, "max-loss"), shared.read_options(arguments)
    from hucrf.runs import previous_model, workdir
    from hucrf.tagger import Tagger

    def refreshed() -> Tagger:
        tagger = Tagger.load(arguments.model).with_catalog(arguments.catalog, options, max_loss)
        if not arguments.clicks:
            return tagger
        from hucrf.pipeline import new_clicks

        given = {name: getattr(arguments, name) for name in ("catalog", "clicks", "aliases")}
        run = workdir.Workdir(Path(arguments.model)).read(workdir.RUN)
        model = new_clicks.added(tagger._model, given, options, run)
        return Tagger(model, overrides=tagger._overrides)

    if not Path(arguments.model).is_dir():
        Tagger.load(arguments.model)  # It names the fault, and taking the lock would make a folder.
    if arguments.workdir:
        tagger = refreshed()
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
            previous_model.replace(home, refreshed())
        home.note_catalog(arguments.catalog)
    log.info("the refreshed model is in %s", home.path)


FLAGS = [
    shared.MODEL,
    shared.CATALOG.but("The whole new catalog, with the same columns."),
    shared.CLICKS.but("More clicks, for a model that learned its ranking from clicks."),
    shared.ALIASES,
    Flag("workdir", "DIR", "Write the model to this new directory, and leave the old one."),
    Flag("max-loss", "SHARE", "Refuse a catalog that is smaller by more than this, such as 0.2."),
    Flag("undo", "", "Go back to the model from before the last refresh."),
    *group("If the catalog is misread", shared.MAP, shared.ENCODING),
    *shared.LOG_COLUMNS,
]
EXAMPLE = """
    hucrf refresh --model shop --catalog new_catalog.csv --max-loss 0.2
    hucrf refresh --model shop --undo
"""
VERB = Verb("--model DIR (--catalog FILE | --undo) [flags]", run, FLAGS, example=EXAMPLE)
