"""`hucrf search`."""

from __future__ import annotations

import sys

from hucrf.cli import shared
from hucrf.cli.options import MANY, Arguments, Flag, UsageError, Verb, group
from hucrf.query.results import MAX_HITS


def run(arguments: Arguments) -> None:
    """Find the catalog's products for each query. It needs no server.

    Queries come from FILE or standard input, one on each line. If too few products meet all of a
    query, the answer says what was relaxed.
    """
    if arguments.top > MAX_HITS:
        raise UsageError(f"--top takes at most {MAX_HITS}, not {arguments.top}")
    from hucrf.data import writing

    tagger = shared.tagger(arguments)
    tagger.search([])  # A model with no products is refused before any input is awaited.
    for lines in shared.query_blocks(arguments):
        for results in tagger.search(lines, arguments.top):
            is_pretty = arguments.format == "pretty"
            sys.stdout.write(f"{results}\n" if is_pretty else writing.json_line(results.to_json()))


FLAGS = [
    *group("Input", shared.MODEL, shared.OVERRIDES, shared.ENCODING),
    *group(
        "Output",
        Flag("top", "N", "The most products to list for each query.", 10),
        Flag("format", "NAME", "How to write the results.", "jsonl", ("jsonl", "pretty")),
    ),
]
EXAMPLE = """
    echo "red jaket under 100" | hucrf search --model shop --format pretty
"""
VERB = Verb("--model DIR [FILE] [flags]", run, FLAGS, files=(0, MANY), example=EXAMPLE)
