"""Exact inference in linear chains. It takes arrays and knows nothing of text or models.

In shapes, B is the batch size, L the padded length and K the number of labels. Every function works
under `jit` and `vmap`. A `schedule` changes how the work is ordered, and not the result:
`sequential` steps through the positions, `associative` takes log L steps of more work each, and
`auto` chooses the second for long sequences on an accelerator.

Examples:
    >>> import jax.numpy as jnp
    >>> from hucrf import chain
    >>> c = chain.Chain(jnp.log(jnp.array([[[1.0, 3.0]]])), jnp.zeros((2, 2)))
    >>> chain.marginals(c).round(2).tolist()
    [[[0.25, 0.75]]]
"""

from hucrf.chain.expectations import cross_entropy, expectation, kl_divergence, total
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
from hucrf.chain.semirings import Semiring

__all__ = [
    "Chain",
    "Paths",
    "Semiring",
    "cross_entropy",
    "entropy",
    "expectation",
    "kl_divergence",
    "log_likelihood",
    "log_partition",
    "marginals",
    "pairwise_marginals",
    "sample",
    "span_probabilities",
    "top_k",
    "total",
    "viterbi",
]
