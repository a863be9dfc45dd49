"""A pretrained encoder, fine-tuned in PyTorch as a token classifier."""

import math
import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
import transformers

import hucrf
from hucrf.data import tags
from hucrf.data.records import token_offsets
from hucrf.nn import bio_masks

IGNORED = -100  # the target that torch's loss skips
HEAD_RATE, TAGGED_AT_ONCE = 3e-3, 64


class Recipe(NamedTuple):
    rate: float
    batch: int
    epochs: int


class Peer:
    """It tags the first subword of each word, and decodes the best legal sequence of tags.

    Its embedding table stays frozen. It trains in bfloat16 where the processor has that.
    """

    def __init__(self, encoder: str, labels: set[str], seed: int = 0) -> None:
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        torch.manual_seed(seed)
        self._rng = random.Random(seed)
        self._tags = ["O", *(f"{prefix}-{label}" for label in sorted(labels) for prefix in "BI")]
        self._steps, self._starts = (np.where(m, 0, -np.inf) for m in bio_masks(self._tags))
        self._tokenizer = transformers.AutoTokenizer.from_pretrained(encoder)
        self._model = transformers.AutoModelForTokenClassification.from_pretrained(
            encoder, num_labels=len(self._tags)
        )
        self._model.get_input_embeddings().requires_grad_(False)

    def fit(self, records: Sequence[hucrf.Record], recipe: Recipe) -> None:
        """AdamW with a warm-up, a linear decay and clipped gradients."""
        steps = recipe.epochs * math.ceil(len(records) / recipe.batch)
        body = [w for w in self._model.base_model.parameters() if w.requires_grad]
        head = list(self._model.classifier.parameters())
        groups = [{"params": body}, {"params": head, "lr": HEAD_RATE}]
        optimizer = torch.optim.AdamW(groups, recipe.rate, fused=True)
        schedule = transformers.get_linear_schedule_with_warmup(optimizer, steps // 10, steps)
        batches = self._endless_batches(records, recipe.batch)
        self._model.train()
        for _ in range(steps):
            with torch.autocast("cpu", enabled=torch.ops.mkldnn._is_mkldnn_bf16_supported()):
                loss = self._loss(next(batches))
            loss.backward()
            torch.nn.utils.clip_grad_norm_(body + head, 1.0)
            optimizer.step()
            schedule.step()
            optimizer.zero_grad()
        self._model.eval()

    def tag(self, texts: Sequence[str]) -> list[list[str]]:
        inputs, firsts = self._encode(texts)
        with torch.inference_mode():
            scores = self._model(**inputs).logits.log_softmax(-1).numpy()
        return [self._viterbi(row[at]) for row, at in zip(scores, firsts, strict=True)]

    def f1(self, gold: Sequence[hucrf.Record]) -> float:
        ordered = sorted(gold, key=self._length)
        rows = [
            {"text": record.text, "tokens": record.text.split(), "tags": found}
            for batch in _batches(ordered, TAGGED_AT_ONCE)
            for record, found in zip(batch, self.tag([r.text for r in batch]), strict=True)
        ]
        return hucrf.score(ordered, hucrf.read_labelled(rows)).f1

    def _viterbi(self, scores: np.ndarray) -> list[str]:
        best, pointers = self._starts + scores[0], []
        for row in scores[1:]:
            paths = best[:, None] + self._steps
            pointers.append(paths.argmax(0))
            best = paths.max(0) + row
        path = [best.argmax()]
        for before in reversed(pointers):
            path.append(before[path[-1]])
        return [self._tags[number] for number in reversed(path)]

    def _length(self, record: hucrf.Record) -> int:
        return len(self._tokenizer.tokenize(record.text))

    def _endless_batches(self, records: Sequence[hucrf.Record], size: int) -> Iterator[list]:
        """Queries of like length share a batch, which saves the time of padding."""
        rng = self._rng
        while True:
            ordered = sorted(records, key=lambda r: self._length(r) + 6 * rng.random())
            batches = _batches(ordered, size)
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
            offsets = token_offsets(record.text, record.text.split())
            gold = tags.tags_of(record.spans, offsets, False)
            row[at] = torch.tensor([self._tags.index(tag) for tag in gold])
        logits = self._model(**inputs).logits.float()
        losses = torch.nn.functional.cross_entropy(logits.mT, targets, reduction="none")
        weights = torch.tensor([record.weight for record in batch])
        return weights @ losses.sum(1) / (targets != IGNORED).sum()


def _batches(records: list[hucrf.Record], most: int) -> list[list[hucrf.Record]]:
    size = math.ceil(len(records) / math.ceil(len(records) / most))
    return [records[start : start + size] for start in range(0, len(records), size)]
