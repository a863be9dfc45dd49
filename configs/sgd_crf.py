"""CRF of Celikyilmaz et al. (2013).

docs/papers.md has its figures, from `python -m benchmarks semisupervised parts_of_speech`.

hucrf train --config configs/sgd_crf.py --workdir run --labelled queries.bio
"""

from ml_collections import ConfigDict

import hucrf


def get_config(task: str = "slots") -> ConfigDict:
    """The paper's slot tagger sees words alone. The task `pos` adds affixes and shapes."""
    config = hucrf.get_config("sgd_crf")
    if task == "pos":
        config.train.epochs = 4
    else:
        config.features.update(shape_window=-1, ngrams=(), prefixes=(), suffixes=())
    return config
