"""`hucrf index`."""

from __future__ import annotations

import logging
import os
from pathlib import Path

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, UsageError, Verb, group
from hucrf.data import files
from hucrf.errors import InputError

log = logging.getLogger(__name__)

DEFINITION, PRODUCTS = "index.json", "products.ndjson"
_LEAST_SHARE = 0.8


def run(arguments: Arguments) -> None:
    """Write the definition and the cleaned products for a search engine, or load them into it.

    With --url, no old product is deleted until the new ones are all there. Credentials come
    from HUCRF_ENGINE_USER and HUCRF_ENGINE_PASSWORD, or from HUCRF_ENGINE_API_KEY.
    """
    if not (arguments.out or arguments.url):
        raise UsageError("give --out DIR to write the files, or --url to load them")
    from hucrf.data import writing
    from hucrf.engines import remote
    from hucrf.tagger import Tagger, index_export

    target = (
        remote.Target.of(arguments.url, os.environ, arguments.engine) if arguments.url else None
    )
    tagger, options = Tagger.load(arguments.model), shared.read_options(arguments)
    with index_export.opened(tagger, arguments.catalog, options, arguments.engine) as export:
        if target and export.share < _LEAST_SHARE:
            raise InputError(
                f"this catalog has {export.share:.0%} as many products as the model, so nothing "
                "was loaded; if it is whole, run `hucrf refresh` with it first"
            )
        if arguments.out:
            folder = Path(arguments.out)
            with files.open_output(folder / PRODUCTS) as stream:
                stream.writelines(map(writing.json_line, export.lines()))
            files.write_json(folder / DEFINITION, export.definition)
            log.info("wrote %s and %s to %s", DEFINITION, PRODUCTS, folder)
        if target:
            engine = tagger._searcher.engine(arguments.engine)
            count = engine.load(target, export.definition, export.lines())
            log.info("%s now has %s products", target.alias, f"{count:,}")


FLAGS = [
    shared.MODEL,
    shared.CATALOG.but("The catalog that the model was trained or refreshed with.", required=True),
    shared.SEARCH_ENGINE,
    *group(
        "Where the index goes",
        Flag("out", "DIR", f"Write {DEFINITION} and {PRODUCTS} to this folder."),
        Flag(
            "url", "URL", "The server and the index to load, as in http://localhost:9200/products."
        ),
    ),
    *group("If the catalog is misread", shared.MAP, shared.ENCODING),
]
EXAMPLE = """
    hucrf index --model shop --catalog catalog.csv --engine opensearch --out index
"""
VERB = Verb(
    "--model DIR --catalog FILE (--out DIR | --url URL) [flags]", run, FLAGS, example=EXAMPLE
)
