"""Run a sweep, skipping its finished trials.

python -m launch.sweep --config configs/sweeps/rates.py --workdir sweep --vmapped 6
"""

from pathlib import Path

from absl import app, flags
from ml_collections import config_flags

import hucrf
from hucrf import sweeps
from hucrf.sweeps.summary import TABLE
from launch import logs

CONFIG = config_flags.DEFINE_config_file("config", None, "A file in configs/sweeps/.")
WORKDIR = flags.DEFINE_string("workdir", None, "Where the trials are kept.", required=True)
PARALLEL = flags.DEFINE_integer("parallel", 1, "How many jobs run at once.")
VMAPPED = flags.DEFINE_integer("vmapped", 1, "How many trials may share a vmapped program.")
flags.DEFINE_alias("together", "vmapped")
SLURM = flags.DEFINE_multi_string("slurm", [], "Run on Slurm, with KEY=VALUE for submitit.")
WORKER = flags.DEFINE_integer("worker", 0, "Which of the --workers this machine is, from 0.")
WORKERS = flags.DEFINE_integer("workers", 1, "How many machines split the sweep.")


def main(_: list[str]) -> str | None:
    logs.keep_to_hucrf()
    pairs = (setting.partition("=") for setting in SLURM.value)
    slurm = {key: int(value) if value.isdecimal() else value for key, _, value in pairs}
    options = {flag.name: flag.value for flag in (PARALLEL, VMAPPED, WORKER, WORKERS)}
    try:
        rows = sweeps.run(CONFIG.value, WORKDIR.value, slurm=slurm or None, **options)
    except hucrf.InputError as error:
        return str(error)
    print(Path(WORKDIR.value, TABLE).read_text("utf-8"), end="")
    return "every trial failed" if all(row["status"].startswith("failed") for row in rows) else None


if __name__ == "__main__":
    flags.mark_flag_as_required("config")
    app.run(main)
