"""`hucrf explain`."""

from __future__ import annotations

from hucrf.cli import shared
from hucrf.cli.options import MANY, Arguments, Flag, Verb, group
from hucrf.data import writing


def run(arguments: Arguments) -> None:
    """Show why a query was tagged as it was.

    It lists each word's probabilities, other likely ways to tag the query, and the features and
    catalog values behind each span.
    """
    from hucrf.analysis import explanations
    from hucrf.tagger import Tagger

    tagger, query = Tagger.load(arguments.model), " ".join(arguments.files)
    found = explanations.explain(tagger, query, arguments.nbest)
    text = explanations.as_text(found, arguments.features)
    print(writing.json_line(found) if arguments.json else text, end="")


FLAGS = [
    *group("Input", shared.MODEL),
    *group(
        "Output",
        Flag("nbest", "N", "How many ways to tag the query to list.", 3, lowest=1),
        Flag("features", "N", "How many features to list for each span.", 8),
        Flag("json", "", "Print everything, as JSON."),
    ),
]
EXAMPLE = """
    hucrf explain --model shop "acme rain jaket"
"""
VERB = Verb('--model DIR "QUERY" [flags]', run, FLAGS, files=(1, MANY), example=EXAMPLE)
