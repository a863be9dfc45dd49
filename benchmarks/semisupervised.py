"""The slots of Table 2 in Celikyilmaz et al. (2013): labels in one domain, raw text in another."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import hucrf
from benchmarks import click_systems, common, intervals
from benchmarks.movie_data import source
from hucrf.data import files
from hucrf.evaluation.uncertainty import Measured

SYSTEMS = {
    "CRF": "sgd_crf",
    "Self-CRF": "self_crf",
    "SSL-Graph": "ssl_graph",
    "SSL-MTR": "ssl_mtr",
    "R-SSL-Graph": "r_ssl_graph",
    "R-SSL-MTR": "r_ssl_mtr",
}
_PAIRS = (
    ("Self-CRF", "CRF"),
    ("SSL-MTR", "Self-CRF"),
    ("R-SSL-MTR", "SSL-MTR"),
    ("R-SSL-MTR", "R-SSL-Graph"),
    ("R-SSL-MTR", "CRF"),
)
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
    catalog: object = None

    def f1(self, system: str, changes: dict[str, object] | None = None) -> Measured:
        config = common.config(system, changes=changes)
        sources = {"unlabelled": self.raw, "catalog": self.catalog}
        return intervals.span_f1(
            self.test, [intervals.tagged(self.test, self.labelled, config=config, **sources)]
        )


def with_types(names: dict[str, str], records: Sequence[hucrf.Record]) -> list[hucrf.Record]:
    """The records with only these slot types, under their new names."""

    def kept(spans: list[hucrf.Span]) -> list[hucrf.Span]:
        renamed = (span._replace(label=names.get(span.label.upper())) for span in spans)
        return [span for span in renamed if span.label]

    return [dataclasses.replace(r, tags=None, spans=kept(r.spans)) for r in records]


def movie_shifts(test: list[hucrf.Record]) -> Iterator[tuple[str, Shift]]:
    """Two sources of labels for real movie queries. No tested query is among the raw ones."""
    tested = {record.text for record in test}
    raw = [text for text in files.read_lines(source("unlabelled.txt")) if text not in tested]
    engineered = hucrf.read_labelled(click_systems.engineered(click_systems.TEMPLATES, 2000, 0))
    trivia = with_types(SHARED_TYPES, hucrf.datasets.load("mit_movie_trivia", "train"))
    for name, shift in (
        ("Engineered to real", Shift(engineered, raw, test)),
        ("Trivia to queries", Shift(trivia, raw, with_types(SHARED_TYPES, test))),
    ):
        yield name, shift
        yield f"{name}, with a catalog", shift._replace(catalog=source("catalog.jsonl"))


def claims(found: Sequence[Measured], theirs: Sequence[str]) -> Iterator[list[str]]:
    """`found` has a score for each of `SYSTEMS`, and `theirs` the paper's gains."""
    scores = dict(zip(SYSTEMS, found, strict=True))
    for (better, worse), gain in zip(_PAIRS, theirs, strict=True):
        yield intervals.claim(f"{better} beats {worse}", gain, scores[better], scores[worse])


def main() -> None:
    found = []

    def rows() -> Iterator[list[object]]:
        for name, shift in movie_shifts(hucrf.datasets.load("mit_movie", "test")):
            found.append(list(map(shift.f1, SYSTEMS.values())))
            yield [name, *found[-1]]
        yield ["Mean", *intervals.column_means(found)]

    common.table(["Span F1", *SYSTEMS], rows())
    theirs = "+3.4", "+0.0", "+3.1", "+0.7", "+6.4"
    common.table(intervals.CLAIMS, claims(intervals.column_means(found), theirs))
