"""Word vectors and two hidden layers.

Expected span F1: 88.3, with all labels of MIT Movie.
`python -m benchmarks taggers` measures that.

hucrf train --config configs/accurate.py --workdir run --labelled queries.bio
"""

from ml_collections import ConfigDict

import hucrf


def get_config() -> ConfigDict:
    return hucrf.get_config("accurate")
