"""The course of a run: materials, a first model, and whatever refines it."""

from __future__ import annotations

import dataclasses
import functools
import logging
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from hucrf import evaluation
from hucrf.data.records import Record
from hucrf.errors import InputError
from hucrf.hosts import Spread
from hucrf.recipe import materials as making
from hucrf.recipe import stages, tempering, weighing
from hucrf.recipe.materials import Given, Materials
from hucrf.tagger import Tagger
from hucrf.tagger.model import Model
from hucrf.training import fit, loop
from hucrf.training.examples import Examples
from hucrf.training.spilled import Spilled

log = logging.getLogger(__name__)


def learn(
    given: Given,
    dev: list[Record],
    hooks: loop.Hooks | None = None,
    begin: Callable[[], None] = lambda: None,
) -> tuple[Tagger, dict[str, Any]]:
    """The tagger, and what was found on the way. `begin` is called once all input is read."""
    config = given.config
    given, held_out = _set_aside(given)
    log.info("plan: %s", "; ".join(plan(given, bool(dev or held_out))))
    materials = weighing.run(given, stages.gather(given), dev)
    findings = materials.findings
    if materials.gazetteers:
        from hucrf.recipe import coverage

        findings["gazetteers"] = coverage.diagnose(materials, dev)
    spread = Spread.over(all_hosts=True) if config["train"]["all_devices"] else Spread()
    with tempfile.TemporaryDirectory(prefix="hucrf-") as scratch:
        model, examples = prepare(materials, config, Path(scratch))
        begin()
        score = functools.partial(_f1, model, dev) if dev else None
        hooks = dataclasses.replace(hooks or loop.Hooks(), score=score, spread=spread)
        model = fit.fit(model, examples, with_cluster_dropout(config, materials), hooks)
    del examples
    first = model
    if config["rounds"]["count"] and materials.texts:
        from hucrf.recipe import refining

        model = refining.run(given, materials, model, dev, spread)
    if materials.gazetteers:
        from hucrf.lexicons import diagnostics

        findings["weights"] = diagnostics.weights(model)
    model = tempering.usual(model, config, relabelled=model is not first)
    if config["calibration"]["enabled"] and (dev or held_out):
        model, findings["temperature"] = tempering.calibrate(model, dev + held_out)
    return Tagger(model), findings


def plan(given: Given, has_held_out: bool) -> list[str]:
    parts, config = given.parts, given.config
    catalog, texts = parts["catalog"] or parts["pages"], parts["unlabelled"]
    helpers = catalog or texts or parts["lists"] or parts["lexicon"] or parts["clusters"]
    steps = {
        "load word vectors": config["features"]["vectors"],
        "cluster words": texts and config["features"]["clusters"] and not parts["clusters"],
        "extract records from pages": parts["pages"],
        "read the catalog": catalog,
        "mine clicks": parts["clicks"],
        "grow lexicons": parts["lists"],
        "weigh the sources": helpers and weighing.applies(given),
        "pre-train": config["pretrain"]["enabled"],
        "train": True,
        "relabel raw queries in rounds": texts and config["rounds"]["count"],
        "calibrate": has_held_out and config["calibration"]["enabled"],
    }
    return [step for step, planned in steps.items() if planned]


def with_cluster_dropout(config: fit.Config, materials: Materials) -> fit.Config:
    """Clusters nearly double a token's features, and a model overfits them without more noise."""
    least = config["features"]["cluster_dropout"] if materials.clusters else 0
    dropout = {**config["dropout"], "feature": max(config["dropout"]["feature"], least)}
    return {**config, "dropout": dropout}


def _set_aside(given: Given) -> tuple[Given, list[Record]]:
    count, records = given.config["calibration"]["held_out"], given.records
    if not (count and given.config["calibration"]["enabled"]):
        return given, []
    if 2 * count > len(records):
        raise InputError(
            f"calibration.held_out is {count}, over half of the {len(records)} labelled queries; "
            "lower it"
        )
    places = np.random.default_rng([given.config["seed"], 6]).permutation(len(records))
    held, kept = ([records[n] for n in np.sort(part)] for part in np.split(places, [count]))
    cache = given.cache.with_input("labelled", [count, given.config["seed"]])
    return given._replace(records=kept, cache=cache), held


def prepare(
    materials: Materials, config: fit.Config, scratch: Path
) -> tuple[Model, Examples | Spilled]:
    texts = []
    if config["pretrain"]["enabled"]:
        from hucrf.training import pretraining

        known = [*materials.records, *materials.weak]
        texts = pretraining.choose_texts(materials.texts, known, config)
    model, examples = making.assemble(materials, config, texts)
    if texts:
        model = pretraining.pretrain(model, texts, config)
    counts = {
        "labelled": len(materials.records),
        "weakly labelled": len(materials.weak),
        "value-swapped": len(materials.swapped),
    }
    listed = ", ".join(f"{count} {name}" for name, count in counts.items() if count)
    log.info("training on %s queries, with %d labels", listed, len(model.architecture.labels.types))
    if materials.overflow:
        from hucrf.recipe import spilling

        return spilling.spill(materials, model, examples, config, scratch)
    return model, making.narrowed(model, examples, materials.roots < 0, config)


def _f1(model: Model, records: list[Record], weights: loop.Weights) -> float:
    tagger = Tagger(dataclasses.replace(model, params=weights))
    return evaluation.score(records, tagger._tag_records(records)).f1
