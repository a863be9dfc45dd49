"""Algorithm I of Wang et al. (2009).

Expected span F1: 73.6, with 5% of MIT Movie and derived lists.
`python -m benchmarks lexicons` measures that.

hucrf train --config configs/lexicon_1.py --workdir run --labelled queries.bio \\
    --lists lists.jsonl
"""

from ml_collections import ConfigDict

import hucrf


def get_config() -> ConfigDict:
    config = hucrf.get_config("fast")
    config.lists.update(algorithm=1, folds=0)
    config.source_selection.folds = 0
    return config
