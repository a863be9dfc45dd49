"""`hucrf.train`: read what is given, train, and keep the run in its work directory."""

from __future__ import annotations

import logging
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hucrf import hosts
from hucrf.data import files, sources
from hucrf.data.options import ReadOptions
from hucrf.data.sources import Source
from hucrf.errors import InputError
from hucrf.recipe import config as configs
from hucrf.recipe import learning, stages
from hucrf.recipe import workdir as workdirs
from hucrf.recipe.cache import Cache
from hucrf.recipe.materials import Given, in_memory
from hucrf.tagger import Tagger
from hucrf.training import loop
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
    lists: Source = None,
    seeds: Source = None,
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
        lists: Saved web pages, or lists of phrases, from which to grow lexicons.
        seeds: Phrases by class, as more seeds for those lists.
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
        "lists": lists,
        "seeds": seeds,
        "lexicon": lexicon,
        "unlabelled": unlabelled,
        "clusters": clusters,
    }
    parts, options = sources.gather(given), options or ReadOptions()
    if not sources.can_teach(parts):
        raise InputError(
            "there is no data to train on; pass --labelled, or --catalog with --clicks or "
            "--unlabelled"
        )
    records, rest = stages.read_some_labels(parts["labelled"], options, in_memory(settings))
    held_out, seconds = (
        stages.read_labels(parts["dev"], options),
        settings["train"]["checkpoint_seconds"],
    )

    def learn(cache: Cache, *arguments: Any) -> tuple[Tagger, dict[str, Any]]:
        texts = stages.read_texts(parts["unlabelled"], options)
        read = Given(parts, records, texts, settings, options, cache, rest)
        return learning.learn(read, held_out, *arguments)

    if workdir is None or not hosts.is_first():
        # The other hosts write nothing that lasts, but take part in each checkpoint.
        hooks = loop.Hooks(checkpoints=Checkpoints(Path(workdir), seconds) if workdir else None)
        with tempfile.TemporaryDirectory(prefix="hucrf-") as folder:
            return learn(Cache(Path(folder), {}), hooks)[0]
    run = workdirs.describe(parts, options, settings)
    with workdirs.claim(workdir) as home:
        status = home.status(run, overwrite)
        if status == "finished" and not hosts.are_several():
            log.info("%s already holds this run's model; --overwrite trains it again", workdir)
            return Tagger.load(workdir)
        inputs = {**run["inputs"], "options": run["options"]}
        cache = Cache(home.path / workdirs.STAGES, inputs).with_input("labelled", len(records))
        checkpoints = Checkpoints(home.path / workdirs.CHECKPOINTS, seconds)
        if status == "stopped" and not checkpoints.exist():
            log.info("resuming from step 0")
        tagger, findings = learn(
            cache,
            loop.Hooks(record=home.record, checkpoints=checkpoints),
            # An earlier run stays whole until every input of this one has been read.
            lambda: home.begin(run, cache.used) if status == "new" else home.show(cache.used),
        )
        tagger.save(home.path)
        files.write_json(home.path / workdirs.FINDINGS, findings)
        home.finish()
        cache.sweep()
        cache.discard("round")
        return tagger
