"""Algorithm I of Wang et al. (2009).

docs/papers.md has its figures, which `python -m benchmarks list_algorithms` measures.

hucrf train --config configs/lexicon_1.py --workdir run --labelled queries.bio \\
    --lists lists.jsonl
"""

from ml_collections import ConfigDict

import hucrf


def get_config() -> ConfigDict:
    """The features are those of Eqs. 3 to 5: a word, its bigram with the last, and the lexicons."""
    config = hucrf.get_config("sgd_crf")
    config.features.update(window=0, ngrams=((-1, 0),), ngram_min_count=1, gazetteer_window=0)
    config.features.update(shape_window=-1, prefixes=(), suffixes=())
    config.lists.update(algorithm=1, folds=0)
    return config
