"""Run a sweep's unfinished trials, each job in a process of its own."""

from __future__ import annotations

import concurrent.futures
import logging
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hucrf.data import files
from hucrf.errors import InputError, missing_extra
from hucrf.sweeps import summary, trials

log = logging.getLogger(__name__)

_SLURM_MINUTES = 240


def run(
    sweep: Mapping[str, Any] | Any,
    workdir: files.PathLike,
    *,
    parallel: int = 1,
    vmapped: int = 1,
    slurm: Mapping[str, Any] | None = None,
    worker: int = 0,
    workers: int = 1,
    together: int | None = None,
) -> list[dict[str, Any]]:
    """Run a sweep's unfinished trials, and write a table and a plot of the results to `workdir`.

    Args:
        sweep: A config from `hucrf.sweeps.get_config`, or a mapping with the same keys.
        workdir: Gets a work directory for each trial. Finished trials are skipped.
        parallel: How many jobs run at once.
        vmapped: The most trials to train in one vmapped program, which saves compiling and
            batching for each. They must differ only in seeds, learning rates or the L2 penalty.
        slurm: Run as a Slurm array, with these parameters for submitit.
        worker: This machine's index, from 0. It runs only its share of the jobs.
        workers: How many machines split the sweep.
        together: Another name for `vmapped`.

    Returns:
        A row for each trial, the best first, with its name, swept settings, status and, if it has
        finished, development F1.
    """
    vmapped = vmapped if together is None else together
    if min(parallel, vmapped) < 1 or not 0 <= worker < workers:
        raise InputError("parallel and vmapped start at 1, and worker runs from 0 to workers - 1")
    folder, every = Path(workdir).resolve(), trials.expand(sweep)
    groups = trials.grouped(every, vmapped) if vmapped > 1 else [[trial] for trial in every]

    def unfinished(group: list[trials.Trial]) -> list[trials.Trial]:
        return [trial for trial in group if not (folder / trial.name / summary.RESULT).exists()]

    waiting = list(filter(None, map(unfinished, groups[worker::workers])))
    log.info(
        "the sweep has %d trials, and %d are left for this worker",
        len(every),
        sum(map(len, waiting)),
    )
    _launch(waiting, folder, parallel, slurm)
    # One diverging trial fails its whole group, so retry the unfinished ones separately.
    orphans = [[trial] for group in waiting if len(group) > 1 for trial in unfinished(group)]
    _launch(orphans, folder, parallel, slurm)
    return summary.write(every, folder)


def _launch(
    groups: list[list[trials.Trial]], folder: Path, parallel: int, slurm: Mapping[str, Any] | None
) -> None:
    jobs = [summary.job_of(folder, group[0]) for group in groups]
    for job, group in zip(jobs, groups, strict=True):
        files.write_json(job, group)
    if slurm is None or not jobs:
        with concurrent.futures.ThreadPoolExecutor(parallel) as pool:
            list(pool.map(execute, jobs))
        return
    try:
        import submitit
    except ImportError:
        raise missing_extra("a sweep on Slurm", "research") from None
    try:
        executor = submitit.SlurmExecutor(folder / "slurm")
        usual = {"job_name": "hucrf", "array_parallelism": parallel, "time": _SLURM_MINUTES}
        executor.update_parameters(**{**usual, **slurm})
        submitted = executor.map_array(execute, jobs)
    except (RuntimeError, ValueError) as error:
        raise InputError(f"cannot submit to Slurm: {error}") from None
    for each in submitted:
        each.wait()


def execute(job: Path) -> None:
    """Run a job in a new process. Its output, and any signal that kills it, go to its log."""
    with job.with_suffix(".log").open("w") as output:
        command = [sys.executable, "-m", "hucrf.sweeps.worker", str(job)]
        if status := subprocess.run(command, stdout=output, stderr=output, check=False).returncode:
            output.write(f"ended by signal {-status}\n" if status < 0 else "")
            log.warning("a job failed; see %s", output.name)
