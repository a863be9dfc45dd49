"""The perceptrons of van der Maaten, Welling and Saul (2011), on a letter's pixels alone.

Expected letter error: 4.8% on fold 0.

python -m benchmarks ocr
"""

from ml_collections import ConfigDict

import hucrf


def get_config(units: int = 500, margin: float = 3000.0) -> ConfigDict:
    """With no units, the model is linear."""
    config = hucrf.get_config("hucrf" if units else "crf")
    config.features.update(window=-1, shape_window=-1, ngrams=(), prefixes=(), suffixes=())
    config.train.update(trainer="perceptron", margin=margin, batch_tokens=128, epochs=50)
    if units:
        config.model.update(units=units, spread=300.0)
        config.train.update(input_step_scale=0.15 if margin else 0.1, transition_step_scale=100.0)
    else:
        config.train.update(transition_step_scale=4.0, epochs=20)
    return config
