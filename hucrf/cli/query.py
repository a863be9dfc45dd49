"""`hucrf query`."""

from __future__ import annotations

import logging
import sys

from hucrf.cli import shared
from hucrf.cli.options import MANY, Arguments, Verb

log = logging.getLogger(__name__)


def run(arguments: Arguments) -> None:
    """Write each query as the body of a search request, for the index of `hucrf index`.

    Queries come from FILE or standard input, one on each line. Add paging or facets to a body as
    you need. It has a sort only if the query asks for one, as `cheapest tent` does.
    """
    from hucrf.data import writing

    tagger = shared.tagger(arguments)
    searcher = tagger._searcher
    rules = tagger._overrides.rules if tagger._overrides else ()
    places = [str(rule.line) for rule in rules if rule.actions.keys() & {"pin", "boost", "bury"}]
    if places and arguments.engine == "meilisearch":
        message = "Meilisearch cannot wholly pin, boost or bury; see the overrides' line(s) %.80s"
        log.warning(message, ", ".join(places))
    for lines in shared.query_blocks(arguments):
        sys.stdout.writelines(map(writing.json_line, searcher.requests(lines, arguments.engine)))


FLAGS = [shared.MODEL, shared.OVERRIDES, shared.SEARCH_ENGINE, shared.ENCODING]
EXAMPLE = """
    echo "red jaket under 100" | hucrf query --model shop --engine opensearch
"""
VERB = Verb("--model DIR [FILE] [flags]", run, FLAGS, files=(0, MANY), example=EXAMPLE)
