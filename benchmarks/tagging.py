"""Text to spans with probabilities, against CRFsuite's best path alone.

In bulk, the queries are a set's own, each once. One at a time, they are test queries that the
tagger has not met, though it remembers the words of those before.
"""

import functools
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import hucrf
from benchmarks import common, crfsuite

PRESETS = ("fast", "accurate")


def compared(values: list[float], rates: list[float]) -> list[str]:
    return [f"{v:,.0f} ({rate / rates[0]:.2g}×)" for v, rate in zip(values, rates, strict=True)]


def rows(name: str, folder: Path) -> Iterator[list[str]]:
    train, test = (hucrf.datasets.load(name, split) for split in ("train", "test"))
    texts, title = [record.text for record in test + train], common.QUERY_SETS[name]
    crfsuite.train("ap", ((r.tokens, r.tags) for r in train), folder / "peer")
    peer = crfsuite.load(folder / "peer")
    taggers = [lambda batch: [peer.tag(crfsuite.features(text.split())) for text in batch]]
    taggers += [hucrf.train(train, preset=p, workdir=folder / p).tag for p in PRESETS]
    times = common.in_turns([functools.partial(tag, texts) for tag in taggers], 9)
    rates = [len(texts) / taken for taken in times]
    yield [f"{title}, {len(texts):,} in one call, queries a second", *compared(rates, rates)]
    # Turns of fifty spread the machine's moods evenly, and keep each tagger warm.
    turns = [
        [
            [common.seconds(functools.partial(tag, [r.text])) for r in test[n : n + 50]]
            for tag in taggers
        ]
        for n in range(0, len(test), 50)
    ]
    for label, share in (("median", 0.5), ("99th percentile", 0.99)):
        delays = 1e6 * np.quantile(np.hstack(turns), share, 1)
        yield [f"{title}, one query, {label} in µs", *compared(list(delays), list(1 / delays))]
    (folder / "query").write_text(texts[0])
    commands = [["hucrf", "tag", "--model", folder / p, folder / "query"] for p in PRESETS]
    works = [functools.partial(common.process_seconds, sys.executable, "-m", *c) for c in commands]
    yield [
        f"{title}, `hucrf tag` on one line, seconds",
        "",
        *(f"{t:.2f}" for t in common.in_turns(works, 3)),
    ]


def every_row() -> Iterator[list[str]]:
    for name in ("mit_movie", "snips"):
        with tempfile.TemporaryDirectory() as folder:
            yield from rows(name, Path(folder))


def main() -> None:
    common.table(["Tagging", "CRFsuite", *(f"`{preset}`" for preset in PRESETS)], every_row())
