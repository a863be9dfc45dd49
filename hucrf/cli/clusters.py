"""`hucrf clusters`."""

from __future__ import annotations

import logging

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, UsageError, Verb
from hucrf.data import cluster_files, files, queries
from hucrf.errors import InputError

log = logging.getLogger(__name__)


def run(arguments: Arguments) -> None:
    """Group the words of raw queries into Brown clusters, for `hucrf train --clusters`."""
    from hucrf.data.tokenizer import Tokenizer
    from hucrf.features import brown

    if arguments.classes > brown.MAX_CLASSES:
        raise UsageError(f"--classes must be at most {brown.MAX_CLASSES}")
    paths = [*arguments.files, *arguments.unlabelled] or [files.STDIN]
    tokens = Tokenizer().split(
        [
            line
            for path in paths
            for line in queries.read(path, arguments.encoding, arguments.query_column)
        ]
    )
    clusters = brown.induce(tokens, arguments.classes, arguments.min_count)
    if not clusters:
        raise InputError(
            f"{files.name_of(paths[0])}: no word to cluster; give more text, or lower --min-count"
        )
    cluster_files.write(arguments.output, clusters)
    log.info(
        "%d words in %d classes, from %d tokens",
        len(clusters),
        len({c.bits for c in clusters}),
        len(tokens.ids),
    )


VERB = Verb(
    "[FILE ...] [flags]",
    run,
    [
        Flag(
            "unlabelled", "FILE", "Raw queries, one on each line; the same as FILE.", repeated=True
        ),
        Flag("classes", "N", "How many clusters to make.", 256, lowest=2),
        Flag("min-count", "N", "Leave out words that occur less often.", 1, lowest=1),
        shared.OUTPUT,
        shared.QUERY_COLUMN,
        shared.ENCODING,
    ],
    files=(0, float("inf")),
)
