"""Exact inference in linear chains. It takes arrays and knows nothing of text or models.

In shapes, B is the batch size, L the padded length and K the number of labels. The public functions
are in `inference`, which is the place to start reading.

>>> import jax.numpy as jnp
>>> from hucrf import chain
>>> c = chain.Chain(jnp.log(jnp.array([[[1.0, 3.0]]])), jnp.zeros((2, 2)))
>>> chain.marginals(c).round(2).tolist()
[[[0.25, 0.75]]]
"""

from hucrf.chain.inference import (
    entropy,
    log_likelihood,
    log_partition,
    marginals,
    pairwise_marginals,
    sample,
    span_probabilities,
    top_k,
    viterbi,
)
from hucrf.chain.potentials import Chain, Paths

__all__ = [
    "Chain",
    "Paths",
    "entropy",
    "log_likelihood",
    "log_partition",
    "marginals",
    "pairwise_marginals",
    "sample",
    "span_probabilities",
    "top_k",
    "viterbi",
]
