"""`hucrf explain`."""

from __future__ import annotations

from hucrf.cli import shared
from hucrf.cli.options import MANY, Arguments, Flag, Verb, group
from hucrf.data import writing


def run(arguments: Arguments) -> None:
    """Show why a query finds what it finds.

    It follows the query through its spans, corrections and conditions, and counts the products
    that each step leaves. Then it lists each word's probabilities, other likely ways to tag the
    query, and the features behind each span.
    """
    from hucrf.analysis import explanations, search_steps, search_text

    tagger, query = shared.tagger(arguments), " ".join(arguments.files)
    found = explanations.explain(tagger, query, arguments.nbest)
    steps = search_steps.follow(tagger, query, arguments.product, arguments.top)
    if arguments.json:
        print(writing.json_line(found | steps), end="")
    else:
        spans, _, details = explanations.as_text(found, arguments.features).partition("\n\n")
        print(f"{spans}\n{search_text.as_text(steps) if steps else ''}\n{details}", end="")


FLAGS = [
    *group(
        "Input",
        shared.MODEL,
        shared.OVERRIDES,
        Flag("product", "ID", "Also say why this product ranks where it does, or what removed it."),
    ),
    *group(
        "Output",
        Flag("top", "N", "How many products to list.", 5),
        Flag("nbest", "N", "How many ways to tag the query to list.", 3, lowest=1),
        Flag("features", "N", "How many features to list for each span.", 8),
        Flag("json", "", "Print everything, as JSON."),
    ),
]
EXAMPLE = """
    hucrf explain --model shop "acme rain jaket"
    hucrf explain --model shop "acme rain jaket" --product P1027
"""
VERB = Verb('--model DIR "QUERY" [flags]', run, FLAGS, files=(1, MANY), example=EXAMPLE)
