"""Distillation: a fine-tuned transformer teaches the model that is served, by its marginals."""

from __future__ import annotations

import dataclasses
import functools
import json
import logging
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import safetensors.numpy

from hucrf.config import keys, presets
from hucrf.config.settings import Config
from hucrf.data import files
from hucrf.errors import InputError
from hucrf.features.featurizer import Encoded
from hucrf.models import model_files, scorer
from hucrf.models.model import Model
from hucrf.pipeline import encoding
from hucrf.pipeline.inputs import Inputs
from hucrf.pipeline.stages import calibration, generated_queries, self_training, supervised
from hucrf.pipeline.training_set import Group, Source, TrainingSet
from hucrf.runs.cache import Stage
from hucrf.tagger import posteriors
from hucrf.text.tokens import Tokens
from hucrf.training import fit, loop, narrowing, vocabulary_growth
from hucrf.training.examples import Examples

if TYPE_CHECKING:
    from jaxtyping import Bool, Float

log = logging.getLogger(__name__)

# Every tag of a lattice keeps some probability, so that the targets always leave a legal path.
_LEAST_TARGET = 1e-6
_MOST_PIECES_A_WORD = 1.5
# A later round shows the teacher this many tokens of raw queries, and hides some of their pieces.
_TOKENS_FOR_THE_TEACHER, _TEACHER_WORD_DROPOUT = 30_000, 0.15


def run(
    student: Model,
    data: TrainingSet,
    inputs: Inputs,
    config: Config,
    run_stage: Callable[[Stage[Any]], Any],
    hooks: loop.Hooks,
) -> tuple[Model, list[dict[str, Any]]]:
    """Fine-tune a teacher, and train the student again on what both believe.

    Args:
        student: The model from supervised training and self-training, at its usual temperature.
        data: What it was trained on, with the raw queries and the pretrained transformer.
        inputs: The run's data. With `dev`, the best round wins, or else the student as it came.
        config: The run's settings.
        run_stage: Runs one step. A cache's `run` lets a stopped run resume at its step.
        hooks: The devices, and the place for the teacher's checkpoints.

    Returns:
        The chosen model, and the metrics of each round.
    """
    settings = config.distillation
    if not settings.rounds:
        return student, []
    raw = _queries(student, data, config)
    if reason := _obstacle(student, data, raw):
        log.warning("the transformer teaches nothing, since %s", reason)
        return student, []
    best, best_score = student, supervised.f1(student, inputs.dev)
    student = vocabulary_growth.grow(student, raw)
    weighted = keys.changed(config, {"rounds.weight": settings.weight})
    examples, taught = self_training.with_raw_queries(student, data, raw, weighted)
    teacher_config = presets.of_teacher(config)
    teacher, lessons = _teacher(student, data, config)
    of_teacher = dataclasses.replace(
        examples, encoded=teacher.featurizer.encode(examples.lattices.tokens)
    )
    reads = self_training.all_reads(inputs)
    mix = settings.mix if _knows_the_words(of_teacher.encoded) else settings.unfamiliar_mix
    metrics, targets = [], None

    def teach(number: int, teacher: Model, targets: np.ndarray | None, folder: Path) -> None:
        own = loop.Hooks(
            checkpoints=hooks.checkpoints and hooks.checkpoints.inside(f"teacher{number}"),
            sharding=hooks.sharding,
        )
        if targets is not None:
            log.info("distillation round %d: the teacher learns from its student", number)
            teacher = _taught_back(teacher, of_teacher, targets, teacher_config, own)
        elif lessons:
            log.info("fine-tuning the transformer, to be the teacher")
            teacher = _fine_tuned(teacher, lessons, teacher_config, own)
        log.info("the teacher labels %d queries", taught.sum())
        np.save(folder / "marginals.npy", _marginals(teacher, of_teacher, taught))
        files.write_json(folder / "score.json", supervised.f1(teacher, inputs.dev))
        if number < settings.rounds:
            (folder / "params.safetensors").write_bytes(safetensors.numpy.save(teacher.params))

    for number in range(1, settings.rounds + 1):
        write = functools.partial(teach, number, teacher, targets)
        stage = Stage(f"round_teacher{number}", reads, config, write, read=Path, on_all_hosts=True)
        folder = run_stage(stage)
        if number < settings.rounds:
            teacher = teacher.with_params(
                safetensors.numpy.load_file(folder / "params.safetensors")
            )
        beliefs = np.load(folder / "marginals.npy"), _marginals(student, examples, taught)
        targets = _targets(examples, taught, *beliefs, mix)
        student = _retrained(student, dataclasses.replace(examples, targets=targets), config, hooks)
        score = supervised.f1(student, inputs.dev)
        teacher_score = json.loads((folder / "score.json").read_bytes())
        scores = {"teacher_dev_f1": teacher_score, "dev_f1": score} if inputs.dev else {}
        metrics.append({"round": number, "queries": int(taught.sum()), **scores})
        if score >= best_score:
            best, best_score = student, score
    return best, metrics


def _teacher(student: Model, data: TrainingSet, config: Config) -> tuple[Model, Examples | None]:
    """The teacher, and the examples that it has yet to be fine-tuned on."""
    if folder := config.distillation.teacher:
        teacher = model_files.load(folder)
        if teacher.architecture.labels != student.architecture.labels or teacher.featurizer.given:
            theirs, ours = (", ".join(m.architecture.labels.types) for m in (teacher, student))
            raise InputError(
                f"{folder}: a teacher must tag plain text with this run's slots ({ours}), and it "
                f"has {theirs}; train it on the same sources"
            )
        return teacher, None
    config = presets.of_teacher(config)
    data = dataclasses.replace(data, vectors=None, sources=_fewer_copies(data, config))
    teacher, examples = encoding.encode(data, config)
    return teacher, narrowing.narrowed(teacher, examples, data.weak, config)


