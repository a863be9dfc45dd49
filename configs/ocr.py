"""The perceptrons of van der Maaten, Welling and Saul (2011), on a letter's pixels alone.

docs/papers.md has its figures.

python -m benchmarks ocr
"""

from ml_collections import ConfigDict

import hucrf


def get_config(units: int = 500, margin: float = 1000.0) -> ConfigDict:
    """With no units, the model is linear."""
    config = hucrf.get_config("hucrf" if units else "crf")
    config.features.update(window=-1, shape_window=-1, ngrams=(), prefixes=(), suffixes=())
    config.train.update(trainer="perceptron", margin=margin, batch_tokens=128, epochs=50)
    config.dropout.feature = 0.0
    if not units:
        config.train.update(transition_step_scale=4.0, epochs=20)
    elif not margin:
        config.model.update(units=units, spread=300.0)
        config.train.update(input_step_scale=0.1, transition_step_scale=100.0, late_average=False)
    else:
        config.model.update(units=units, spread=100.0)
        config.train.update(input_step_scale=0.07, transition_step_scale=200.0, batch_tokens=32)
        config.dropout.dense = 0.1
    return config
