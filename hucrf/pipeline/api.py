"""`hucrf.train`: check the arguments, and run the pipeline in a work directory or without one."""

from __future__ import annotations

import logging
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from hucrf import hosts
from hucrf.config import keys, loading, presets
from hucrf.config.settings import TRANSFORMER, Config
from hucrf.data import files, sources
from hucrf.data import synonyms as synonym_files
from hucrf.data.options import ReadOptions
from hucrf.data.sources import Source
from hucrf.errors import InputError
from hucrf.models.encoder_names import from_config
from hucrf.pipeline import train as pipeline
from hucrf.pipeline.inputs import Inputs, read_inputs
from hucrf.query.overrides import Overrides
from hucrf.runs import workdir as workdirs
from hucrf.runs.cache import Cache
from hucrf.tagger import Tagger
from hucrf.training import loop
from hucrf.training.checkpoints import Checkpoints

log = logging.getLogger(__name__)


def train(
    labelled: Source = None,
    *,
    workdir: files.PathLike | None = None,
    dev: Source = None,
    weak: Source = None,
    catalog: Source = None,
    clicks: Source = None,
    judgements: Source = None,
    aliases: Source = None,
    synonyms: Source = None,
    pages: Source = None,
    rules: files.PathLike | None = None,
    lists: Source = None,
    seeds: Source = None,
    lexicon: Source = None,
    unlabelled: Source = None,
    clusters: files.PathLike | None = None,
    schema: files.PathLike | None = None,
    preset: str = "fast",
    config: files.PathLike | Mapping[str, Any] | Any = None,
    seed: int | None = None,
    options: ReadOptions | None = None,
    overwrite: bool = False,
    overrides: files.PathLike | None = None,
) -> Tagger:
    """Train a model on whatever you have: a catalog, a click log, labelled queries.

    A catalog alone is enough, and so are labelled queries alone, though filters need the catalog.
    Each kind of data is a path, a list of paths, or records in memory.

    ```python
    tagger = hucrf.train(catalog="catalog.csv", workdir="model")
    print(tagger.parse(["red jaket under 100"])[0])
    ```

    Args:
        labelled: Queries with their slots marked, in any form that `read_labelled` takes.
        workdir: The folder for the model and its working files. If a run is stopped, the same
            call resumes it. Without a folder, the model is only returned.
        dev: More labelled queries, never trained on. They tell training when to stop.
        weak: Queries labelled by rules or by another model. They count for less than `labelled`.
        catalog: Your products or other records. Columns such as the brand become slots.
        clicks: A click log: queries, each with the id, URL or name of the record that was clicked.
        judgements: Rows of a query, a record's id and a grade, from which the ranking learns too.
        aliases: If the click log and the catalog use different ids, pairs of the log's id and the
            catalog's.
        synonyms: Other names for the catalog's values: a file, or pairs of a phrase and a value.
        pages: Saved web pages, read as more records of the catalog.
        rules: How to read those pages, from `hucrf extract --save-rules`. Pages with schema.org
            markup need none.
        lists: Saved web pages, or lists of phrases, in which to find more values for the slots.
        seeds: Values to look for in those lists, each with its slot.
        lexicon: Known values, each with its slot. The model learns how far to trust them.
        unlabelled: Raw queries as people typed them. They show which words are used and how.
        clusters: A file of word clusters from `hucrf clusters`, to use in place of those that
            are made from `unlabelled`.
        schema: A YAML file that says what the catalog's columns are, from `hucrf schema`.
        preset: The settings to start from. `accurate` adds pretrained word vectors, `transformer`
            fine-tunes a pretrained encoder, and `distilled` lets that teach `accurate`.
        config: Changes to the preset: a mapping such as `{"train.epochs": 20}`, a result of
            `get_config`, or the path of a config file.
        seed: The seed of all random choices. The same seed gives the same model.
        options: How to read the files, if a layout or a column is guessed wrongly.
        overwrite: Train again in a `workdir` that already holds a model.
        overrides: A YAML file of [overrides](../how-to/overrule.md), which is kept with the model.
            They take no part in training.

    Returns:
        The trained model.

    Raises:
        InputError: If some data or setting cannot be used, or `workdir` holds a different run.
    """
    given = {name: value for name, value in locals().items() if name in sources.NAMES}
    changes = loading.read_file(config) if sources.is_path(config) else config  # type: ignore[arg-type]
    settings = loading.resolve(preset, changes or {}, {} if seed is None else {"seed": seed})
    parts, options = sources.gather(given), options or ReadOptions()
    if not sources.can_teach(parts):
        raise InputError("there is no data to train on; pass --catalog, --labelled or both")
    if overrides is not None and not (parts["catalog"] or parts["pages"]):
        raise InputError("--overrides is of use only with --catalog or --pages; add that")
    # A faulty file is refused before training, and so is one that the folder already holds.
    chosen = None if overrides is None else Overrides.read(overrides)
    kept = chosen or (Overrides.in_folder(Path(workdir)) if workdir and parts["catalog"] else None)
    inputs = read_inputs(parts, options, settings)
    if workdir is not None and hosts.is_first():
        tagger = _train_in(workdir, inputs, settings, overwrite)
        if chosen:
            chosen.save(Path(workdir))
        return tagger._overruled(kept)
    # The other hosts write nothing that lasts, but take part in each checkpoint.
    seconds = settings.train.checkpoint_seconds
    hooks = loop.Hooks(checkpoints=Checkpoints(Path(workdir), seconds) if workdir else None)
    with tempfile.TemporaryDirectory(prefix="hucrf-") as folder:
        model, _ = pipeline.run(inputs, settings, Cache(Path(folder), {}), hooks)
    return Tagger(model)._overruled(kept)


