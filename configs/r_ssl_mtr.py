"""R-SSL-MTR of Celikyilmaz et al. (2013).

Expected span F1: 77.6, on the movie benchmark with 500 labels (draw 0) and rounds.sweeps=30.
`python -m benchmarks semisupervised` measures that.

hucrf train --config configs/r_ssl_mtr.py --workdir run --labelled queries.bio \\
    --unlabelled queries.txt
"""

from ml_collections import ConfigDict

import hucrf


def get_config() -> ConfigDict:
    return hucrf.get_config("r_ssl_mtr")
