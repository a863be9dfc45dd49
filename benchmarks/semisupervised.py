"""Table 2 of Celikyilmaz et al. (2013): labels in one domain, and raw text in another."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

import hucrf
from benchmarks import click_systems, common, intervals
from benchmarks.movie_data import source
from hucrf.data import files, folding

SYSTEMS = {
    "CRF": "sgd_crf",
    "Self-CRF": "self_crf",
    "SSL-Graph": "ssl_graph",
    "SSL-MTR": "ssl_mtr",
    "R-SSL-Graph": "r_ssl_graph",
    "R-SSL-MTR": "r_ssl_mtr",
}
SHORT = {"rounds.sweeps": 30, "calibration.enabled": False}
# The paper's slot tagger sees only the words of a five-word window, and dictionaries.
WORDS_ALONE = {"features.shape_window": -1} | {
    f"features.{name}": () for name in ("ngrams", "prefixes", "suffixes")
}
# The types that MIT Movie and its trivia set both label, and label alike.
SHARED_TYPES = {name.upper(): name.upper() for name in ("actor", "director", "genre", "year")} | {
    "CHARACTER": "CHARACTER",
    "CHARACTER_NAME": "CHARACTER",
}


class Shift(NamedTuple):
    """Labelled queries of the source domain, and raw and test queries of the target domain."""

    labelled: list[hucrf.Record]
    raw: list[str]
    test: list[hucrf.Record]
    arguments: dict[str, object]

    def tagged(self, preset: str) -> list[hucrf.Tagged]:
        sources = {"unlabelled": self.raw, **self.arguments}
        return intervals.tagged(self.test, self.labelled, preset=preset, **sources)


def with_types(names: dict[str, str], records: Sequence[hucrf.Record]) -> list[hucrf.Record]:
    """The records with only these slot types, under their new names."""

    def kept(spans: list[hucrf.Span]) -> list[hucrf.Span]:
        renamed = (span._replace(label=names.get(span.label.upper())) for span in spans)
        return [span for span in renamed if span.label]

    return [dataclasses.replace(r, tags=None, spans=kept(r.spans)) for r in records]


def movie_shifts(test: list[hucrf.Record]) -> dict[str, Shift]:
    """Two sources of labels for real movie queries. No tested query is among the raw ones."""
    tested = {record.text for record in test}
    raw = [text for text in files.read_lines(source("unlabelled.txt")) if text not in tested]
    arguments = {"config": SHORT | WORDS_ALONE}
    engineered = hucrf.read_labelled(click_systems.engineered(click_systems.TEMPLATES, 2000, 0))
    trivia = with_types(SHARED_TYPES, hucrf.datasets.load("mit_movie_trivia", "train"))
    return {
        "Engineered to real": Shift(engineered, raw, test, arguments),
        "Trivia to queries": Shift(trivia, raw, with_types(SHARED_TYPES, test), arguments),
    }


def questions() -> tuple[list[hucrf.Record], list[hucrf.Record], list[str]]:
    """QuestionBank's halves, and the TREC questions that are in neither."""
    bank = [
        dataclasses.replace(
            r, tags=None, spans=[s._replace(label=s.label.replace("?", ".")) for s in r.spans]
        )
        for r in hucrf.datasets.load("questionbank", "all")
    ]
    lines = hucrf.datasets.queries("trec")

    def keys(texts: list[str]) -> list[str]:
        plain = [text.replace("-LRB-", "").replace("-RRB-", "") for text in texts]
        return [key.replace(" ", "") for key in folding.fold_all(plain)]

    taken = set(keys([record.text for record in bank]))
    raw = [line for line, key in zip(lines, keys(lines), strict=True) if key not in taken]
    return bank[:2000], bank[2000:], raw


def slot_scores(shift: Shift, presets: Iterable[str]) -> list[np.ndarray]:
    return [intervals.span_f1(shift.test, [shift.tagged(preset)]) for preset in presets]


def tag_scores() -> list[np.ndarray]:
    """Newswire tags for questions. The raw text also has QuestionBank's first half, unlabelled."""
    (first, test, raw), news = questions(), hucrf.datasets.load("conll2000_pos", "train")
    raw += [record.text for record in first]
    shift = Shift(news, raw, test, {"config": SHORT | {"train.epochs": 4}})
    return [intervals.word_accuracy(test, [shift.tagged(preset)]) for preset in SYSTEMS.values()]


def claims(slots: np.ndarray, tags: list[np.ndarray]) -> Iterator[list[str]]:
    for task, found, theirs in (
        ("Slots", slots, ("+3.4", "", "+3.1", "+6.4")),
        ("Parts of speech", tags, ("+0.2", "+2.3", "+1.0", "+3.5")),
    ):
        scores = dict(zip(SYSTEMS, found, strict=True))
        pairs = (
            ("Self-CRF", "CRF"),
            ("SSL-MTR", "Self-CRF"),
            ("R-SSL-MTR", "SSL-MTR"),
            ("R-SSL-MTR", "CRF"),
        )
        for (better, worse), difference in zip(pairs, theirs, strict=True):
            text = f"{task}: {better} beats {worse}"
            if difference:  # On slots, the paper's SSL-MTR and Self-CRF tie.
                yield intervals.claim(text, difference, scores[better], scores[worse])


def main() -> None:
    found, catalog = {}, {"catalog": source("catalog.jsonl")}

    def rows() -> Iterator[list[object]]:
        for name, shift in movie_shifts(hucrf.datasets.load("mit_movie", "test")).items():
            with_catalog = shift._replace(arguments=shift.arguments | catalog)
            for title, each in ((name, shift), (f"{name}, with a catalog", with_catalog)):
                found[title] = slot_scores(each, SYSTEMS.values())
                yield [title, *(scores[0] for scores in found[title])]
        found["tags"] = tag_scores()
        yield ["Newswire to questions, word accuracy", *(scores[0] for scores in found["tags"])]

    common.table(["Span F1", *SYSTEMS], rows())
    tags = found.pop("tags")
    common.table(intervals.CLAIMS, claims(intervals.mean(list(found.values())), tags))
