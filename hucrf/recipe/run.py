"""`hucrf.train`: read what is given, train, and keep the run in its work directory."""

from __future__ import annotations

import contextlib
import dataclasses
import logging
from collections.abc import Mapping
from typing import Any

from hucrf import evaluation
from hucrf.data import files
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record
from hucrf.errors import InputError
from hucrf.recipe import config as configs
from hucrf.recipe import sources, stages
from hucrf.recipe import workdir as workdirs
from hucrf.recipe.sources import Source
from hucrf.tagger import Tagger
from hucrf.tagger.model import Model
from hucrf.training import fit, loop
from hucrf.training.checkpoints import Checkpoints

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
    with contextlib.ExitStack() as stack:
        hooks, home = loop.Hooks(), None
        if workdir is not None:
            inputs = _fingerprints(parts, options)
            home = stack.enter_context(workdirs.claim(workdir))
            if home.begin(settings, inputs, overwrite):
                log.info("%s already holds this run's model; --overwrite trains it again", workdir)
                return Tagger.load(workdir)
            seconds = settings["train"]["checkpoint_seconds"]
            hooks = loop.Hooks(
                None, home.record, Checkpoints(home.path / workdirs.CHECKPOINTS, seconds)
            )
        model, examples = stages.prepare(
            records, parts, settings, options, home.path if home else None
        )
        if held_out:
            hooks = dataclasses.replace(hooks, score=lambda weights: _f1(model, weights, held_out))
        tagger = Tagger(fit.fit(model, examples, settings, hooks))
        if home:
            tagger.save(home.path)
            home.finish()
        return tagger


def _fingerprints(parts: sources.Parts, options: ReadOptions) -> dict[str, Any]:
    found: dict[str, Any] = {n: list(map(sources.fingerprint, p)) for n, p in parts.items() if p}
    chosen = {k: v for k, v in vars(options).items() if v != getattr(ReadOptions(), k)}
    return found | {name.replace("_", "-"): value for name, value in chosen.items()}


def _f1(model: Model, weights: loop.Weights, records: list[Record]) -> float:
    tagger = Tagger(dataclasses.replace(model, params=weights))
    return evaluation.score(records, tagger._tag_records(records)).f1
