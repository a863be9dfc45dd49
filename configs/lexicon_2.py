"""Algorithm II of Wang et al. (2009).

Expected span F1: 78.0, with 5% of MIT Movie and derived lists.
`python -m benchmarks lexicons` measures that.

hucrf train --config configs/lexicon_2.py --workdir run --labelled queries.bio \\
    --lists lists.jsonl
"""

from ml_collections import ConfigDict

import hucrf


def get_config() -> ConfigDict:
    config = hucrf.get_config("fast")
    config.lists.update(algorithm=2, folds=0)
    config.source_selection.folds = 0
    return config
