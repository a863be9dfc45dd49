"""The default preset.

Expected span F1: 87.1, with all labels of MIT Movie.
`python -m benchmarks taggers` measures that.

hucrf train --config configs/fast.py --workdir run --labelled queries.bio
"""

from ml_collections import ConfigDict

import hucrf


def get_config() -> ConfigDict:
    return hucrf.get_config("fast")
