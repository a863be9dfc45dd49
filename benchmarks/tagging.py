"""Text to spans with probabilities, against CRFsuite's best path alone.

The queries are a set's own, each once. Nothing is cached between calls.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import hucrf
from benchmarks import common, crfsuite

PRESETS = ("fast", "accurate")
SINGLE_QUERIES = 300


def rows(name: str) -> Iterator[list[str]]:
    train, test = (hucrf.datasets.load(name, split) for split in ("train", "test"))
    texts = [record.text for record in test + train]
    with tempfile.TemporaryDirectory() as folder:
        crfsuite.train("ap", ((r.tokens, r.tags) for r in train), Path(folder, "model"))
        peer = crfsuite.load(Path(folder, "model"))
    taggers = [lambda batch: [peer.tag(crfsuite.features(text.split())) for text in batch]]
    taggers += [hucrf.train(train, preset=preset).tag for preset in PRESETS]
    singles = [[text] for text in texts[:SINGLE_QUERIES]]
    for manner, batches in ((f"{len(texts):,} in one call", [texts]), ("one at a time", singles)):
        works = [lambda tag=tag, b=batches: list(map(tag, b)) for tag in taggers]
        rates = [sum(map(len, batches)) / taken for taken in common.in_turns(works, 7)]
        cells = (f"{rate:,.0f} ({rate / rates[0]:.2g}×)" for rate in rates)
        yield [f"{common.QUERY_SETS[name]}, {manner}", *cells]


def main() -> None:
    heading = ["Queries a second", "CRFsuite", *(f"`{preset}`" for preset in PRESETS)]
    common.table(heading, (row for name in ("mit_movie", "snips") for row in rows(name)))
