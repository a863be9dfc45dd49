"""`hucrf mine`."""

from __future__ import annotations

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, UsageError, Verb, group
from hucrf.data import files

SOURCES = (
    shared.CLICKS.but(required=True),
    shared.CATALOG,
    shared.PAGES,
    shared.RULES,
    shared.ALIASES,
)


def run(arguments: Arguments) -> None:
    """Label the queries of a click log with the values of the records that were clicked.

    `hucrf train --clicks` does this by itself. Use this verb to read or edit the labels first, and
    then pass the file to `hucrf train --weak`.
    """
    if not (arguments.catalog or arguments.pages):
        raise UsageError("--catalog or --pages is required")
    from hucrf import spark
    from hucrf.clicks import joining, mining
    from hucrf.data import labelled, sources, tables
    from hucrf.matching import building
    from hucrf.pipeline.stages import catalog

    settings, options = shared.settings(arguments), shared.read_options(arguments)
    parts = sources.gather({flag.name: getattr(arguments, flag.name) for flag in SOURCES})
    records = labelled.read_source(arguments.labelled, options)
    with tables.connect() as database, spark.cluster(arguments.engine, arguments.master) as cluster:
        mapped = catalog.require_slots(catalog.read(database, parts, records, options, settings)[0])
        index = building.build(mapped)
        log, engine = tables.Parts(database), spark.engine(cluster)
        if cluster:
            from hucrf.data.tables.spark_parts import SparkParts

            log = SparkParts(database, cluster)
        joined = joining.join(mapped, parts["clicks"], parts["aliases"], options, parts=log)
        with files.open_output(arguments.output) as output:
            funnel, _ = mining.mine(index, joined, records, settings.clicks, output, engine)
    if arguments.funnel:
        files.write_json(arguments.funnel, funnel)


FLAGS = [
    *group(
        "Input",
        *SOURCES,
        shared.LABELLED.but("Labelled queries, which show the slots and the words outside them."),
        shared.CONFIG,
    ),
    *group(
        "Output",
        shared.OUTPUT,
        Flag("funnel", "FILE", "Also write how many queries were left after each step, as JSON."),
    ),
    *shared.CATALOG_COLUMNS,
    *shared.LOG_COLUMNS,
    *shared.READING,
    *shared.ENGINE,
]
EXAMPLE = """
    hucrf mine --catalog catalog.csv --clicks clicks.csv --output mined.jsonl
"""
VERB = Verb(
    "--clicks FILE (--catalog FILE | --pages PATH) [flags]",
    run,
    FLAGS,
    settings=True,
    example=EXAMPLE,
)
