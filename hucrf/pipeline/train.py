"""The course of a training run, from top to bottom: prepare, fit, finish."""

from __future__ import annotations

import dataclasses
import functools
import logging
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hucrf import devices
from hucrf.config.settings import Config
from hucrf.data.tokenizer import fit_tokenizer
from hucrf.errors import InputError
from hucrf.evaluation import uncertainty
from hucrf.hosts import Sharding
from hucrf.lexicons import diagnostics
from hucrf.models import quantization
from hucrf.models.model import Model
from hucrf.pipeline.inputs import Inputs
from hucrf.pipeline.stages import (
    calibration,
    catalog,
    clicks,
    coverage,
    distillation,
    filters,
    generated_queries,
    lexicons,
    pretrained,
    ranking,
    raw_queries,
    self_training,
    source_selection,
    supervised,
    weak_labels,
)
from hucrf.pipeline.training_set import Group, TrainingSet
from hucrf.runs.cache import Cache
from hucrf.tagger import Tagger
from hucrf.training import fit as trainers
from hucrf.training import loop

if TYPE_CHECKING:
    from hucrf.ranking.candidates import Example

log = logging.getLogger(__name__)

Findings = dict[str, Any]  # the stages' diagnostics, as findings.json holds them
_MAX_SCORED = 10_000


def run(
    inputs: Inputs,
    config: Config,
    cache: Cache,
    hooks: loop.Hooks,
    begin: Callable[[list[Path]], None] = lambda _: None,
) -> tuple[Model, Findings]:
    """Train a model.

    Args:
        inputs: The data.
        config: The settings.
        cache: Runs the stages, or reads what they wrote before.
        hooks: Where the trainer's metrics and checkpoints go.
        begin: Called with the sources' readable files, once no input can be refused any more.

    Returns:
        The finished model, and what the stages found.
    """
    log.info("plan: %s", "; ".join(plan(inputs, config)))
    if extra := devices.missing_extra():
        log.warning("training on the CPU; to use your accelerator, install hucrf's %s extra", extra)
    sharding = Sharding.over(all_hosts=True) if config.train.all_devices else Sharding()
    hooks = dataclasses.replace(hooks, sharding=sharding)
    with devices.deterministic(config.train.deterministic):
        data, findings, files = prepare(inputs, config, cache)
        config = supervised.adapted(config, data)
        examples = ranking.examples_of(data, inputs)  # A faulty file is refused before training.
        first = fit(data, inputs, config, hooks, lambda: begin(files))
        model, more_findings = finish(first, data, examples, inputs, config, cache, hooks)
    return model, findings | more_findings


def prepare(
    inputs: Inputs, config: Config, cache: Cache
) -> tuple[TrainingSet, Findings, list[Path]]:
    """Turn each source into examples and features, and keep the sources that help.

    Returns:
        The training set; and the diagnostics and readable files of all sources, kept or not.
    """
    features = config.features
    tokenizer = fit_tokenizer(inputs.exemplars, features.given_words, features.plain_marks)
    plain_lexicon, graded = lexicons.read(inputs)
    from_raw = cache.run(raw_queries.stage(inputs, tokenizer, features))
    trusted = source_selection.without_foreign_queries(inputs, tokenizer, config)
    with catalog.opened(inputs, config) as open_catalog:
        from_catalog = cache.run(catalog.stage(trusted, open_catalog, tokenizer, config))
        from_clicks = cache.run(clicks.stage(trusted, open_catalog, from_catalog, config))
    from_lists = cache.run(
        lexicons.stage(inputs, graded, from_catalog.phrases, config.lists, features.spelling)
    )
    sources = [from_catalog, plain_lexicon, from_lists, from_clicks, from_raw]
    sources.append(weak_labels.source(inputs, config.weak))

    labelled = Group("labelled", inputs.labelled, overflow=inputs.overflow)
    vectors, transformer = pretrained.load(inputs, from_catalog, config)
    data = TrainingSet(
        tokenizer, labelled, sources, vectors, from_catalog, from_clicks.clicks, transformer
    )
    selection = cache.run(source_selection.stage(inputs, data, config))
    data = data.without(selection.dropped)
    data = dataclasses.replace(
        data, sources=[*data.sources, generated_queries.source(data, config)]
    )
    if not any(record.spans or record.partial for record in data.records) and not inputs.labelled:
        raise InputError(
            "there is no data to train on: no example query could be made from the catalog; "
            "name its slots with --map COLUMN=SLOT, or add --labelled"
        )

    findings = {name: found for source in sources for name, found in source.diagnostics.items()}
    findings |= {"sources": selection.verdicts} if selection.verdicts else {}
    findings |= {"gazetteers": coverage.diagnose(data, inputs.dev)} if data.gazetteers else {}
    findings["used"] = data.sizes
    return data, findings, [path for source in sources for path in source.files]


