"""Training as whole cold processes on one file, against both CRFsuite trainers."""

import itertools
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import hucrf
from benchmarks import common, crfsuite, scale
from hucrf.data import writing


def rows(title: str, train: Sequence, test: Sequence, systems: Sequence[str]) -> Iterator[list]:
    """The first system is the yardstick."""
    names = {"lbfgs": "CRFsuite L-BFGS", "ap": "CRFsuite perceptron"}
    with tempfile.TemporaryDirectory() as folder:
        data, times = Path(folder, "train.bio"), []
        data.write_text(writing.as_conll(train), "utf-8")
        for system in systems:
            model = Path(folder, system)
            ours = ["hucrf", "train", "--labelled", data, "--preset", system, "--workdir", model]
            command = ["benchmarks.crfsuite", system, data, model] if system in names else ours
            seconds, peak = common.process_cost(sys.executable, "-m", *command)
            times.append(seconds)
            if system in names:
                f1, size = crfsuite.f1(model, test), model.stat().st_size
            else:
                f1 = hucrf.Tagger.load(model).evaluate(test).f1
                size = sum(path.stat().st_size for path in model.glob("model*"))
            name, ratio = names.get(system, f"`{system}`"), f"{times[0] / seconds:.1f}×"
            yield [title, name, 100 * f1, seconds, ratio, f"{peak:.2f}", size / 2**20]


def every_row() -> Iterator[list]:
    for name in ("mit_movie", "snips"):
        train, test = (hucrf.datasets.load(name, split) for split in ("train", "test"))
        yield from rows(common.QUERY_SETS[name], train, test, ["lbfgs", "ap", "fast", "accurate"])
    made = hucrf.read_labelled(itertools.islice(scale.generated(), 100_000))
    yield from rows(
        "100,000 generated", made, hucrf.datasets.load("mit_movie", "test"), ["ap", "fast"]
    )


def main() -> None:
    heading = ["Queries", "System", "F1", "Seconds", "Speed", "Peak GB", "Model, MB"]
    common.table(heading, every_row())
