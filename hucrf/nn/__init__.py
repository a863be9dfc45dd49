"""Parts for your own models: the encoder protocol, and the papers' methods over plain arrays.

`padded` and `bio_masks` make arrays. The other functions work under `jit`, `vmap` and `grad`. In
shapes, B counts queries, L their padded length, K tags, V words and H hidden units.
"""

from hucrf.models.encoder_protocol import Encoder, Features, Sizes
from hucrf.nn.batches import Batch, Vocabulary, bio_masks, padded
from hucrf.nn.scorers import Scorer, hidden_unit_scores
from hucrf.nn.topics import TopicPrior, TopicState, gibbs_sweep

__all__ = [
    "Batch",
    "Encoder",
    "Features",
    "Scorer",
    "Sizes",
    "TopicPrior",
    "TopicState",
    "Vocabulary",
    "bio_masks",
    "gibbs_sweep",
    "hidden_unit_scores",
    "padded",
]
