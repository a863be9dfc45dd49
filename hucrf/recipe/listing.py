"""The stage that grows lexicons from lists."""

from __future__ import annotations

import itertools
import json
import logging
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from hucrf.data import files, lexicons
from hucrf.data.records import Record
from hucrf.errors import InputError
from hucrf.lexicons import graph, lists, seeds
from hucrf.lexicons.growing import Grower
from hucrf.recipe.materials import Given, Materials, folds_of
from hucrf.recipe.workdir import LEXICON

log = logging.getLogger(__name__)

Lexicon = list[lexicons.Graded]
SOURCES = ("lists", "labelled", "seeds", "catalog", "pages", "rules")


def run(given: Given, materials: Materials) -> list[Lexicon]:
    """The lexicon from all seeds, then one for each fold, grown without its seeds."""
    settings = given.config["lists"]

    def make(folder: Path) -> None:
        more = more_seeds(given.parts["seeds"], given.options.encoding)
        if "catalog" in materials.gazetteers:
            more += given.catalog_values()
        found = lists.read(given.parts["lists"], given.options.encoding)
        grown, funnel = grow(found, given.records, more, settings)
        for number, lexicon in enumerate(grown):
            lexicons.write(folder / (f"fold-{number}.tsv" if number else LEXICON), lexicon)
        files.write_json(folder / "lists.json", {**funnel, "entries": len(grown[0])})

    folder = given.cache.stage("lists", SOURCES, settings, make)
    materials.findings["lists"] = json.loads((folder / "lists.json").read_bytes())
    if not materials.findings["lists"]["entries"]:
        log.warning(
            "--lists is turned down: it gave no lexicon; add lists that hold the values of the "
            "labelled queries, or lower lists.threshold"
        )
    paths = [folder / LEXICON, *sorted(folder.glob("fold-*"), key=lambda p: (len(p.name), p))]
    return [list(lexicons.read(path, may_be_empty=True)) for path in paths]


def more_seeds(parts: Iterable[Any], encoding: str | None) -> list[lexicons.Entry]:
    entries = (entry for part in parts for entry in lexicons.read_source(part, encoding))
    return [(entry.label, entry.phrase, 1) for entry in entries]


def grow(
    found: Iterable[Sequence[str]],
    records: Sequence[Record],
    more: Sequence[lexicons.Entry],
    settings: Mapping[str, Any],
) -> tuple[list[Lexicon], dict[str, int]]:
    """The lexicons, as `run` gives them, and the counts of what pruning left."""
    classes = _classes(records, more, settings["classes"])
    every = seeds.gather([*seeds.of_records(records), *more], classes)
    pruned = graph.build(found, every.phrases, settings["threshold"], settings["min_phrases"])
    log.info("%s", "\n".join(f"{count:>12,}  {name}" for name, count in pruned.funnel.items()))
    grower = Grower(pruned, settings)
    grown = [grower.grow(every)]
    if records and settings["folds"] > 1:
        folds = folds_of(records, settings["folds"])
        for fold in range(settings["folds"]):
            others = seeds.of_records(itertools.compress(records, folds != fold))
            grown.append(grower.grow(seeds.gather([*others, *more], classes), whole=False))
    return grown, pruned.funnel


def _classes(records: Sequence[Record], more: Sequence[lexicons.Entry], wanted: str) -> list[str]:
    known = {span.label for record in records for span in record.spans}
    known = (known | {entry[0] for entry in more}) - {seeds.NEGATIVE}
    if not known:
        raise InputError("there is no seed; give labelled queries with spans, --seeds or --catalog")
    chosen = {name.strip() for name in wanted.split(",")} - {""}
    if unknown := sorted(chosen - known):
        raise InputError(
            f"lists.classes names {unknown[0]!r}, which no seed has; choose from "
            f"{', '.join(sorted(known))}"
        )
    return sorted(chosen or known)
