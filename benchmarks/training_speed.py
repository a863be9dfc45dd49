"""Training as whole cold processes on one file, against both CRFsuite trainers."""

import compileall
import itertools
import random
import re
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

import hucrf
from benchmarks import common, crfsuite
from hucrf.data import writing

TURNS, WARM = 3, ", with a warm compilation cache"


def generated() -> Iterator[dict[str, object]]:
    """MIT Movie's training queries, with slot values drawn anew."""
    records, rng, values = hucrf.datasets.load("mit_movie"), random.Random(0), {}
    for span in (span for record in records for span in record.spans):
        values.setdefault(span.label, []).append(span.text)
    while True:
        record, text, spans, end = rng.choice(records), "", [], 0
        for span in record.spans:
            text, value, end = (
                text + record.text[end : span.start],
                rng.choice(values[span.label]),
                span.end,
            )
            spans.append({"start": len(text), "end": len(text) + len(value), "label": span.label})
            text += value
        yield {"text": text + record.text[end:], "spans": spans}


def rows(title: str, train: Sequence, test: Sequence, systems: Sequence[str]) -> Iterator[list]:
    """The first system is the yardstick. They take turns, to share the machine's slow spells."""
    names = {"lbfgs": "CRFsuite L-BFGS", "ap": "CRFsuite perceptron"}
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "train.bio")
        data.write_text(writing.as_conll(train), "utf-8")

        def cost(system: str, turn: int) -> tuple[float, float]:
            model = Path(folder, f"{system}{turn}")
            preset = system.removesuffix(WARM)
            ours = ["hucrf", "train", "--labelled", data, "--preset", preset, "--workdir", model]
            command = ["benchmarks.crfsuite", system, data, model] if system in names else ours
            cache = f"JAX_COMPILATION_CACHE_DIR={Path(folder, 'cache') if preset != system else ''}"
            environment = ["env", cache, "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS=0"]
            return common.process_cost(*environment, sys.executable, "-m", *command)

        for system in (system for system in systems if system.endswith(WARM)):
            cost(system, TURNS)  # fills the cache
        costs = [[cost(system, turn) for system in systems] for turn in range(TURNS)]
        times, peaks = np.median(costs, axis=0).T.tolist()
        for system, seconds, peak in zip(systems, times, peaks, strict=True):
            model = Path(folder, f"{system}0")
            if system in names:
                f1 = crfsuite.f1(model, test)
            else:
                f1 = hucrf.Tagger.load(model).evaluate(test).f1
            name = names.get(system, re.sub(r"^\w+", r"`\g<0>`", system))
            ratio = f"{times[0] / seconds:.1f}×"
            yield [title, name, 100 * f1, seconds, ratio, f"{peak:.2f}"]


def every_row() -> Iterator[list]:
    for name, more in (("mit_movie", ["accurate", "lbfgs"]), ("snips", [])):
        train, test = (hucrf.datasets.load(name, split) for split in ("train", "test"))
        yield from rows(common.QUERY_SETS[name], train, test, ["ap", "fast", f"fast{WARM}", *more])
    made = hucrf.read_labelled(itertools.islice(generated(), 100_000))
    yield from rows(
        "100,000 generated", made, hucrf.datasets.load("mit_movie", "test"), ["ap", "fast"]
    )


def main() -> None:
    compileall.compile_dir(Path(hucrf.__file__).parent, quiet=1)  # as installing a wheel does
    heading = ["Queries", "System", "F1", "Seconds", "Speed", "Peak GB"]
    common.table(heading, every_row())
