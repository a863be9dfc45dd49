"""A grid of two rates and three seeds on the demo. With --vmapped, it is one program.

python -m launch.sweep --config configs/sweeps/rates.py --workdir sweep --vmapped 6
"""

from ml_collections import ConfigDict

from hucrf import sweeps
from hucrf.cli.demo import EXAMPLE


def get_config() -> ConfigDict:
    config = sweeps.get_config()
    config.data.update(labelled=str(EXAMPLE / "labelled.txt"), dev=str(EXAMPLE / "held_out.txt"))
    config.grid = (("train.learning_rate", (0.1, 0.3)),)
    config.seeds = 3
    return config
