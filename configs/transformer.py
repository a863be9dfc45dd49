"""A pretrained transformer, fine-tuned under the CRF.

docs/results.md has its figures, which `python -m benchmarks transformer` measures.

hucrf train --config configs/transformer.py --workdir run --labelled queries.bio
"""

from ml_collections import ConfigDict

import hucrf


def get_config() -> ConfigDict:
    return hucrf.get_config("transformer")
