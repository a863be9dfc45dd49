"""Train one tagger.

python -m launch.train --config configs/crf.py --config.train.l2=0.1 --workdir run \\
    --labelled queries.bio
"""

from pathlib import Path

from absl import app, flags
from ml_collections import config_flags

import hucrf
from hucrf import hosts
from hucrf.data import sources
from launch import logs

CONFIG = config_flags.DEFINE_config_file("config", None, "A file in configs/.")
WORKDIR = flags.DEFINE_string("workdir", None, "Where the run is kept.", required=True)
TEST = flags.DEFINE_string("test", None, "Labelled queries on which to score the model.")
OVERWRITE = flags.DEFINE_bool("overwrite", False, "Train again where a run is kept.")
POD = flags.DEFINE_bool("pod", False, "Join the other hosts of a TPU pod or a Slurm job.")
DATA = [flags.DEFINE_multi_string(name, [], "As for `hucrf train`.") for name in sources.NAMES]


def main(_: list[str]) -> str | None:
    logs.keep_to_hucrf()
    if POD.value:
        hosts.connect(hosts.AUTO, None, None)
    data = {flag.name: list(map(Path, flag.value)) for flag in DATA}
    try:
        tagger = hucrf.train(
            **data, workdir=WORKDIR.value, config=CONFIG.value, overwrite=OVERWRITE.value
        )
        if TEST.value:
            print(f"span F1 {100 * tagger.evaluate(TEST.value).f1:.2f}")
    except hucrf.InputError as error:
        return str(error)
    return None


if __name__ == "__main__":
    app.run(main)
