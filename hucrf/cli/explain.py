"""`hucrf explain`."""

from __future__ import annotations

from hucrf.cli import shared
from hucrf.cli.options import MANY, Arguments, Flag, Verb
from hucrf.data import writing


def run(arguments: Arguments) -> None:
    """Show a query's marginals and alternatives, and the features and entries behind each span."""
    from hucrf.analysis import explanations
    from hucrf.tagger import Tagger

    tagger, query = Tagger.load(arguments.model), " ".join(arguments.files)
    found = explanations.explain(tagger, query, arguments.nbest)
    text = explanations.as_text(found, arguments.features)
    print(writing.json_line(found) if arguments.json else text, end="")


FLAGS = [
    shared.MODEL,
    Flag("nbest", "N", "How many whole readings to list.", 3, lowest=1),
    Flag("features", "N", "How many features to list for each span.", 8),
    Flag("json", "", "Print everything, as JSON."),
]
VERB = Verb('--model DIR "QUERY" [flags]', run, FLAGS, files=(1, MANY))
