import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hucrf
from benchmarks import __main__ as benchmarks
from benchmarks import documents
from hucrf import sweeps
from hucrf.cli.demo import EXAMPLE
from hucrf.sweeps import running, trials, worker

ROOT = Path(__file__).parents[2]
DATA = {"labelled": EXAMPLE / "labelled.txt", "dev": EXAMPLE / "held_out.txt"}


@pytest.fixture
def jobs(monkeypatch):
    """Run each job in this process, which has compiled most of it, and list its trials."""
    sizes = []

    def execute(job):
        sizes.append(len(json.loads(job.read_text())))
        try:
            worker.work(job)
        except hucrf.InputError as error:
            job.with_suffix(".log").write_text(str(error))

    monkeypatch.setattr(running, "execute", execute)
    return sizes


def test_a_grid_and_random_draws_multiply_and_repeat():
    drawn = {"train.learning_rate": ("log", 0.01, 1.0), "model.units": ("uniform", 8, 64)}
    sweep = {"data": DATA, "grid": {"seed": [0, 1]}, "random": drawn, "draws": 20}
    found = trials.expand(sweep)
    rates = [trial.config["train"]["learning_rate"] for trial in found]
    assert len({trial.name for trial in found}) == 40
    assert 0.01 <= min(rates) < np.median(rates) < 0.3 < max(rates) <= 1
    assert found == trials.expand(sweep)


def test_every_seed_gets_the_same_random_draws():
    drawn = {"train.learning_rate": ("log", 0.01, 1.0)}
    found = [
        t.changes for t in trials.expand({"data": DATA, "random": drawn, "draws": 3, "seeds": 2})
    ]
    assert [changes.pop("seed") for changes in found] == [0, 1] * 3
    assert found[::2] == found[1::2]


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"data": DATA, "seeds": (0, 1)}, "seeds is a number"),
        ({"data": DATA, "seeds": 2, "grid": {"seed": [3]}}, "keep one of them"),
        ({"data": DATA, "gird": {}}, "did you mean 'grid'"),
        ({"data": DATA, "grid": {"train.lerning_rate": [1]}}, "did you mean 'train.learning_rate'"),
        ({"data": DATA, "grid": {"seed": 3}}, "a list of values for seed"),
        ({"data": {"labelled": DATA["labelled"]}}, "needs data.dev"),
    ],
)
def test_mistakes_are_named(sweep, message):
    with pytest.raises(hucrf.InputError, match=message):
        trials.expand(sweep)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("base", "key", "argument"),
    [
        ({"train.epochs": 3}, "train.learning_rate", "vmapped"),
        ({"train.trainer": "lbfgs", "train.iterations": 8}, "train.l2", "together"),
    ],
)
def test_vmapped_trials_give_the_models_of_separate_runs(base, key, argument, tmp_path, jobs):
    sweep = {"data": DATA, "base": base, "grid": {key: [0.1, 0.5]}}
    rows = sweeps.run(sweep, tmp_path, **{argument: 4})
    assert jobs == [2]
    for row in rows:
        alone = hucrf.train(DATA["labelled"], config={**base, key: row[key]})._model.params
        found = hucrf.Tagger.load(tmp_path / row["trial"])._model.params
        np.testing.assert_allclose(found["direct"], alone["direct"], atol=2e-3)


def test_workers_split_the_trials_skip_finished_ones_and_survive_a_failure(tmp_path, jobs):
    sweep = {
        "data": DATA,
        "grid": {"features.vectors": ["", str(tmp_path / "none.txt")], "seed": [0, 1]},
    }
    first = sweeps.run(sweep, tmp_path, worker=1, workers=2)
    assert sorted(row["status"][:6] for row in first) == ["failed", "finish", "not ru", "not ru"]
    rows = sweeps.run(sweep, tmp_path)
    assert len(jobs) == 2 + 3
    assert [row["status"][:6] for row in rows] == ["finish", "finish", "failed", "failed"]
    of_trials, over_seeds = (tmp_path / "results.md").read_text().split("\n\n")
    assert len(of_trials.splitlines()) == 6
    scores = [100 * row["f1"] for row in rows[:2]]
    mean, deviation = np.mean(scores), np.std(scores, ddof=1)
    assert over_seeds.splitlines()[2:] == [f"|  | {mean:.2f} | {deviation:.2f} | 2 |"]
    assert (tmp_path / "results.png").read_bytes().startswith(b"\x89PNG")


def launch(*arguments, **options):
    command = [sys.executable, "-m", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False, **options)


@pytest.mark.slow
def test_the_sweep_launch_submits_a_slurm_array(tmp_path, write):
    """A stand-in for Slurm runs the script that submitit wrote."""
    ids = "SLURM_JOB_ID=7 SLURM_NTASKS=1 SLURM_LOCALID=0 SLURM_PROCID=0 SLURM_NODEID=0"
    write(
        f'#!/bin/sh\n(sleep 1; {ids} bash "$1") >/dev/null 2>&1 &\necho Submitted batch job 7',
        "bin/sbatch",
    ).chmod(0o755)
    skip_flags = 'while [ "$2" != -u ]; do shift; done; exec "$@"'
    write(f"#!/bin/sh\n{skip_flags}", "bin/srun").chmod(0o755)
    write("#!/bin/sh\necho 'JobID|State|NodeList'; echo '7|RUNNING|here'", "bin/sacct").chmod(0o755)
    path = {**os.environ, "PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}"}
    flags = ["--config.draws=1", "--workdir", tmp_path, "--slurm", "partition=gpu"]
    done = launch(
        "launch.sweep", "--config", "configs/sweeps/random_search.py", *flags, env=path, timeout=200
    )
    assert done.stdout.count("| finished |") == 1, done.stderr
    assert "#SBATCH --partition=gpu" in next(tmp_path.glob("slurm/*.sh")).read_text()


@pytest.mark.slow
def test_the_train_launch_takes_overrides_and_names_a_misspelt_one(tmp_path):
    flags = ["--config", "configs/fast.py", "--workdir", tmp_path, "--labelled", DATA["labelled"]]
    assert "epochs" in launch("launch.train", *flags, "--config.train.epoch=2").stderr
    flags.append("--config.train.checkpoint_seconds=0")
    done = launch("launch.train", *flags, "--config.train.epochs=2")
    assert done.returncode == 0
    speakers = set(re.findall(r"^I\d+ .* (\w+\.py):\d+\]", done.stderr, re.MULTILINE))
    assert "supervised.py" in speakers
    assert speakers <= {path.name for path in (ROOT / "hucrf").rglob("*.py")}
    assert json.loads((tmp_path / "config.json").read_text())["train"]["epochs"] == 2


def test_a_benchmarks_tables_replace_those_in_the_docs(write):
    page = write("<!-- benchmark: a 2 -->\n| old |\n\n<!-- benchmark: b 1 -->\n| kept |\n", "p.md")
    documents.update("a", "| one |\n\nwords\n| two |\n| rows |\n", page.parent)
    assert page.read_text().split("\n")[1::2] == ["| two |", "", "| kept |"]
    marks = (documents.MARK.findall(page.read_text()) for page in documents.DOCS.rglob("*.md"))
    assert {mark[1] for found in marks for mark in found} == set(benchmarks.NAMES)
