"""R-SSL-Graph of Celikyilmaz et al. (2013).

Expected span F1: 77.4, on the movie benchmark with 500 labels (draw 0).
`python -m benchmarks semisupervised` measures that.

hucrf train --config configs/r_ssl_graph.py --workdir run --labelled queries.bio \\
    --unlabelled queries.txt
"""

from ml_collections import ConfigDict

import hucrf


def get_config() -> ConfigDict:
    return hucrf.get_config("r_ssl_graph")
