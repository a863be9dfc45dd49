"""Labels chosen by `suggest`, 50 at a time after 100 random ones, against random labels."""

from collections.abc import Iterator

import numpy as np

import hucrf
from benchmarks import common, sources
from hucrf.analysis import suggestions

STEP, MOST = 50, 350


def course(records: list[hucrf.Record], pool: dict, test: list) -> Iterator[tuple[float, int]]:
    """The gold labels of the chosen queries stand in for a person."""
    while True:
        tagger = hucrf.train(records)
        yield tagger.evaluate(test).f1, sum(len(record.tokens) for record in records)
        if len(records) >= MOST:
            return
        chosen = suggestions.choose(tagger._model, pool, STEP, [record.text for record in records])
        records = records + [pool[text] for text in chosen]


def main() -> None:
    train, test = (hucrf.datasets.load("mit_movie", split) for split in ("train", "test"))
    tested = {record.text for record in test}
    pool = {record.text: record for record in train if record.text not in tested}
    chosen = np.array([list(course(records, pool, test)) for records in sources.draws(100)])
    random = np.array([list(course(records, pool, test)) for records in sources.draws(500)])
    names = [f"{100 + STEP * n}, chosen" for n in range(chosen.shape[1])]
    columns = np.concatenate([chosen, random], 1).swapaxes(0, 1)
    rows = (
        [name, common.spread(found[:, 0].tolist()), f"{found[:, 1].mean():,.0f}"]
        for name, found in zip(["100, random", *names[1:], "500, random"], columns, strict=True)
    )
    common.table(["Labelled queries", "Span F1", "Their words"], rows)
