"""POHUCRF+ of Kim et al. (2015).

docs/papers.md has its figures, which `python -m benchmarks click_systems` measures.

hucrf train --config configs/pohucrf_plus.py --workdir run --labelled queries.bio \\
    --catalog films.csv --clicks log.tsv --unlabelled queries.txt
"""

from ml_collections import ConfigDict

import hucrf


def get_config() -> ConfigDict:
    return hucrf.get_config("pohucrf_plus")
