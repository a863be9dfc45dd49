"""A random search over a rate, a dropout and a window on the demo.

python -m launch.sweep --config configs/sweeps/random_search.py --workdir search --parallel 2
"""

from ml_collections import ConfigDict

from hucrf import sweeps
from hucrf.cli.demo import EXAMPLE


def get_config() -> ConfigDict:
    config = sweeps.get_config()
    config.data.update(labelled=str(EXAMPLE / "labelled.txt"), dev=str(EXAMPLE / "held_out.txt"))
    config.random = (
        ("train.learning_rate", ("log", 0.03, 1.0)),
        ("dropout.feature", ("uniform", 0.0, 0.6)),
        ("features.window", (1, 2, 3)),
    )
    config.draws = 6
    return config
