"""Configs, tables, figures and clocks."""

import contextlib
import functools
import gc
import importlib
import os
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

FIGURES = Path(__file__).parents[1] / "docs" / "figures"
DRAWS = (0, 1, 2)  # of a few labels, from a set's many
QUERY_SETS = {
    "mit_movie": "MIT Movie",
    "mit_restaurant": "MIT Restaurant",
    "snips": "SNIPS",
    "atis": "ATIS",
    "queryner": "QueryNER",
}


def config(name: str, *arguments: object, changes: Mapping[str, object] | None = None) -> Any:
    """The settings of configs/NAME.py, so that the file gives what the docs report."""
    found = importlib.import_module(f"configs.{name}").get_config(*arguments)
    found.update_from_flattened_dict(changes or {})
    return found


def table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is ready."""
    print("\n| " + " | ".join(heading) + " |\n|" + " --- |" * len(heading), flush=True)
    for row in rows:
        values = (getattr(cell, "value", cell) for cell in row)  # of a measured score
        cells = (f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in values)
        print("| " + " | ".join(cells) + " |", flush=True)


def spread(scores: Sequence[float]) -> str:
    """Mean and range, in points."""
    return f"{100 * statistics.mean(scores):.1f} ({100 * min(scores):.1f}–{100 * max(scores):.1f})"


def calibration_error(tagger: Any, gold: Sequence[Any]) -> float:
    """Of every filter and boost on values that `parse` gives for some labelled queries."""
    from hucrf.evaluation.calibration import Outcomes
    from hucrf.pipeline.stages.filters import by_labels
    from hucrf.query.policy import LEAST_PROBABILITY
    from hucrf.query.probabilities import probability

    catalog = tagger._model.filters
    outcomes = by_labels(catalog, gold, tagger._tag_records(gold))
    pairs = ((probability(mention, catalog.weights), right) for mention, right in outcomes)
    predicted, right = np.array([pair for pair in pairs if pair[0] >= LEAST_PROBABILITY]).T
    return Outcomes(predicted, right > 0).error


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def process_seconds(*command: object) -> float:
    return seconds(lambda: subprocess.run(list(map(str, command)), check=True, capture_output=True))


def process_cost(*command: object) -> tuple[float, float]:
    """Seconds and peak GB. A small process starts it, since a child inherits its parent's peak."""
    script = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - start, resource.getrusage(-1).ru_maxrss / 2**20)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *map(str, command)],
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        raise SystemExit(done.stderr)
    taken, peak = map(float, done.stdout.split())
    return taken, peak


def in_turns(works: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """Median times. Taking turns spreads the machine's moods evenly over the contestants."""
    times = [[seconds(work) for work in works] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


@contextlib.contextmanager
def figure(name: str, rows: int = 1, columns: int = 1) -> Iterator[Any]:
    """Axes to draw on; the picture then goes to docs/figures."""
    from matplotlib.figure import Figure

    picture = Figure((max(4 * columns, 6.5), max(3.2 * rows, 4)), layout="constrained")
    yield picture.subplots(rows, columns)
    FIGURES.mkdir(exist_ok=True)
    picture.savefig(FIGURES / f"{re.sub(r'[^a-z0-9]+', '_', name.lower())}.png", dpi=80)


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """For this thread, and those that it starts."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    yield
    os.sched_setaffinity(0, cores)


def delays(answers: Sequence[Callable], texts: Sequence[str]) -> np.ndarray:
    """The µs that each takes for each text. Turns of fifty spread the machine's moods evenly.

    The collector would charge a sweep over one side's tables to whichever side is running.
    """
    gc.freeze()
    turns = [
        [[seconds(functools.partial(f, [t])) for t in texts[n : n + 50]] for f in answers]
        for n in range(0, len(texts), 50)
    ]
    gc.unfreeze()
    return 1e6 * np.hstack(turns)
