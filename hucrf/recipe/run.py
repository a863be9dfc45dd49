"""`hucrf.train`: read what is given, train, and keep the run in its work directory."""

from __future__ import annotations

import dataclasses
import functools
import logging
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hucrf import evaluation
from hucrf.data import files, sources
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record
from hucrf.data.sources import Source
from hucrf.errors import InputError
from hucrf.recipe import config as configs
from hucrf.recipe import stages
from hucrf.recipe import workdir as workdirs
from hucrf.tagger import Tagger
from hucrf.tagger.model import Model
from hucrf.training import fit, loop
from hucrf.training.checkpoints import Checkpoints
from hucrf.training.examples import Examples

log = logging.getLogger(__name__)


def train(
    labelled: Source = None,
    *,
    workdir: files.PathLike | None = None,
    dev: Source = None,
    catalog: Source = None,
    clicks: Source = None,
    aliases: Source = None,
    pages: Source = None,
    rules: files.PathLike | None = None,
    lexicon: Source = None,
    unlabelled: Source = None,
    clusters: files.PathLike | None = None,
    preset: str = "fast",
    config: files.PathLike | Mapping[str, Any] | Any = None,
    seed: int | None = None,
    options: ReadOptions | None = None,
    overwrite: bool = False,
) -> Tagger:
    """Train a tagger. Each kind of data is a path, a list of paths, or records in memory.

    Args:
        labelled: Fully or partly labelled queries.
        workdir: Where the run and its model are kept. The same call resumes an unfinished run.
            With none, nothing is written.
        dev: Labelled queries on which to stop early and choose the best epoch.
        catalog: Records whose columns hold the values of slots.
        clicks: Queries, each with the URL, id or name of the record that was clicked.
        aliases: Pairs of a key in the click log and the key that the catalog has for it.
        pages: Saved web pages, read as more records of the catalog.
        rules: Rules for those pages, from `hucrf extract`. Markup needs none.
        lexicon: Phrases by class, used as features.
        unlabelled: Raw queries, for word clusters and pre-training.
        clusters: Word clusters in the `paths` format, in place of those from `unlabelled`.
        preset: The settings to start from.
        config: Changes to the preset: a `ConfigDict`, a mapping with nested or dotted keys, or
            the path of a config file.
        seed: Replaces the config's seed. The same seed gives the same model.
        options: What the files cannot say about their own layout.
        overwrite: Train again in a work directory that holds a run.
    """
    changes = configs.read_file(config) if sources.is_path(config) else config  # type: ignore[arg-type]
    settings = configs.resolve(preset, changes or {}, {} if seed is None else {"seed": seed})
    given = {
        "labelled": labelled,
        "dev": dev,
        "catalog": catalog,
        "clicks": clicks,
        "aliases": aliases,
        "pages": pages,
        "rules": rules,
        "lexicon": lexicon,
        "unlabelled": unlabelled,
        "clusters": clusters,
    }
    parts, options = sources.gather(given), options or ReadOptions()
    if not (
        parts["labelled"]
        or parts["clicks"]
        or ((parts["catalog"] or parts["pages"]) and parts["unlabelled"])
    ):
        raise InputError(
            "there is no data to train on; pass --labelled, or --catalog with --clicks or "
            "--unlabelled"
        )
    records, held_out = (stages.read_labels(parts[name], options) for name in ("labelled", "dev"))
    if workdir is None:
        return _fit(*stages.prepare(records, parts, settings, options, None), settings, held_out)
    run = {"config": settings, "inputs": _fingerprints(parts, options)}
    with workdirs.claim(workdir) as home:
        status = "new" if overwrite else home.status(run)
        if status == "finished":
            log.info("%s already holds this run's model; --overwrite trains it again", workdir)
            return Tagger.load(workdir)
        # An earlier run stays whole until every input of this one has been read.
        with tempfile.TemporaryDirectory(dir=home.path, prefix=".staged-") as staged:
            model, examples = stages.prepare(records, parts, settings, options, Path(staged))
            if status == "new":
                home.begin(run, Path(staged))
        seconds = settings["train"]["checkpoint_seconds"]
        checkpoints = Checkpoints(home.path / workdirs.CHECKPOINTS, seconds)
        tagger = _fit(
            model, examples, settings, held_out, record=home.record, checkpoints=checkpoints
        )
        tagger.save(home.path)
        home.finish()
        return tagger


def _fit(
    model: Model, examples: Examples, config: fit.Config, dev: list[Record], **hooks: Any
) -> Tagger:
    score = functools.partial(_f1, model, dev) if dev else None
    return Tagger(fit.fit(model, examples, config, loop.Hooks(score, **hooks)))


def _fingerprints(parts: sources.Parts, options: ReadOptions) -> dict[str, Any]:
    found: dict[str, Any] = {n: list(map(sources.fingerprint, p)) for n, p in parts.items() if p}
    chosen = {k: v for k, v in vars(options).items() if v != getattr(ReadOptions(), k)}
    return found | {name.replace("_", "-"): value for name, value in chosen.items()}


def _f1(model: Model, records: list[Record], weights: loop.Weights) -> float:
    tagger = Tagger(dataclasses.replace(model, params=weights))
    return evaluation.score(records, tagger._tag_records(records)).f1
