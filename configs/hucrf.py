"""HUCRF of Kim et al. (2015).

docs/papers.md has its figures, which `python -m benchmarks hidden_units` measures.

hucrf train --config configs/hucrf.py --workdir run --labelled queries.bio
"""

from ml_collections import ConfigDict

import hucrf


def get_config() -> ConfigDict:
    return hucrf.get_config("hucrf")
