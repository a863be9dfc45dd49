"""The smoother of self-training that a config names, set up for a run's queries."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from hucrf.config.settings import Config
from hucrf.data import files
from hucrf.data.labels import LabelSet
from hucrf.data.options import ReadOptions
from hucrf.hosts import Sharding
from hucrf.pipeline.training_set import TrainingSet
from hucrf.semisupervised.decoding import Smoother
from hucrf.text.tokens import Tokens
from hucrf.training.examples import Examples

if TYPE_CHECKING:
    from jaxtyping import Float

log = logging.getLogger(__name__)


def make(
    data: TrainingSet,
    labels: LabelSet,
    examples: Examples,
    raw: Tokens,
    config: Config,
    options: ReadOptions,
    sharding: Sharding,
) -> Smoother | None:
    """The smoother for `examples`, which hold the records of `data` and then the `raw` queries."""
    kind = config.rounds.smoother
    if kind == "graph":
        from hucrf.semisupervised import graph

        (tokens, ids, _), states = examples.lattices, labels.states
        return graph.smoother(tokens, np.where(ids < states, ids, -1), states, config.graph)
    # The topic model knows words alone, and dilutes what the CRF learnt from a catalog.
    if kind == "none" or (kind == "auto" and "catalog" in data.gazetteers):
        return None
    from hucrf import topics
    from hucrf.semisupervised import topic_models

    fields = dict(vars(config.topics))
    if sweeps := config.rounds.sweeps:
        fields |= {"sweeps": sweeps, "burn_in": sweeps // 2}
    arpa, text = fields.pop("arpa") or None, fields.pop("text")
    texts = files.read_lines(text, options.encoding) if text else ()
    trigrams = topic_models.language_model(data.tokenizer, texts, arpa, options.encoding)
    phrases = [entry for source in data.sources for entry in source.phrases()]
    problem = topic_models.prepare(data.records, raw, data.tokenizer, labels, phrases, trigrams)
    settings, belongs = topics.Settings(**fields), topic_models.membership(labels)
    corpus, prior, to_states = problem.corpus, problem.switch_prior, (belongs / belongs.sum(0)).T

    def smooth(means: Float[np.ndarray, "V states"]) -> Callable[[slice], np.ndarray]:
        features = means @ belongs  # labelled tokens are certain inside their lattices
        found = topics.fit(corpus, features, prior, settings, config.seed, log.debug, sharding)
        return lambda queries: found.marginals(corpus.part(queries)) @ to_states

    return Smoother(corpus.words, smooth, by_slot=True)
