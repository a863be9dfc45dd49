"""`hucrf parse`."""

from __future__ import annotations

import sys

from hucrf.cli import shared
from hucrf.cli.options import MANY, Arguments, Flag, Verb
from hucrf.data import files


def run(arguments: Arguments) -> None:
    """Turn each line of FILE, or of standard input, into filters, boosts and keywords."""
    threshold, fields = shared.threshold(arguments), shared.pairs(arguments, "field")
    from hucrf.data import writing
    from hucrf.tagger import Tagger

    tagger, layout = Tagger.load(arguments.model), arguments.format
    tagger._engine_names(fields)  # A wrong name is refused before any input is awaited.
    engines = {"sql": tagger.to_sql, "opensearch": tagger.to_opensearch}
    for path in arguments.files or [files.STDIN]:
        for lines in files.line_blocks(path, arguments.encoding, shared.LONGEST_LINE):
            for parsed in tagger.parse(lines, threshold):
                if layout == "pretty":
                    print(parsed)
                else:
                    record = (
                        engines[layout](parsed, fields) if layout in engines else parsed.to_json()
                    )
                    sys.stdout.write(writing.json_line(record))
            sys.stdout.flush()


FLAGS = [
    shared.MODEL,
    Flag(
        "format", "", "How to write the results.", "jsonl", ("jsonl", "pretty", "opensearch", "sql")
    ),
    shared.THRESHOLD,
    shared.FIELD,
    shared.ENCODING,
]
VERB = Verb("--model DIR [FILE] [flags]", run, FLAGS, files=(0, MANY))
