"""SSL-MTR of Celikyilmaz et al. (2013).

docs/papers.md has its figures, which `python -m benchmarks semisupervised` measures.

hucrf train --config configs/ssl_mtr.py --workdir run --labelled queries.bio \\
    --unlabelled queries.txt
"""

from ml_collections import ConfigDict

import hucrf


def get_config() -> ConfigDict:
    return hucrf.get_config("ssl_mtr")
