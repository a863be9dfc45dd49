"""The scorer of `accurate`, taught by a fine-tuned transformer.

docs/results.md has its figures, which `python -m benchmarks transformer` measures.

hucrf train --config configs/distilled.py --workdir run --labelled queries.bio --unlabelled log.txt
"""

from ml_collections import ConfigDict

import hucrf


def get_config() -> ConfigDict:
    return hucrf.get_config("distilled")
