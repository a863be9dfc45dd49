"""A sweep's results, as a table and a plot."""

from __future__ import annotations

import collections
import json
import logging
import statistics
from pathlib import Path
from typing import Any

from hucrf.data import files
from hucrf.sweeps.trials import Trial

log = logging.getLogger(__name__)

RESULT, TABLE, PLOT = "result.json", "results.md", "results.png"


def job_of(folder: Path, trial: Trial) -> Path:
    """Return the path of the job file named after a trial. The job's log lies beside it."""
    return folder / "jobs" / f"{trial.name}.json"


def write(trials: list[Trial], folder: Path) -> list[dict[str, Any]]:
    """Write the table and the plot into `folder`, and return a row for each trial, best first."""
    rows = sorted(
        (_result_of(trial, folder) for trial in trials), key=lambda row: -row.get("f1", -1)
    )
    keys = list(trials[0].changes)
    lines = [["trial", *keys, "F1", "status"]]
    for row in rows:
        f1 = f"{100 * row['f1']:.2f}" if "f1" in row else ""
        lines.append([row["trial"], *(str(row[key]) for key in keys), f1, row["status"]])
    tables = [lines, _over_seeds(rows, keys)] if "seed" in keys else [lines]
    with files.open_output(folder / TABLE) as stream:
        stream.write("\n".join(map(_markdown, tables)))
    if keys and (scored := [row for row in rows if "f1" in row]):
        _plot(scored, keys, folder / PLOT)
    return rows


def _over_seeds(rows: list[dict[str, Any]], keys: list[str]) -> list[list[str]]:
    """A line for each choice of the other settings, with the best mean first."""
    others = [key for key in keys if key != "seed"]
    scores = collections.defaultdict(list)
    for row in rows:
        if "f1" in row:
            scores[tuple(str(row[key]) for key in others)].append(100 * row["f1"])
    lines = [[*others, "mean F1", "standard deviation", "seeds"]]
    for values, found in sorted(scores.items(), key=lambda item: -statistics.fmean(item[1])):
        deviation = f"{statistics.stdev(found):.2f}" if len(found) > 1 else ""
        lines.append([*values, f"{statistics.fmean(found):.2f}", deviation, str(len(found))])
    return lines


def _markdown(lines: list[list[str]]) -> str:
    heading, *rest = lines
    return "".join(f"| {' | '.join(line)} |\n" for line in [heading, ["---"] * len(heading), *rest])


def _result_of(trial: Trial, folder: Path) -> dict[str, Any]:
    row, result = {"trial": trial.name, **trial.changes}, folder / trial.name / RESULT
    if result.exists():
        return {**row, "f1": json.loads(result.read_bytes())["f1"], "status": "finished"}
    output = job_of(folder, trial).with_suffix(".log")
    last = output.read_text(errors="replace").splitlines()[-1:] if output.exists() else []
    return {**row, "status": f"failed: {last[0].replace('|', '/')}" if last else "not run yet"}


def _plot(rows: list[dict[str, Any]], keys: list[str], path: Path) -> None:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        log.warning("no plot, as matplotlib is missing; install hucrf's `research` extra")
        return
    figure = Figure((3.5 * len(keys) + 1, 3.5), layout="constrained")
    axes = figure.subplots(1, len(keys), sharey=True, squeeze=False)[0]
    for axis, key in zip(axes, keys, strict=True):
        values = [row[key] for row in rows]
        numeric = all(isinstance(value, float) for value in values)
        ordered = sorted(rows, key=lambda row: row[key])
        places = [row[key] if numeric else str(row[key]) for row in ordered]
        axis.scatter(places, [100 * row["f1"] for row in ordered])
        axis.set_xlabel(key)
        if numeric and 0 < 10 * min(values) <= max(values):
            axis.set_xscale("log")
    axes[0].set_ylabel("Development F1")
    with files.atomic_path(path) as scratch:
        figure.savefig(scratch, format="png")
