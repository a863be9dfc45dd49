"""CRFsuite with features that compare each word with a shop's catalog, as the strongest peer."""

import collections
import functools
import math
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pycrfsuite
from rapidfuzz import process
from rapidfuzz.distance import OSA, Prefix

import hucrf
from benchmarks import crfsuite
from hucrf.data import tags
from hucrf.data.records import token_offsets

_WORD = re.compile(r"\w+").findall


class Peer:
    """It knows the words of brands, the first words of names, and their other words."""

    def __init__(self, names: Sequence[str], brands: Sequence[str]) -> None:
        self._counts = {kind: collections.Counter() for kind in ("brand", "first", "other")}
        for name, brand in zip(names, brands, strict=True):
            of_brand = _WORD(brand.lower())
            words = [word for word in _WORD(name.lower()) if word not in of_brand]
            for kind, found in (("brand", of_brand), ("first", words[:1]), ("other", words[1:])):
                self._counts[kind].update(found)
        self._words = {k: [w for w, _ in c.most_common()] for k, c in self._counts.items()}
        self._of_word = functools.cache(self._similarities)

    def _similarities(self, word: str) -> dict[str, float]:
        found = {"latin": float(word.isascii() and word.isalpha())}
        for kind, known in self._words.items():
            near, edit, _ = process.extractOne(word, known, scorer=OSA.normalized_similarity)
            prefix = process.extractOne(word, known, scorer=Prefix.similarity)[1] / len(word)
            frequency = math.log1p(self._counts[kind][near]) / 5
            found |= {f"{kind} edit": edit, f"{kind} prefix": prefix}
            found |= {f"{kind} frequency": frequency * edit**2, f"{kind} {edit:.1f}": 1.0}
        return found | {
            "margin": found["brand edit"] - max(found["first edit"], found["other edit"])
        }

    def _features(self, text: str) -> list[dict[str, float]]:
        words = text.split()
        return [
            dict.fromkeys(usual, 1.0) | self._of_word(word.lower())
            for word, usual in zip(words, crfsuite.features(words), strict=True)
        ]

    def best_scores(
        self, train: Sequence[hucrf.Record], test: Sequence[hucrf.Record]
    ) -> hucrf.Scores:
        """Those of the better of its two trainers."""
        scores = [self._scores(algorithm, train, test) for algorithm in crfsuite.SETTINGS]
        return max(scores, key=lambda found: found.f1)

    def _scores(self, algorithm: str, train: Sequence, test: Sequence) -> hucrf.Scores:
        trainer = pycrfsuite.Trainer(algorithm, crfsuite.SETTINGS[algorithm], verbose=False)
        for record in train:
            offsets = token_offsets(record.text, record.text.split())
            trainer.append(self._features(record.text), tags.tags_of(record.spans, offsets, False))
        with tempfile.TemporaryDirectory() as folder:
            trainer.train(str(Path(folder, "model")))
            tagger = crfsuite.load(Path(folder, "model"))
        rows = [
            {"text": r.text, "tokens": r.text.split(), "tags": tagger.tag(self._features(r.text))}
            for r in test
        ]
        return hucrf.score(test, hucrf.read_labelled(rows))
