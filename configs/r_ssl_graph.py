"""R-SSL-Graph of Celikyilmaz et al. (2013).

docs/papers.md has its figures, which `python -m benchmarks semisupervised` measures.

hucrf train --config configs/r_ssl_graph.py --workdir run --labelled queries.bio \\
    --unlabelled queries.txt
"""

from ml_collections import ConfigDict

import hucrf


def get_config() -> ConfigDict:
    return hucrf.get_config("r_ssl_graph")
