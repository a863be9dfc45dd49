"""`hucrf schema`."""

from __future__ import annotations

from hucrf.cli import shared
from hucrf.cli.options import Arguments, UsageError, Verb, group
from hucrf.data import files

SOURCES = (shared.CATALOG, shared.PAGES, shared.RULES, shared.SCHEMA)


def run(arguments: Arguments) -> None:
    """Write what each column of a catalog is taken for, as YAML.

    Edit the file where it is wrong, and pass it to `hucrf train --schema`.
    """
    if not (arguments.catalog or arguments.pages):
        raise UsageError("--catalog or --pages is required")
    from hucrf.data import labelled, sources, tables
    from hucrf.data.language_files import read_cues
    from hucrf.pipeline.stages import catalog
    from hucrf.schema import amounts, yaml_file

    settings, options = shared.settings(arguments), shared.read_options(arguments)
    parts = sources.gather({flag.name: getattr(arguments, flag.name) for flag in SOURCES})
    records = labelled.read_source(arguments.labelled, options)
    with tables.connect() as database:
        loaded, schema = catalog.read(database, parts, records, options, settings)
        # It warns of cells that it cannot read, and of doubts that the schema can settle.
        amounts.read(loaded, schema, read_cues(settings.filters.languages, schema.language))
    with files.open_output(arguments.output) as stream:
        stream.write(yaml_file.text_of(schema))


FLAGS = [
    *group(
        "Input",
        *SOURCES[:-1],
        shared.SCHEMA.but("A schema to check, and to complete with the columns that it lacks."),
        shared.LABELLED.but("Labelled queries, whose slots the columns should fill."),
        shared.CONFIG,
    ),
    *group("Output", shared.OUTPUT),
    *shared.CATALOG_COLUMNS,
    *shared.READING,
]
EXAMPLE = """
    hucrf schema --catalog catalog.csv --output schema.yaml
"""
VERB = Verb("--catalog FILE [flags]", run, FLAGS, settings=True, example=EXAMPLE)
