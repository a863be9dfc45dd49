"""`hucrf explain`."""

from __future__ import annotations

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, Verb
from hucrf.data import writing


def run(arguments: Arguments) -> None:
    """Show a query's marginals and alternatives, and the features and entries behind each span."""
    from hucrf.reporting import explaining
    from hucrf.tagger import Tagger

    found = explaining.explain(
        Tagger.load(arguments.model), " ".join(arguments.files), arguments.nbest
    )
    text = (
        writing.json_line(found)
        if arguments.json
        else explaining.as_text(found, arguments.features)
    )
    print(text, end="")


VERB = Verb(
    '--model DIR "QUERY" [flags]',
    run,
    [
        shared.MODEL,
        Flag("nbest", "N", "How many whole readings to list.", 3, lowest=1),
        Flag("features", "N", "How many features to list for each span.", 8),
        Flag("json", "", "Print everything, as JSON."),
    ],
    files=(1, float("inf")),
)
