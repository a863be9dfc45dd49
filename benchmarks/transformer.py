"""A small transformer, fine-tuned as a token classifier on the same labels and catalog."""

import copy
import dataclasses
import math
import random
import statistics
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import torch
import transformers

import hucrf
from benchmarks import common, grocery, movie_data
from hucrf.config import loading
from hucrf.data import sources, tags
from hucrf.data.records import token_offsets
from hucrf.features.vector_sources import ENGLISH, MULTILINGUAL
from hucrf.pipeline import train as pipeline
from hucrf.pipeline.inputs import read_inputs
from hucrf.runs.cache import Cache

RATE, BATCH, EPOCHS, LEAST_STEPS, CHECKS = 2e-4, 32, 3, 120, 4
HELD_OUT, TIMED, ROUNDS = 300, 100, 5
PRESETS = ("fast", "accurate")
IGNORED = -100  # the target that torch's loss skips


class Task(NamedTuple):
    name: str
    encoder: str
    labelled: list[hucrf.Record]
    held_out: list[hucrf.Record]
    test: list[hucrf.Record]
    catalog: Path


class Peer:
    """It tags the first subword of each word. Its embedding table stays frozen."""

    def __init__(self, encoder: str, labels: set[str]) -> None:
        torch.manual_seed(0)
        self._tags = ["O", *(f"{prefix}-{label}" for label in sorted(labels) for prefix in "BI")]
        self._tokenizer = transformers.AutoTokenizer.from_pretrained(encoder)
        self._model = transformers.AutoModelForTokenClassification.from_pretrained(
            encoder, num_labels=len(self._tags)
        )
        self._model.get_input_embeddings().requires_grad_(False)

    def fit(
        self, records: Sequence[hucrf.Record], held_out: Sequence[hucrf.Record], rate: float = RATE
    ) -> list[float]:
        """Keep the checkpoint that is best on the held-out queries. Returns the F1 of each."""
        steps = max(LEAST_STEPS, EPOCHS * math.ceil(len(records) / BATCH))
        trained = [weights for weights in self._model.parameters() if weights.requires_grad]
        optimizer = torch.optim.AdamW(trained, rate, fused=True)
        schedule = transformers.get_linear_schedule_with_warmup(optimizer, steps // 10, steps)
        batches, scores = self._endless_batches(records), []
        for _ in range(CHECKS):
            self._model.train()
            for _ in range(steps // CHECKS):
                self._loss(next(batches)).backward()
                torch.nn.utils.clip_grad_norm_(trained, 1.0)
                optimizer.step()
                schedule.step()
                optimizer.zero_grad()
            self._model.eval()
            scores.append(self.f1(held_out))
            if scores[-1] == max(scores):
                best = copy.deepcopy(self._model)
        self._model = best
        return scores

    def tag(self, texts: Sequence[str]) -> list[list[str]]:
        inputs, firsts = self._encode(texts)
        with torch.inference_mode():
            best = self._model(**inputs).logits.argmax(-1).tolist()
        return [[self._tags[row[n]] for n in at] for row, at in zip(best, firsts, strict=True)]

    def f1(self, gold: Sequence[hucrf.Record]) -> float:
        ordered = sorted(gold, key=self._length)
        rows = [
            {"text": record.text, "tokens": record.text.split(), "tags": found}
            for batch in _batches(ordered)
            for record, found in zip(batch, self.tag([r.text for r in batch]), strict=True)
        ]
        return hucrf.score(ordered, hucrf.read_labelled(rows)).f1

    def _length(self, record: hucrf.Record) -> int:
        return len(self._tokenizer.tokenize(record.text))

    def _endless_batches(self, records: Sequence[hucrf.Record]) -> Iterator[list[hucrf.Record]]:
        """Queries of like length share a batch, which saves the time of padding."""
        rng = random.Random(0)
        while True:
            batches = _batches(sorted(records, key=lambda r: self._length(r) + 3 * rng.random()))
            yield from rng.sample(batches, len(batches))

    def _encode(self, texts: Sequence[str]) -> tuple[transformers.BatchEncoding, list[list[int]]]:
        """The model's inputs, and the place of each word's first subword."""
        words = [text.split() for text in texts]
        inputs = self._tokenizer(words, is_split_into_words=True, padding=True, return_tensors="pt")
        owners = map(inputs.word_ids, range(len(texts)))
        return inputs, [
            [owner.index(n) if n in owner else 0 for n in range(len(row))]
            for owner, row in zip(owners, words, strict=True)
        ]

    def _loss(self, batch: Sequence[hucrf.Record]) -> torch.Tensor:
        inputs, firsts = self._encode([record.text for record in batch])
        targets = torch.full_like(inputs["input_ids"], IGNORED)
        for row, record, at in zip(targets, batch, firsts, strict=True):
            gold = tags.tags_of(
                record.spans, token_offsets(record.text, record.text.split()), False
            )
            row[at] = torch.tensor([self._tags.index(tag) for tag in gold])
        logits = self._model(**inputs).logits
        losses = torch.nn.functional.cross_entropy(logits.mT, targets, reduction="none")
        weights = torch.tensor([record.weight for record in batch])
        return weights @ losses.sum(1) / (targets != IGNORED).sum()


def _batches(records: list[hucrf.Record]) -> list[list[hucrf.Record]]:
    size = math.ceil(len(records) / math.ceil(len(records) / BATCH))
    return [records[start : start + size] for start in range(0, len(records), size)]


def tasks() -> Iterator[Task]:
    """The first draw of each. The held-out queries are other training queries."""

    def task(name: str, encoder: str, draw: Path, train: list, test: list, catalog: Path) -> Task:
        labelled = hucrf.read_labelled(draw)
        seen = {record.text for record in labelled}
        held_out = random.Random(0).sample([r for r in train if r.text not in seen], HELD_OUT)
        return Task(name, encoder, labelled, held_out, test, catalog)

    splits = grocery.splits()
    for size in (100, 500):
        draw = grocery.source(f"labelled_{size}_0.jsonl")
        yield task("Grocery", MULTILINGUAL, draw, *splits, grocery.source("catalog.jsonl"))
    splits = [hucrf.datasets.load("mit_movie", name) for name in ("train", "test")]
    draw = movie_data.source("labelled_100_0.bio")
    yield task("MIT Movie", ENGLISH, draw, *splits, movie_data.source("catalog.jsonl"))


def our_examples(task: Task) -> list[hucrf.Record]:
    """What `fast` trains on, with its weights: labels, their copies, and generated queries."""
    config = loading.resolve("fast", {}, {})
    parts = sources.gather({"labelled": task.labelled, "catalog": task.catalog})
    inputs = read_inputs(parts, hucrf.ReadOptions(), config)
    with tempfile.TemporaryDirectory() as folder:
        groups = pipeline.prepare(inputs, config, Cache(Path(folder), {}))[0].groups
    return [
        dataclasses.replace(record, weight=group.weight * record.weight)
        for group in groups
        for record in group.records
    ]


def latency(task: Task) -> list[object]:
    """Fine-tuning changes no shape, so the encoder is timed without it."""
    peer = Peer(task.encoder, {span.label for record in task.labelled for span in record.spans})
    taggers = [hucrf.train(task.labelled, catalog=task.catalog, preset=p) for p in PRESETS]
    # Each round has new queries, since hucrf remembers words.
    parts = (task.test[n * TIMED :][:TIMED] for n in range(ROUNDS))
    rounds = [[_cpu_seconds(system, part) for system in (peer, *taggers)] for part in parts]
    theirs, *ours = map(statistics.median, zip(*rounds, strict=True))
    return [task.name, *(f"{theirs / seconds:.0f}×" for seconds in ours)]


def _cpu_seconds(system: Peer | hucrf.Tagger, records: Sequence[hucrf.Record]) -> float:
    """On a busy machine, the clock on the wall would favour the shorter turn."""
    start = time.process_time()
    for record in records:
        system.tag([record.text])
    return time.process_time() - start


def row(task: Task, with_catalog: bool) -> list[object]:
    examples = our_examples(task) if with_catalog else task.labelled
    peer = Peer(task.encoder, {span.label for record in examples for span in record.spans})
    peer.fit(examples, task.held_out)
    catalog = task.catalog if with_catalog else None
    taggers = [hucrf.train(task.labelled, catalog=catalog, preset=preset) for preset in PRESETS]
    return [
        task.name,
        f"{len(task.labelled)} labels" + (" and the catalog" if with_catalog else ""),
        100 * peer.f1(task.test),
        *(100 * tagger.evaluate(task.test).f1 for tagger in taggers),
    ]


def main() -> None:
    torch.set_num_threads(1)
    transformers.logging.set_verbosity_error()
    presets = [f"`{preset}`" for preset in PRESETS]
    common.table(
        ["Span F1", "Trained on", "MiniLM, fine-tuned", *presets],
        (
            row(task, with_catalog)
            for task in tasks()
            for with_catalog in ((False, True) if len(task.labelled) == 100 else (False,))
        ),
    )
    common.table(
        ["Times as fast as MiniLM, one query at a time", *presets],
        (latency(task) for task in tasks() if len(task.labelled) == 100),
    )
