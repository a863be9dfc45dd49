"""The stage of semi-supervised rounds: which queries take part, and when to stop."""

from __future__ import annotations

import dataclasses
import functools
import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import safetensors.numpy

from hucrf import evaluation
from hucrf.data import files, packing
from hucrf.data.records import Record
from hucrf.data.tokens import Tokens
from hucrf.hosts import Spread
from hucrf.recipe import materials as making
from hucrf.recipe import smoothers
from hucrf.recipe.defaults import FILE_SETTINGS
from hucrf.recipe.materials import Given, Materials
from hucrf.semisupervised import rounds
from hucrf.tagger import Tagger
from hucrf.tagger.model import Model
from hucrf.training import fit, lattices, widening
from hucrf.training.examples import Examples

if TYPE_CHECKING:
    from jaxtyping import Bool

log = logging.getLogger(__name__)


def run(
    given: Given, materials: Materials, first: Model, dev: list[Record], spread: Spread
) -> Model:
    """Stops once few labels change. With `dev`, the best round wins, or else the first model."""
    config, settings = given.config, given.config["rounds"]
    raw = _raw_queries(materials, settings["max_queries"], config["seed"])
    if not first.architecture.labels.plain:
        raw = first.featurizer.without_unseen_punctuation(raw)
    count = len(raw.bounds) - 1
    wanted = max(settings["raw_for_each_label"] * len(materials.records), 1)
    obstacles = {
        "raw queries lack the vectors that the records have": first.featurizer.given,
        "the other queries outgrow train.max_in_memory": materials.overflow,
        "there are too few new raw queries for so many labels": count + len(materials.weak)
        < wanted,
    }
    if reason := next(filter(obstacles.get, obstacles), None):
        log.info("no rounds: %s", reason)
        return first
    state = rounds.Round(widening.widen(first, raw), None, 1.0)
    examples, guessed = _examples(state.model, materials, raw, config)
    smoother = functools.cache(
        lambda: smoothers.make(given, materials, first, examples, raw, spread)
    )

    def make(number: int, before: rounds.Round, folder: Path) -> None:
        arguments = before.model, examples, guessed, before.history, smoother(), config, spread
        _save(rounds.take(number, *arguments), folder)

    log_of_rounds: list[dict[str, Any]] = materials.findings.setdefault("rounds", [])
    sources = [*given.parts, *(f"config.{key}" for key in FILE_SETTINGS)]
    best, best_score = first, _f1(first, dev)
    for number in range(1, settings["count"] + 1):
        work = functools.partial(make, number, state)
        folder = given.cache.stage(f"round{number}", sources, config, work, together=True)
        state = _load(folder, state.model)
        score = _f1(state.model, dev)
        log_of_rounds.append({"round": number, "changed": state.changed})
        log_of_rounds[-1] |= {"dev_f1": score} if dev else {}
        log.info("round %d: %.1f%% of the guessed labels are new", number, 100 * state.changed)
        if score >= best_score:
            best, best_score = state.model, score
        if state.changed < settings["settled"]:
            break
    return best


def _f1(model: Model, dev: list[Record]) -> float:
    return evaluation.score(dev, Tagger(model)._tag_records(dev)).f1 if dev else 0.0


def _raw_queries(materials: Materials, limit: int, seed: int) -> Tokens:
    """Distinct queries with no labels of any kind; a sample, if there are many."""
    taught = {record.text for record in (*materials.records, *materials.weak)}
    texts = [text for text in dict.fromkeys(materials.texts) if text not in taught]
    if len(texts) > limit:
        chosen = np.random.default_rng([seed, 4]).choice(len(texts), limit, replace=False)
        texts = [texts[number] for number in np.sort(chosen)]
    tokens = materials.tokenizer.split(texts)
    lengths = np.diff(tokens.bounds)
    too_long = lengths > packing.MAX_TOKENS
    return tokens.select(~too_long.repeat(lengths)) if too_long.any() else tokens


def _examples(
    model: Model, materials: Materials, raw: Tokens, config: fit.Config
) -> tuple[Examples, Bool[np.ndarray, " N"]]:
    """All that was taught and then the raw queries; and which of them have labels to guess."""
    labels, taught, count = model.architecture.labels, materials.taught, len(raw.bounds) - 1
    found = lattices.with_free(lattices.build(taught, model.tokenizer, labels), raw, labels)
    weights = np.r_[[record.weight for record in taught], np.ones(count)].astype(np.float32)
    encoded = model.featurizer.encode(found.tokens)
    examples = making.adjusted(
        materials, model, Examples(encoded, found, weights, np.ones(len(weights))), config
    )
    examples.weights[len(taught) :] = config["rounds"]["weight"]
    return examples, np.r_[materials.roots < 0, np.ones(count, bool)]


def _save(state: rounds.Round, folder: Path) -> None:
    assert state.history is not None
    for name, arrays in (("params", state.model.params), ("history", state.history._asdict())):
        payload = safetensors.numpy.save({k: np.ascontiguousarray(v) for k, v in arrays.items()})
        (folder / f"{name}.safetensors").write_bytes(payload)
    files.write_json(folder / "changed.json", state.changed)


def _load(folder: Path, like: Model) -> rounds.Round:
    params, history = (
        safetensors.numpy.load_file(folder / f"{name}.safetensors")
        for name in ("params", "history")
    )
    changed = json.loads((folder / "changed.json").read_bytes())
    return rounds.Round(
        dataclasses.replace(like, params=params), rounds.History(**history), changed
    )
