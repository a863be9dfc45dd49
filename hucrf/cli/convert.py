"""`hucrf convert`."""

from __future__ import annotations

import sys

from hucrf.cli import shared
from hucrf.cli.options import MANY, Arguments, Flag, Verb
from hucrf.data import labelled


def run(arguments: Arguments) -> None:
    """Rewrite labelled queries as JSON Lines or as CoNLL columns.

    FILE may be in any layout that hucrf reads, or - for standard input. Training reads those
    layouts directly, so use this to check how a file is understood, or to feed another tool.
    """
    from hucrf.data import writing

    records = labelled.read_source(arguments.files, shared.read_options(arguments))
    sys.stdout.write(
        writing.as_jsonl(records) if arguments.to == "jsonl" else writing.as_conll(records)
    )


FLAGS = [Flag("to", "LAYOUT", "The layout to write.", "jsonl", ("jsonl", "conll")), *shared.READING]
EXAMPLE = """
    hucrf convert labelled.txt --to jsonl > labelled.jsonl
"""
VERB = Verb("FILE [flags]", run, FLAGS, files=(1, MANY), example=EXAMPLE)