def _train_in(workdir: files.PathLike, inputs: Inputs, config: Config, overwrite: bool) -> Tagger:
    """Start the run in its work directory, resume it there, or load its finished model."""
    with workdirs.claim(workdir) as home:
        config = config if overwrite else _as_begun(home, config)
        run = workdirs.describe(inputs.parts, inputs.options, config)
        status = home.status(run, overwrite)
        if status == "finished" and not hosts.are_several():
            log.info("%s already holds this run's model; --overwrite trains it again", workdir)
            own = config.model.encoder not in ("", TRANSFORMER)
            encoder = from_config(config.model.encoder).build if own else None
            return Tagger._load_alone(workdir, encoder)
        if status == "stopped":
            status, config = _resumable(home, inputs, config)
        # The stages see only the labelled queries that are in memory and were not set aside.
        labelled = [run["inputs"].get("labelled"), len(inputs.labelled) + len(inputs.held_out)]
        labelled = [labelled, [len(inputs.held_out), config.seed]] if inputs.held_out else labelled
        checksums = {**run["inputs"], "options": run["options"], "labelled": labelled}
        cache = Cache(home.path / workdirs.STAGES, checksums)
        checkpoints = Checkpoints(home.path / workdirs.CHECKPOINTS, config.train.checkpoint_seconds)
        if status == "stopped" and not checkpoints.exist():
            log.info("resuming from step 0")

        def begin(readable: list[Path]) -> None:
            # An earlier run stays whole until every input of this one has been read.
            if status == "new":
                home.begin(run)
            home.copy_in(readable)

        hooks = loop.Hooks(record=home.record, checkpoints=checkpoints)
        model, findings = pipeline.run(inputs, config, cache, hooks, begin)
        tagger = Tagger(model, home.path.absolute())
        tagger.save(home.path)
        files.write_json(home.path / workdirs.FINDINGS, findings)
        if model.filters and (aliases := model.filters.index.aliases):
            synonym_files.write(home.path / workdirs.SYNONYMS, aliases)
        # A transformer's checkpoint takes gigabytes.
        is_heavy = model.architecture.is_pretrained or config.distillation.rounds
        home.finish(keep_checkpoint=not is_heavy)
        cache.sweep()
        cache.discard("round")
        return tagger


def _as_begun(home: workdirs.Workdir, config: Config) -> Config:
    """The same command still names the same run after its preset has been tuned anew."""
    stored = keys.flatten((home.earlier() or {}).get("config", {}))
    return keys.changed(config, presets.retuned(stored, keys.flatten(config)))


def _resumable(
    home: workdirs.Workdir, inputs: Inputs, config: Config
) -> tuple[Literal["new", "stopped"], Config]:
    """How to go on with a stopped run, which an earlier release may have begun."""
    stored = keys.flatten(home.read(workdirs.RUN)["config"])
    missing = {k: value for k, value in presets.BEFORE_THEY_EXISTED.items() if k not in stored}
    other_features = any(not key.startswith("train.") for key in missing)
    if other_features and (inputs.parts["catalog"] or inputs.parts["pages"]):
        log.warning(
            "an earlier release began this run, with other catalog features; training starts again"
        )
        return "new", config
    return "stopped", keys.changed(config, missing)