def fit(
    data: TrainingSet, inputs: Inputs, config: Config, hooks: loop.Hooks, begin: Callable[[], None]
) -> Model:
    """Train the first model. With `dev`, it stops early and keeps its best epoch."""
    with tempfile.TemporaryDirectory(prefix="hucrf-") as folder:
        model, examples = supervised.set_up(data, config, Path(folder))
        begin()
        score = functools.partial(supervised.f1, model, inputs.dev) if inputs.dev else None
        config = supervised.with_cluster_dropout(config, model)
        return trainers.fit(model, examples, config, dataclasses.replace(hooks, score=score))


def finish(
    first: Model,
    data: TrainingSet,
    examples: Sequence[Example],
    inputs: Inputs,
    config: Config,
    cache: Cache,
    hooks: loop.Hooks,
) -> tuple[Model, Findings]:
    """Improve the first model on raw queries, shrink and calibrate it, and make it search."""
    model, rounds = self_training.run(first, data, inputs, config, cache.run, hooks.sharding)
    findings: Findings = {"rounds": rounds} if rounds else {}
    model = calibration.with_usual_temperature(model, config.train, self_trained=model is not first)
    model, taught = distillation.run(model, data, inputs, config, cache.run, hooks)
    findings |= {"distillation": taught} if taught else {}
    findings |= {"weights": diagnostics.weights(model)} if data.gazetteers else {}
    model = quantization.rounded(model) if config.train.quantize else model
    if config.calibration.enabled and (held_out := inputs.dev + inputs.held_out):
        model, findings["temperature"] = calibration.calibrate(model, held_out)
    model, of_filters = filters.attach(model, data, inputs, config)
    model = ranking.with_losses(model, examples)
    if "filters" in of_filters:
        of_filters["filters"] |= filters.on_clicks(model, data)
    model, of_ranking = ranking.attach(model, examples, config)
    return model, findings | of_ranking | _accuracy(model, inputs) | of_filters


def _accuracy(model: Model, inputs: Inputs) -> Findings:
    """The F1 on labels that were set aside, or else on `dev`, which chose the epoch.

    `seen` counts those of the queries that are also among the training labels.
    """
    basis, gold = ("held-out", inputs.held_out) if inputs.held_out else ("dev", inputs.dev)
    gold = gold[:: max(-(-len(gold) // _MAX_SCORED), 1)]
    found = uncertainty.estimate(gold, Tagger(model)._tag_records(gold)) if gold else None
    if found is None:
        return {}
    trained_on = {record.text.lower() for record in inputs.labelled}
    seen = sum(record.text.lower() in trained_on for record in gold)
    return {"accuracy": {"basis": basis, **found._asdict(), "seen": seen}}


def plan(inputs: Inputs, config: Config) -> list[str]:
    """The steps that a run will take, in words for the log."""
    parts = inputs.parts
    has_catalog, texts = parts["catalog"] or parts["pages"], parts["unlabelled"]
    helpers = has_catalog or texts or parts["lists"] or parts["lexicon"] or parts["clusters"]
    steps = {
        "cluster words": texts and config.features.clusters and not parts["clusters"],
        "extract records from pages": parts["pages"],
        "read the catalog": has_catalog,
        "label queries by their clicks": parts["clicks"],
        "grow lexicons": parts["lists"],
        "load word vectors": config.features.vectors,
        "test which sources help": helpers and source_selection.applies(inputs, config),
        "generate example queries": has_catalog
        and generated_queries.applies(inputs.labelled, config),
        "pre-train": config.pretrain.enabled,
        "train": True,
        "self-train on raw queries": texts and config.rounds.count,
        "learn from a transformer": config.distillation.rounds,
        "calibrate": (inputs.dev or inputs.held_out) and config.calibration.enabled,
        "learn the ranking": (parts["clicks"] or parts["judgements"]) and config.ranking.learn,
    }
    return [step for step, planned in steps.items() if planned]
