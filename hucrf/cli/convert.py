"""`hucrf convert`."""

from __future__ import annotations

import sys

from hucrf.cli import shared
from hucrf.cli.options import MANY, Arguments, Flag, Verb
from hucrf.data import labelled


def run(arguments: Arguments) -> None:
    """Read a labelled FILE in any layout, or - for standard input, and write it out again."""
    from hucrf.data import writing

    records = labelled.read_source(arguments.files, shared.read_options(arguments))
    sys.stdout.write(
        writing.as_jsonl(records) if arguments.to == "jsonl" else writing.as_conll(records)
    )


FLAGS = [Flag("to", "", "The layout to write.", "jsonl", ("jsonl", "conll")), *shared.READING]
VERB = Verb("FILE [flags]", run, FLAGS, files=(1, MANY))
