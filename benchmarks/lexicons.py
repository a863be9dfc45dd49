"""Figures 2, 3, 4 and 7 of Wang et al. (2009), on real lists and on derived ones."""

import csv
import functools
import random
from collections.abc import Iterator
from typing import NamedTuple

import hucrf
from benchmarks import common, derived_lists, few_labels
from hucrf.data.tokenizer import Tokenizer
from hucrf.lexicons import diagnostics, lists

SHARES = (1, 5, 100)
STRATA = (1, 4, 9)
ONE, TWO = {"lists.algorithm": 1, "lists.folds": 0}, {"lists.folds": 0}
ABSENT = {"lists.absent_seeds": True}
SYSTEMS = {
    "No lexicon": None,
    "Catalog": "catalog",
    "Algorithm I": ONE,
    "Algorithm II": TWO,
    "I, absent seeds": ONE | ABSENT,
    "II, absent seeds": TWO | ABSENT,
    "II, cross-learnt": {},
}
# The figures show each source as it is, so none is turned down and no value is swapped.
PLAIN = {"source_selection.folds": 0, "catalog.swaps": 0}


class Setting(NamedTuple):
    name: str
    train: list[hucrf.Record]
    test: list[hucrf.Record]
    lists: list[list[str]]
    catalog: object

    def tagger(self, records: list[hucrf.Record], system: object) -> hucrf.Tagger:
        if isinstance(system, dict):
            return hucrf.train(records, lists=self.lists, config=PLAIN | system)
        return hucrf.train(records, catalog=system and self.catalog, config=PLAIN)

    def share(self, percent: int) -> list[hucrf.Record]:
        return self.train[: len(self.train) * percent // 100]


def column(name: str, heading: str, encoding: str = "utf-8") -> list[str]:
    with hucrf.datasets.path(f"catalogs/{name}").open(encoding=encoding, newline="") as stream:
        return [row[heading] for row in csv.DictReader(stream)]


def settings() -> Iterator[Setting]:
    pages = list(lists.read([hucrf.datasets.path("lists/wikipedia_pages/wikipedia_pages.tar.gz")]))
    train, test = (hucrf.datasets.load("mit_movie", split) for split in ("train", "test"))
    random.Random(0).shuffle(train)
    catalog = few_labels.source("catalog.jsonl")
    yield Setting("MIT Movie, Wikipedia lists", train, test, pages, catalog)
    yield Setting("MIT Movie, derived lists", train, test, derived_lists.make(), catalog)
    paths = (f"unlabelled/music_reco_ner/dataset{n}/ground-truth.bio" for n in (1, 2, 3, 4))
    *parts, last = (hucrf.read_labelled(hucrf.datasets.path(path)) for path in paths)
    music = [record for part in parts for record in part]
    random.Random(0).shuffle(music)
    albums = functools.partial(column, "albums500/albumlist.csv", encoding="mac-roman")
    values = {
        "Artist": column("chinook/Artist.csv", "Name") + albums("Artist"),
        "WoA": column("chinook/Track.csv", "Name") + albums("Album"),
    }
    yield Setting("MusicRecoNER, Wikipedia lists", music, last, pages, values)


def curves(setting: Setting) -> None:
    def scores(percent: int, system: object) -> hucrf.Scores:
        return setting.tagger(setting.share(percent), system).evaluate(setting.test)

    by_share = {name: [scores(p, system) for p in SHARES] for name, system in SYSTEMS.items()}
    rows = ([name, *(100 * s.f1 for s in found)] for name, found in by_share.items())
    common.table([setting.name, *(f"{percent}%" for percent in SHARES)], rows)
    by_strata = {
        name: [scores(5, SYSTEMS[name] | {"lists.strata": count}) for count in STRATA[:-1]]
        + [by_share[name][1]]
        for name in ("Algorithm I", "Algorithm II")
    }
    names = list(SYSTEMS)
    panels = [
        ("Figure 2: strata, at 5% of the labels", "Strata", STRATA, by_strata),
        (
            "Figures 3 and 4",
            "% of the labels",
            SHARES,
            {n: by_share[n] for n in names[:4] + names[6:]},
        ),
        ("Figure 7: absent seeds", "% of the labels", SHARES, {n: by_share[n] for n in names[2:6]}),
    ]
    with common.figure(f"lexicons {setting.name}", 2, 3) as axes:
        for line, (field, label) in zip(
            axes, [("token_accuracy", "Word accuracy"), ("f1", "Span F1")], strict=True
        ):
            for axis, (title, across, places, found) in zip(line, panels, strict=True):
                for name, points in found.items():
                    values = [100 * getattr(point, field) for point in points]
                    axis.plot(places, values, "o-", label=name, color=f"C{names.index(name)}")
                axis.set(title=title, xlabel=across, ylabel=label)
                axis.set_xscale("linear" if across == "Strata" else "log")
                axis.set_xticks(places, list(map(str, places)))
                axis.legend(fontsize=8)


def diagnosed(setting: Setting, name: str) -> list[object]:
    records = setting.share(5)
    model = setting.tagger(records, SYSTEMS[name])._model
    if not model.featurizer.gazetteers:
        return [setting.name, name, *["–"] * 6]
    ((kind, gazetteer),) = model.featurizer.gazetteers.items()
    texts = [record.text for record in setting.test]
    own, new = (
        diagnostics.measure(diagnostics.hits(gazetteer, Tokenizer(), [r.text for r in part]), part)
        for part in (records, setting.test)
    )
    whole, weights = new["by strata"][-1], diagnostics.weights(model)
    by_rule = diagnostics.tag_by_rule(gazetteer, Tokenizer(), records, texts)
    return [
        setting.name,
        name,
        *(100 * found["by strata"][-1]["recall"] for found in (own, new)),
        whole["false"] / max(whole["true"], 1),
        100 * new["right class ranks"]["higher"] / max(new["spans covered"], 1),
        weights[kind] / weights["others"],
        100 * hucrf.score(setting.test, by_rule).f1,
    ]


def by_protocol(setting: Setting, count: int, **changes: object) -> str:
    paths = (few_labels.source(f"labelled_{count}_{draw}.bio") for draw in few_labels.DRAWS)
    config = {f"lists.{key}": value for key, value in changes.items()}
    taggers = (hucrf.train(path, lists=setting.lists or None, config=config) for path in paths)
    return common.spread([tagger.evaluate(setting.test).f1 for tagger in taggers])


def protocol_rows(real: Setting, derived: Setting) -> Iterator[list[str]]:
    yield ["No lists", *(by_protocol(real._replace(lists=[]), n) for n in (100, 500))]
    for setting in (real, derived):
        yield [setting.name, *(by_protocol(setting, n) for n in (100, 500))]
    yield [
        "The same, always pruned at 2",
        *(by_protocol(derived, n, min_phrases=0) for n in (100, 500)),
    ]


def main() -> None:
    every = list(settings())
    common.table(["The defaults", "100 labels", "500 labels"], protocol_rows(*every[:2]))
    heading = ["At 5% of the labels", "Lexicon", "Recall, training", "Recall, test"]
    heading += ["False per true match", "Right class highest", "Weight ratio", "F1 by lookup"]
    common.table(heading, (diagnosed(s, name) for s in every for name in list(SYSTEMS)[1:5]))
    for setting in every:
        curves(setting)
