"""`hucrf mine`."""

from __future__ import annotations

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, UsageError, Verb
from hucrf.data import files


def run(arguments: Arguments) -> None:
    """Turn a click log into partly labelled queries, for `hucrf train --weak`."""
    if not (arguments.catalog or arguments.pages):
        raise UsageError("--catalog or --pages is required")
    from hucrf import spark
    from hucrf.clicks import joining
    from hucrf.data import labelled, sources, tables
    from hucrf.matching import building
    from hucrf.pipeline.stages import catalog, clicks

    settings, options = shared.settings(arguments), shared.read_options(arguments)
    parts = sources.gather(
        {flag.name: getattr(arguments, flag.name) for flag in shared.CATALOG_SOURCES}
    )
    records = labelled.read_source(arguments.labelled, options)
    with tables.connect() as database, spark.engine(arguments.engine, arguments.master) as engine:
        mapped = catalog.require_slots(catalog.read(database, parts, records, options))
        index = building.build(mapped)
        joined = joining.join(mapped, parts["clicks"], parts["aliases"], options)
        with files.open_output(arguments.output) as output:
            funnel, _ = clicks.mine(index, joined, records, settings.clicks, output, engine)
    if arguments.funnel:
        files.write_json(arguments.funnel, funnel)


FLAGS = [
    *(flag.but(required=flag.name == "clicks") for flag in shared.CATALOG_SOURCES),
    shared.LABELLED.but("Labelled queries, for the slot types and the label dictionary."),
    shared.OUTPUT,
    Flag("funnel", "FILE", "Also write the funnel's counts here, as JSON."),
    shared.CONFIG,
    *shared.ENGINE,
    *shared.TABLES,
    *shared.READING,
]
VERB = Verb("--clicks FILE (--catalog FILE | --pages PATH) [flags]", run, FLAGS, settings=True)
