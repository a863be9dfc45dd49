"""`hucrf lexicon`."""

from __future__ import annotations

import logging
import tempfile
from pathlib import Path

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, UsageError, Verb
from hucrf.data import files, sources
from hucrf.errors import InputError

log = logging.getLogger(__name__)

SOURCES = (
    shared.required(shared.LISTS),
    Flag("labelled", "FILE", "Labelled queries, whose spans are the seeds.", repeated=True),
    shared.SEEDS,
    Flag("catalog", "FILE", "Records whose values are more seeds.", repeated=True),
    Flag("dev", "FILE", "Other labelled queries, on which to measure the lexicon.", repeated=True),
)


def run(arguments: Arguments) -> None:
    """Grow lexicons from lists, as a file to edit and to pass to `hucrf train --lexicon`."""
    if not (arguments.labelled or arguments.seeds or arguments.catalog):
        raise UsageError("--labelled, --seeds or --catalog is required")
    from hucrf.data.tokenizer import Tokenizer
    from hucrf.features import strata
    from hucrf.recipe import cataloguing, coverage, listing, stages, workdir
    from hucrf.recipe.cache import Cache
    from hucrf.recipe.materials import Given, Materials

    settings, options = shared.settings(arguments), shared.read_options(arguments)
    settings["lists"]["folds"] *= bool(arguments.diagnostics)
    parts = sources.gather({flag.name: getattr(arguments, flag.name) for flag in SOURCES})
    records, dev = (stages.read_labels(parts[name], options) for name in ("labelled", "dev"))
    materials = Materials(Tokenizer.fit(records), records)
    with tempfile.TemporaryDirectory(prefix="hucrf-") as folder:
        given = Given(parts, records, [], settings, options, Cache(Path(folder), {}))
        if parts["catalog"]:
            materials = cataloguing.run(given, materials)
        materials = listing.run(given, materials)
        if strata.NAME not in materials.gazetteers:
            raise InputError("no lexicon was written, as too few seeds are in the lists")
        grown = (given.cache.used["lists"] / workdir.LEXICON).read_text("utf-8")
    with files.open_output(arguments.output) as output:
        output.write(grown)
    funnel = materials.findings["lists"]
    log.info("%s", f"{funnel['entries']:>12,}  entries written")
    if arguments.diagnostics or dev:
        materials = materials.without(["catalog"])
        found = coverage.diagnose(materials, dev).get(strata.NAME, {})
        for name in ("training", "held out"):
            if counts := found.get(name):
                log.info("covers %d of %d %s spans", counts["spans covered"], counts["spans"], name)
        if arguments.diagnostics:
            files.write_json(arguments.diagnostics, {"lists": funnel, **found})


VERB = Verb(
    "--lists PATH (--labelled FILE | --seeds FILE | --catalog FILE) [flags]",
    run,
    [
        *SOURCES,
        shared.OUTPUT,
        Flag("diagnostics", "FILE", "Also write coverage, precision and recall here, as JSON."),
        shared.CONFIG,
        *shared.TABLES[:2],
        *shared.READING,
    ],
    settings=True,
)
