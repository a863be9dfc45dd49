"""`hucrf parse`."""

from __future__ import annotations

import functools
import sys
from typing import Any

from hucrf.cli import shared
from hucrf.cli.options import MANY, Arguments, Flag, Verb, group
from hucrf.engines import DIALECTS


def run(arguments: Arguments) -> None:
    """Turn each query into filters, boosts and keywords for a search engine.

    A filter is a condition that results must meet. A boost is a less certain one, which should only
    raise their rank. Keywords are the words left over, with typos corrected. Queries come from FILE
    or standard input, one on each line.
    """
    threshold, fields = shared.threshold(arguments), shared.pairs(arguments, "field")
    from hucrf.data import writing

    tagger, layout = shared.tagger(arguments), arguments.format
    tagger._engine_names(fields)  # A wrong name is refused before any input is awaited.
    to_sql = functools.partial(tagger.to_sql, dialect=arguments.dialect)
    engines: dict[str, Any] = {"sql": to_sql, "opensearch": tagger.to_opensearch}
    for lines in shared.query_blocks(arguments):
        for parsed in tagger.parse(lines, threshold):
            if layout == "pretty":
                print(parsed)
            else:
                record = engines[layout](parsed, fields) if layout in engines else parsed.to_json()
                sys.stdout.write(writing.json_line(record))


FLAGS = [
    *group("Input", shared.MODEL, shared.OVERRIDES, shared.ENCODING),
    *group(
        "Output",
        Flag(
            "format",
            "NAME",
            "How to write the results.",
            "jsonl",
            ("jsonl", "pretty", "opensearch", "sql"),
        ),
        Flag("dialect", "NAME", "The database that `--format sql` is for.", DIALECTS[0], DIALECTS),
        shared.THRESHOLD,
        shared.FIELD,
    ),
]
EXAMPLE = """
    echo "red jaket under 100" | hucrf parse --model shop --format pretty
    hucrf parse --model shop queries.txt --format opensearch > requests.jsonl
"""
VERB = Verb("--model DIR [FILE] [flags]", run, FLAGS, files=(0, MANY), example=EXAMPLE)
