"""Self-training: in each round, the model labels the raw queries and then trains on them."""

from __future__ import annotations

import functools
import json
import logging
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import safetensors.numpy

from hucrf.config.settings import FILE_SETTINGS, Config
from hucrf.data import files
from hucrf.data.records import Record
from hucrf.hosts import Sharding
from hucrf.models.model import Model
from hucrf.pipeline import encoding
from hucrf.pipeline.inputs import Inputs
from hucrf.pipeline.stages import smoothers, supervised
from hucrf.pipeline.training_set import Group, TrainingSet
from hucrf.runs.cache import Stage
from hucrf.semisupervised import rounds
from hucrf.text import packing
from hucrf.text.tokens import Tokens
from hucrf.training import lattices, vocabulary_growth
from hucrf.training.examples import Examples

if TYPE_CHECKING:
    from jaxtyping import Bool

log = logging.getLogger(__name__)


def run(
    first: Model,
    data: TrainingSet,
    inputs: Inputs,
    config: Config,
    run_stage: Callable[[Stage[rounds.Round]], rounds.Round],
    sharding: Sharding,
) -> tuple[Model, list[dict[str, Any]]]:
    """Take rounds until few of the guessed labels change.

    Args:
        first: The model from supervised training.
        data: What it was trained on, with the raw queries.
        inputs: The run's data. With `dev`, the best round wins, or else the first model.
        config: The run's settings.
        run_stage: Runs one round. A cache's `run` lets a stopped run resume at its round.
        sharding: The devices to train on.

    Returns:
        The chosen model, and the metrics of each round.
    """
    settings, dev = config.rounds, inputs.dev
    if not (settings.count and data.texts):
        return first, []
    raw = raw_queries(first, data, config)
    if reason := _obstacle(first, data, raw, config):
        log.info("skipping self-training on the raw queries: %s", reason)
        return first, []
    state = rounds.Round(vocabulary_growth.grow(first, raw), None, 1.0)
    examples, guessed = with_raw_queries(state.model, data, raw, config)
    labels = first.architecture.labels
    # Made on first use, since cached rounds need none.
    smoother = functools.cache(
        lambda: smoothers.make(data, labels, examples, raw, config, inputs.options, sharding)
    )

    def write(number: int, before: rounds.Round, folder: Path) -> None:
        after = rounds.take(number, before, examples, guessed, smoother(), config, sharding)
        _save(after, folder)

    reads = all_reads(inputs)
    metrics = []
    best, best_score = first, supervised.f1(first, dev)
    for number in range(1, settings.count + 1):
        take = functools.partial(write, number, state)
        load = functools.partial(_load, state.model)
        state = run_stage(Stage(f"round{number}", reads, config, take, load, on_all_hosts=True))
        score = supervised.f1(state.model, dev)
        metrics.append({"round": number, "changed": state.changed})
        metrics[-1] |= {"dev_f1": score} if dev else {}
        change = f"{state.changed:.1%} of its guesses changed"
        news = change if number > 1 else "the model labels the raw queries and learns from them"
        log.info("self-training round %d: %s", number, news)
        if score >= best_score:
            best, best_score = state.model, score
        if state.changed < settings.settled:
            break
    return best, metrics


def all_reads(inputs: Inputs) -> list[str]:
    """What a round's files depend on: every data flag, and every setting that names a file."""
    return [*inputs.parts, *(f"config.{key}" for key in FILE_SETTINGS)]


def raw_queries(model: Model, data: TrainingSet, config: Config) -> Tokens:
    """Distinct queries with no labels of any kind; a sample, if there are many."""
    labelled, limit = {record.text for record in data.originals}, config.rounds.max_queries
    texts = [text for text in dict.fromkeys(data.texts) if text not in labelled]
    if len(texts) > limit:
        chosen = np.random.default_rng([config.seed, 4]).choice(len(texts), limit, replace=False)
        texts = [texts[number] for number in np.sort(chosen)]
    tokens = data.tokenizer.split(texts)
    tokens = tokens.select(np.diff(tokens.bounds)[tokens.owners] <= packing.MAX_TOKENS)
    return model.readable(tokens)


def _obstacle(model: Model, data: TrainingSet, raw: Tokens, config: Config) -> str | None:
    """Why self-training cannot run, or would not pay."""
    if model.featurizer.given:
        return "they lack the vectors that the labelled queries have"
    if data.overflows:
        return "the other examples already fill --config.train.max_in_memory"
    wanted = max(config.rounds.raw_for_each_label * len(data.labelled.records), 1)
    if len(raw.bounds) - 1 + data.weak.sum() < wanted:
        return "they are too few to add anything to the labelled ones"
    return None


def with_raw_queries(
    model: Model, data: TrainingSet, raw: Tokens, config: Config
) -> tuple[Examples, Bool[np.ndarray, " N"]]:
    """The training set and then the raw queries; and which of them have labels to guess."""
    labels, records, count = model.architecture.labels, data.records, len(raw.bounds) - 1
    found = lattices.with_free(lattices.build(records, model.tokenizer, labels), raw, labels)
    # The raw queries are tokens already, so blank records stand in for them in their group.
    blanks, dropout = [Record("", [])] * count, config.clicks.gazetteer_dropout
    groups = [*data.groups, Group("raw", blanks, config.rounds.weight, dropout)]
    examples = Examples.of(model.featurizer, found, np.array([r.weight for r in records + blanks]))
    examples = encoding.apply_groups(model, examples, groups, data.sources, config.clicks)
    return examples, np.r_[data.weak, np.ones(count, bool)]


def _save(state: rounds.Round, folder: Path) -> None:
    assert state.history is not None
    for name, arrays in (("params", state.model.params), ("history", state.history._asdict())):
        payload = safetensors.numpy.save({k: np.ascontiguousarray(v) for k, v in arrays.items()})
        (folder / f"{name}.safetensors").write_bytes(payload)
    files.write_json(folder / "changed.json", state.changed)


def _load(like: Model, folder: Path) -> rounds.Round:
    model = like.with_params(safetensors.numpy.load_file(folder / "params.safetensors"))
    history = rounds.History(**safetensors.numpy.load_file(folder / "history.safetensors"))
    return rounds.Round(model, history, json.loads((folder / "changed.json").read_bytes()))
