"""CRF of Celikyilmaz et al. (2013).

docs/papers.md has its figures, which `python -m benchmarks semisupervised` measures.

hucrf train --config configs/sgd_crf.py --workdir run --labelled queries.bio
"""

from ml_collections import ConfigDict

import hucrf


def get_config() -> ConfigDict:
    return hucrf.get_config("sgd_crf")
