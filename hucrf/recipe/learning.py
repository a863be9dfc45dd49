"""The course of a run: materials, a first model, and whatever refines it."""

from __future__ import annotations

import dataclasses
import functools
import logging
from collections.abc import Callable
from typing import Any

from hucrf import evaluation
from hucrf.data.records import Record
from hucrf.recipe import materials as making
from hucrf.recipe import stages
from hucrf.recipe.materials import Given, Materials
from hucrf.tagger import Tagger
from hucrf.tagger.model import Model
from hucrf.training import fit, loop
from hucrf.training.examples import Examples

log = logging.getLogger(__name__)


def learn(
    given: Given,
    dev: list[Record],
    hooks: loop.Hooks | None = None,
    begin: Callable[[], None] = lambda: None,
) -> tuple[Tagger, dict[str, Any]]:
    """The tagger, and what was found on the way. `begin` is called once all input is read."""
    materials, config = stages.gather(given), given.config
    findings = materials.findings
    if materials.gazetteers:
        from hucrf.recipe import coverage

        findings["gazetteers"] = coverage.diagnose(materials, dev)
    model, examples = _prepare(materials, config)
    begin()
    score = functools.partial(_f1, model, dev) if dev else None
    model = fit.fit(
        model, examples, config, dataclasses.replace(hooks or loop.Hooks(), score=score)
    )
    if materials.gazetteers:
        from hucrf.lexicons import diagnostics

        findings["weights"] = diagnostics.weights(model)
    return Tagger(model), findings


def _prepare(materials: Materials, config: fit.Config) -> tuple[Model, Examples]:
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
    return model, making.narrowed(model, examples, materials.roots < 0, config)


def _f1(model: Model, records: list[Record], weights: loop.Weights) -> float:
    tagger = Tagger(dataclasses.replace(model, params=weights))
    return evaluation.score(records, tagger._tag_records(records)).f1