def _fewer_copies(data: TrainingSet, config: Config) -> list[Source]:
    """As many made-up queries as the `transformer` preset would have made."""
    labelled, generation = len(data.labelled.records), config.generation
    most = {
        "value-swapped": config.catalog.swaps * labelled,
        "retyped": generation.variants * labelled,
        "respaced": generation.variants * labelled,
        "generated": generation.queries,
    }

    def thinned(group: Group) -> Group:
        order = np.random.default_rng([config.seed, 7]).permutation(len(group.records))
        kept = np.sort(order[: most.get(group.kind)]).tolist()
        parents = [group.parents[number] for number in kept if group.parents]
        return group._replace(records=[group.records[number] for number in kept], parents=parents)

    return [dataclasses.replace(s, groups=list(map(thinned, s.groups))) for s in data.sources]


def _fine_tuned(teacher: Model, lessons: Examples, config: Config, hooks: loop.Hooks) -> Model:
    teacher = fit.fit(teacher, lessons, supervised.with_cluster_dropout(config, teacher), hooks)
    return calibration.with_usual_temperature(teacher, config.train)


def _sample(raw: Tokens, most: int, seed: int) -> Tokens:
    """Random queries with at most this many tokens in all."""
    order = np.random.default_rng([seed, 6]).permutation(len(raw.bounds) - 1)
    kept = raw.select(np.isin(raw.owners, order[np.diff(raw.bounds)[order].cumsum() <= most]))
    return kept._replace(bounds=np.unique(kept.bounds))


def _obstacle(student: Model, data: TrainingSet, raw: Tokens) -> str | None:
    if student.featurizer.given:
        return "raw queries lack the vectors that the labelled queries have"
    if data.overflows:
        return "the other examples already fill --config.train.max_in_memory"
    if not len(raw.ids) and not data.weak.any():
        return "it has no queries to label; pass --unlabelled, --clicks or --catalog"
    return None


def _queries(student: Model, data: TrainingSet, config: Config) -> Tokens:
    """The raw queries. If they are few, a catalog's records are made into more."""
    raw, count = self_training.raw_queries(student, data, config), config.generation.queries
    if data.index and len(raw.bounds) - 1 + data.weak.sum() < count:
        # Another seed gives queries that neither model has been trained on.
        made = generated_queries.source(data, keys.changed(config, {"seed": config.seed + 1}))
        texts = [r.text for group in made.groups if not group.parents for r in group.records]
        raw = Tokens.joined([raw, student.readable(data.tokenizer.split(texts))])
    return _sample(raw, config.distillation.max_tokens, config.seed)


def _knows_the_words(encoded: Encoded) -> bool:
    """Pretraining says little about words that a transformer has to put together from pieces."""
    if not (spellings := encoded.spellings):
        return True
    return (spellings.ids >= 0).sum(1)[encoded.words].mean() <= _MOST_PIECES_A_WORD


def _marginals(
    model: Model, examples: Examples, chosen: Bool[np.ndarray, " N"]
) -> Float[np.ndarray, "T K"]:
    """Of the chosen examples' tokens, each within its lattice."""
    lattices, inside = examples.lattices, chosen.repeat(examples.lengths)
    bounds = np.r_[0, examples.lengths[chosen].cumsum()]
    encoded, allowed = examples.encoded.select(inside), lattices.sets[lattices.ids[inside]]
    return posteriors.beliefs(model, encoded, bounds, allowed).marginals


def _targets(
    examples: Examples,
    taught: Bool[np.ndarray, " N"],
    teacher: Float[np.ndarray, "T K"],
    student: Float[np.ndarray, "T K"],
    mix: float,
) -> Float[np.ndarray, "tokens+1 K"]:
    """A weighted geometric mean, so that either model can veto what it is sure is wrong."""
    sets, ids = examples.lattices.sets, examples.lattices.ids
    targets = sets[np.append(ids, sets.shape[1] - 1)].astype(np.float32)
    mixed = (teacher + _LEAST_TARGET) ** mix * (student + _LEAST_TARGET) ** (1 - mix)
    targets[:-1][taught.repeat(examples.lengths)] *= mixed / mixed.sum(1, keepdims=True)
    return targets


def _retrained(student: Model, examples: Examples, config: Config, hooks: loop.Hooks) -> Model:
    """From new weights, since the old ones hold the student's own mistakes."""
    blank = student.with_params(scorer.initialise(student.architecture, config.seed))
    return fit.fit(blank, examples, _for_targets(config), loop.Hooks(sharding=hooks.sharding))


def _taught_back(
    teacher: Model,
    examples: Examples,
    targets: np.ndarray,
    config: Config,
    hooks: loop.Hooks,
) -> Model:
    """One epoch over a sample of what the student was taught."""
    share = min(
        _TOKENS_FOR_THE_TEACHER / ((examples.visits * examples.weights) @ examples.lengths), 1
    )
    lessons = dataclasses.replace(examples, targets=targets, visits=examples.visits * share)
    changes = {"train.epochs": 1, "train.batch_tokens": 256, "dropout.word": _TEACHER_WORD_DROPOUT}
    return fit.fit(teacher, lessons, keys.changed(_for_targets(config), changes), hooks)


def _for_targets(config: Config) -> Config:
    """A margin would push a model past the probabilities that it is to learn."""
    return keys.changed(config, {"train.softmax_margin": 0.0, "train.recall_margin": 0.0})
