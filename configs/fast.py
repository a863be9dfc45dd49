"""CRF of Kim et al. (2015). docs/results.md has its scores.

hucrf train --config configs/crf.py --workdir run --labelled queries.bio
"""

from ml_collections import ConfigDict

import hucrf


def get_config() -> ConfigDict:
    return hucrf.get_config("fast")
