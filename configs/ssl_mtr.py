"""SSL-MTR of Celikyilmaz et al. (2013).

docs/papers.md has its figures, from `python -m benchmarks semisupervised parts_of_speech`.

hucrf train --config configs/ssl_mtr.py --workdir run --labelled queries.bio \\
    --unlabelled queries.txt
"""

from ml_collections import ConfigDict

import hucrf


def get_config(task: str = "slots") -> ConfigDict:
    """The paper's slot tagger sees words alone. The task `pos` adds affixes and shapes."""
    config = hucrf.get_config("ssl_mtr")
    if task == "pos":
        config.train.epochs = 4
        config.rounds.max_queries = 200_000
    else:
        config.features.update(shape_window=-1, ngrams=(), prefixes=(), suffixes=())
    config.rounds.sweeps = 30 if task == "pos" else 100
    return config
