"""Algorithm II of Wang et al. (2009).

docs/papers.md has its figures, which `python -m benchmarks list_algorithms` measures.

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
