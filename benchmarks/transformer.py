"""With 100 labels: `transformer` and `distilled` against the same encoder in PyTorch."""

import dataclasses
import random
import statistics
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import torch

import hucrf
from benchmarks import common, grocery, movie_data
from benchmarks.common import DRAWS
from benchmarks.torch_peer import Peer, Recipe
from hucrf.config import loading
from hucrf.data import sources
from hucrf.pipeline import train as pipeline
from hucrf.pipeline.inputs import read_inputs
from hucrf.pipeline.stages.pretrained import ENGLISH, MULTILINGUAL
from hucrf.runs.cache import Cache

TASKS = ("MIT Movie", "MIT Restaurant", "MIT Movie, catalog", "Grocery, catalog")
SYSTEMS = ("fast", "accurate", "PyTorch", "transformer", "distilled")
# The peer's best of the rates that docs/results.md lists, on training queries outside the labels.
RATES = {ENGLISH: 7e-5, MULTILINGUAL: 2e-4}
TIMED, ROUNDS = 100, 5


class Task(NamedTuple):
    encoder: str
    test: list[hucrf.Record]
    sources: dict[str, Any]


def task(name: str, draw: int) -> Task:
    if name == "MIT Restaurant":
        train, test = (hucrf.datasets.load("mit_restaurant", split) for split in ("train", "test"))
        random.Random(draw).shuffle(train)
        tested = {record.text for record in test}
        raw = [record.text for record in train[100:] if record.text not in tested]
        return Task(ENGLISH, test, {"labelled": train[:100], "unlabelled": raw})
    if name.startswith("MIT Movie"):
        source, encoder, ending = movie_data.source, ENGLISH, "bio"
        test = hucrf.datasets.load("mit_movie", "test")
    else:
        source, encoder, ending, test = grocery.source, MULTILINGUAL, "jsonl", grocery.splits()[1]
    labelled = hucrf.read_labelled(source(f"labelled_100_{draw}.{ending}"))
    catalog = {"catalog": source("catalog.jsonl")} if "catalog" in name else {}
    return Task(
        encoder, test, {"labelled": labelled, "unlabelled": source("unlabelled.txt"), **catalog}
    )


def our_examples(given: dict[str, Any]) -> list[hucrf.Record]:
    """What `transformer` trains on, with its weights: labels, copies, and generated queries."""
    config = loading.resolve("transformer", {"model.encoder": ""})
    inputs = read_inputs(sources.gather(given), hucrf.ReadOptions(), config)
    with tempfile.TemporaryDirectory() as folder:
        groups = pipeline.prepare(inputs, config, Cache(Path(folder), {}))[0].groups
    return [
        dataclasses.replace(record, weight=group.weight * record.weight)
        for group in groups
        for record in group.records
    ]


def of_peer(name: str, draw: int) -> dict[str, float]:
    encoder, test, given = task(name, draw)
    examples, recipe = given["labelled"], Recipe(RATES[encoder], batch=8, epochs=20)
    if "catalog" in given:
        examples, recipe = our_examples(given), recipe._replace(batch=16, epochs=3)
    peer = Peer(encoder, {span.label for record in examples for span in record.spans})
    peer.fit(examples, recipe)
    return {"PyTorch": peer.f1(test)}


def of_presets(name: str, draw: int) -> dict[str, float]:
    """The `transformer` model is also the teacher, which saves fine-tuning it twice."""
    _, test, given = task(name, draw)
    taggers = {preset: hucrf.train(**given, preset=preset) for preset in ("fast", "accurate")}
    start = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        taggers["transformer"] = hucrf.train(**given, preset="transformer", workdir=folder)
        config = {"distillation.teacher": folder}
        taggers["distilled"] = hucrf.train(**given, preset="distilled", config=config)
    found = {"minutes": (time.process_time() - start) / 60}
    found |= {preset: tagger.evaluate(test).f1 for preset, tagger in taggers.items()}
    return found | (_latencies(taggers, test) if draw == DRAWS[-1] else {})


def _latencies(taggers: dict[str, hucrf.Tagger], test: Sequence[hucrf.Record]) -> dict[str, float]:
    """CPU seconds for one query at a time, as the median of rounds with different queries."""

    def seconds(tagger: hucrf.Tagger, records: Sequence[hucrf.Record]) -> float:
        start = time.process_time()
        for record in records:
            tagger.tag([record.text])
        return time.process_time() - start

    parts = [test[n * TIMED :][:TIMED] for n in range(ROUNDS)]
    rounds = [{name: seconds(each, part) for name, each in taggers.items()} for part in parts]
    return {f"{name} time": statistics.median(r[name] for r in rounds) for name in taggers}


def report(results: dict[str, list[dict[str, float]]]) -> None:
    def scores() -> Iterator[list[object]]:
        for name, draws in results.items():
            spreads = (common.spread([found[system] for found in draws]) for system in SYSTEMS)
            yield [name, *spreads, draws[-1]["minutes"]]

    def speeds() -> Iterator[list[object]]:
        for name, (*_, last) in results.items():
            yield [name, *(f"{last['transformer time'] / last[f'{p} time']:.0f}×" for p in fast)]

    heading = [system if system == "PyTorch" else f"`{system}`" for system in SYSTEMS]
    common.table(["Span F1, 100 labels and raw queries", *heading, "CPU minutes"], scores())
    fast = ("fast", "accurate", "distilled")
    common.table(["Times as fast as `transformer`", *(f"`{p}`" for p in fast)], speeds())


def main() -> None:
    torch.set_num_threads(1)
    report({name: [of_peer(name, d) | of_presets(name, d) for d in DRAWS] for name in TASKS})
