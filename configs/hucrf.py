"""HUCRF of Kim et al. (2015).

Expected span F1: 83.7, with all labels of MIT Movie.
`python -m benchmarks hidden_units` measures that.

hucrf train --config configs/hucrf.py --workdir run --labelled queries.bio
"""

from ml_collections import ConfigDict

import hucrf


def get_config() -> ConfigDict:
    return hucrf.get_config("hucrf")
