"""The default preset.

docs/results.md has its figures, which `python -m benchmarks taggers` measures.

hucrf train --config configs/fast.py --workdir run --labelled queries.bio
"""

from ml_collections import ConfigDict

import hucrf


def get_config() -> ConfigDict:
    return hucrf.get_config("fast")
