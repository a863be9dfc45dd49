"""`hucrf clusters`."""

from __future__ import annotations

import logging

from hucrf.cli import shared
from hucrf.cli.options import MANY, Arguments, Flag, UsageError, Verb, group
from hucrf.data import cluster_files, files, queries
from hucrf.errors import InputError

log = logging.getLogger(__name__)


def run(arguments: Arguments) -> None:
    """Group the words of raw queries into Brown clusters: words that are used alike.

    `hucrf train --unlabelled` does this by itself. Use this verb to cluster a large log once, and
    then pass the file to `hucrf train --clusters`.
    """
    from hucrf.features import brown
    from hucrf.text.tokenizer import Tokenizer

    if arguments.classes > brown.MAX_CLASSES:
        raise UsageError(f"--classes must be at most {brown.MAX_CLASSES}")
    paths = [*arguments.files, *arguments.unlabelled] or [files.STDIN]
    read = (queries.read(path, arguments.encoding, arguments.query_column) for path in paths)
    tokens = Tokenizer().split([line for lines in read for line in lines])
    clusters = brown.induce(tokens, arguments.classes, arguments.min_count)
    if not clusters:
        raise InputError(
            f"{files.name_of(paths[0])}: no word to cluster; give more text, or lower --min-count"
        )
    cluster_files.write(arguments.output, clusters)
    count = len({cluster.bits for cluster in clusters})
    log.info(
        "put %d distinct words into %d clusters, from %d words of text",
        len(clusters),
        count,
        len(tokens.ids),
    )


FLAGS = [
    *group(
        "Input",
        shared.UNLABELLED.but("Raw queries, one on each line; the same as FILE."),
        shared.QUERY_COLUMN,
        shared.ENCODING,
    ),
    *group(
        "Output",
        Flag("classes", "N", "How many clusters to make.", 256, lowest=2),
        Flag("min-count", "N", "Leave out words that occur less often.", 1, lowest=1),
        shared.OUTPUT,
    ),
]
EXAMPLE = """
    hucrf clusters queries.txt --classes 256 --output clusters.txt
"""
VERB = Verb("[FILE ...] [flags]", run, FLAGS, files=(0, MANY), example=EXAMPLE)
