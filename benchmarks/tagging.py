"""Text to spans with probabilities, against CRFsuite's best path; and `parse` against a speller.

In bulk, the queries are a set's own, each once.
One at a time, they are test queries that the tagger has not met.
"""

import contextlib
import functools
import json
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from symspellpy import SymSpell

import hucrf
from benchmarks import common, crfsuite, hardware
from benchmarks.movie_data import source

SHARES = (("median", 0.5), ("99th percentile", 0.99))
_WARM_UP = 100  # queries, which load the kernels and sort the postings


def compared(values: Sequence[float], rates: Sequence[float]) -> list[str]:
    return [f"{v:,.0f} ({rate / rates[0]:.1f}×)" for v, rate in zip(values, rates, strict=True)]


def afresh(tagger: hucrf.Tagger, texts: list[str]) -> object:
    tagger._tagging.compiled._words.clear()
    if speller := tagger._model.featurizer.speller:
        speller._cache.clear()
    return tagger.tag(texts)


def first_answer(verb: str, model: Path, text: str) -> str:
    (query := model / "query").write_text(text)
    command = sys.executable, "-m", "hucrf", verb, "--model", model, query
    return f"{common.in_turns([functools.partial(common.process_seconds, *command)], 5)[0]:.2f}"


def film_values() -> Iterator[tuple[str, str]]:
    for film in map(json.loads, source("catalog.jsonl").read_text("utf-8").splitlines()):
        del film["url"]
        yield from ((field, value) for field, values in film.items() for value in values)


def rows(name: str, folder: Path, **sources: object) -> Iterator[list[str]]:
    train, test = (hucrf.datasets.load(name, split) for split in ("train", "test"))
    texts = [record.text for record in test + train]
    title, presets = (
        common.QUERY_SETS[name] + " with its catalog" * bool(sources),
        ("fast", "accurate"),
    )
    features = crfsuite.WithCatalog(film_values()) if sources else crfsuite.features
    crfsuite.train("ap", ((r.tokens, r.tags) for r in train), folder / "peer", features)
    peer = crfsuite.load(folder / "peer")

    def by_peer(batch: list[str]) -> object:
        return [peer.tag(features(text.split())) for text in batch]

    for preset in presets:
        hucrf.train(train, preset=preset, workdir=folder / preset, **sources)
    taggers = [hucrf.Tagger.load(folder / preset) for preset in presets]
    times = common.delays([by_peer, *(tagger.tag for tagger in taggers)], texts[: len(test)])
    for label, share in SHARES:
        typical = np.quantile(times, share, 1)
        yield [f"{title}, one query, {label} in µs", *compared(typical, 1 / typical)]
    for label, cores, tag in (
        ("on all cores", contextlib.nullcontext(), hucrf.Tagger.tag),
        ("on one core", common.one_core(), hucrf.Tagger.tag),
        ("with every word new", contextlib.nullcontext(), afresh),
    ):
        works = [
            functools.partial(by_peer, texts),
            *(functools.partial(tag, t, texts) for t in taggers),
        ]
        with cores:
            rates = [len(texts) / taken for taken in common.in_turns(works, 7)]
        yield [f"{title}, in bulk {label}, queries a second", *compared(rates, rates)]
    seconds = (first_answer("tag", folder / preset, texts[0]) for preset in presets)
    yield [f"{title}, `hucrf tag` on one line, seconds", "", *seconds]


def every_row() -> Iterator[list[str]]:
    catalog = {"catalog": source("catalog.jsonl")}
    for sources in ({}, catalog):
        with tempfile.TemporaryDirectory() as folder:
            yield from rows("mit_movie", Path(folder), **sources)


def parse_rows() -> Iterator[list[str]]:
    """The speller knows the catalog's words, and looks two edits far as ours does.

    A process gets faster as it meets more words, so the same queries are timed in two of them.
    """
    texts, speller = list(hardware.judgements()), SymSpell()
    others = list(dict.fromkeys(row["search_term"] for row in hardware.read("clicks.csv")))
    with tempfile.TemporaryDirectory() as folder:
        catalog_words = hardware.train(Path(folder))._model.featurizer.speller
        for word, count in catalog_words.counts("catalog_counts").items():
            speller.create_dictionary_entry(word, count)
        for earlier in (others[:_WARM_UP], others):
            tagger = hucrf.Tagger.load(folder)
            for text in earlier:
                tagger.parse([text])
            answers = [lambda batch: speller.lookup_compound(batch[0], 2), tagger.parse]
            times = common.delays(answers, texts)
            typical = {"mean": times.mean(1)}
            typical |= {label: np.quantile(times, share, 1) for label, share in SHARES}
            for label, own in typical.items():
                yield [f"After {len(earlier):,} others, {label} in µs", *compared(own, 1 / own)]
        seconds = first_answer("parse", Path(folder), texts[0])
        yield ["`hucrf parse` on one line, seconds", "", seconds]


def main() -> None:
    common.table(["Tagging", "CRFsuite", "`fast`", "`accurate`"], every_row())
    common.table(["One query", "symspellpy's `lookup_compound`", "`parse`"], parse_rows())
