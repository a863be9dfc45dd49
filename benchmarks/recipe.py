"""The time of each stage of `hucrf train` on the two shops, each in a cold process.

As a script it runs the command line with its arguments, and prints the seconds by stage.
"""

import collections
import contextlib
import importlib
import json
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

# The name of a cached stage, or MODULE:FUNCTION.
STAGES = {
    "Cluster the raw queries": "clusters",
    "Read and index the catalog": "catalog",
    "Label queries by their clicks": "clicks",
    "Test which sources help": "source_selection",
    "Generate example queries": "hucrf.pipeline.stages.generated_queries:source",
    "Train": "hucrf.pipeline.train:fit",
    "Self-train": "hucrf.pipeline.stages.self_training:run",
    "Fit the filters": "hucrf.pipeline.stages.filters:attach",
}


def seconds_by_stage() -> dict[str, float]:
    from hucrf.cli.main import main as command
    from hucrf.runs.cache import Cache

    spent: dict[str, float] = collections.Counter()

    def timed(function: Callable[..., Any], name: Callable[..., str]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start, result = time.perf_counter(), function(*arguments)
            spent[name(*arguments)] += time.perf_counter() - start
            return result

        return call

    with contextlib.ExitStack() as stack:
        cached = timed(Cache.run, lambda _, stage: getattr(stage, "name", ""))
        stack.enter_context(mock.patch.object(Cache, "run", cached))
        for name in (name for name in STAGES.values() if ":" in name):
            module, attribute = importlib.import_module(name.split(":")[0]), name.split(":")[1]
            function = timed(getattr(module, attribute), lambda *_, name=name: name)
            stack.enter_context(mock.patch.object(module, attribute, function))
        if status := command(sys.argv[1:]):
            raise SystemExit(status)
    return {title: spent[name] for title, name in STAGES.items()}


def hardware_inputs(folder: Path) -> list[object]:
    """That shop has no labels, so a dictionary of its brands labels 100 queries."""
    from benchmarks import hardware

    queries = sorted({row["search_term"] for row in hardware.read("judgements.csv")})
    brands = dict.fromkeys(hardware.key(row["brand"]) for row in hardware.read("catalog.csv"))

    def labelled(query: str) -> str:
        text = f" {' '.join(hardware.key(query))} "
        for brand in map(" ".join, hardware.longest_brand(query, brands)):
            text = text.replace(f" {brand} ", f" [{brand}](brand) ", 1)
        return text.strip()

    lines = {
        "labelled": map(labelled, random.Random(0).sample(queries, 100)),
        "unlabelled": queries,
    }
    flags = ["--catalog", hardware.source("catalog.csv")]
    for name, texts in lines.items():
        (folder / f"{name}.txt").write_text("\n".join(texts) + "\n", "utf-8")
        flags += [f"--{name}", folder / f"{name}.txt"]
    return flags


def runs(folder: Path) -> Iterator[tuple[str, list[object]]]:
    from benchmarks import grocery, hardware

    files = {
        "labelled": "labelled_100_0.jsonl",
        "catalog": "catalog.jsonl",
        "unlabelled": "unlabelled.txt",
    }
    yield (
        "Grocery",
        [x for flag, name in files.items() for x in (f"--{flag}", grocery.source(name))],
    )
    yield "Hardware", (flags := hardware_inputs(folder))
    clicks = ["--clicks", hardware.source("clicks.csv"), "--join", "product_uid=product_uid"]
    yield "Hardware, with clicks too", flags + clicks


def main() -> None:
    from benchmarks import common

    columns = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, flags in runs(Path(folder)):
            command = [
                sys.executable,
                "-m",
                __name__,
                "train",
                *flags,
                "--workdir",
                Path(folder, name),
            ]
            start = time.perf_counter()
            done = subprocess.run(list(map(str, command)), check=True, capture_output=True)
            whole, found = time.perf_counter() - start, json.loads(done.stdout.splitlines()[-1])
            columns[name] = found | {"The rest": whole - sum(found.values()), "**In all**": whole}
    rows = ([stage, *(float(c[stage]) for c in columns.values())] for stage in columns[name])
    common.table(["Seconds", *columns], rows)


if __name__ == "__main__":
    print(json.dumps(seconds_by_stage()))
