"""The smoother that a config names, set up for a run's queries."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from hucrf.data import files, lexicons
from hucrf.data.tokens import Tokens
from hucrf.features import strata
from hucrf.hosts import Spread
from hucrf.recipe.materials import Given, Materials
from hucrf.recipe.workdir import LEXICON
from hucrf.semisupervised.decoding import Smoother
from hucrf.tagger.model import Model
from hucrf.training.examples import Examples

if TYPE_CHECKING:
    from jaxtyping import Float


def make(
    given: Given,
    materials: Materials,
    model: Model,
    examples: Examples,
    raw: Tokens,
    spread: Spread,
) -> Smoother | None:
    kind, states = given.config["rounds"]["smoother"], model.architecture.labels.states
    if kind == "auto":
        # The topic model knows words alone, and dilutes what a catalog has taught the CRF.
        kind = "none" if "catalog" in materials.gazetteers else "mtr"
    if kind == "graph":
        from hucrf.semisupervised import graph

        tokens, ids, _ = examples.lattices
        return graph.smoother(
            tokens, np.where(ids < states, ids, -1), states, given.config["graph"]
        )
    return _by_topics(given, materials, model, raw, spread) if kind == "mtr" else None


def _by_topics(
    given: Given, materials: Materials, model: Model, raw: Tokens, spread: Spread
) -> Smoother:
    from hucrf import topics
    from hucrf.recipe import topic_models

    config, labels, encoding = (
        dict(given.config["topics"]),
        model.architecture.labels,
        given.options.encoding,
    )
    if sweeps := given.config["rounds"]["sweeps"]:
        config |= {"sweeps": sweeps, "burn_in": sweeps // 2}
    arpa = config.pop("arpa") or None
    texts = files.read_lines(path, encoding) if (path := config.pop("text")) else ()
    trigrams = topic_models.language_model(model.tokenizer, texts, arpa, encoding)
    entities = [(entry.label, entry.phrase, 1) for entry in materials.entries if entry.stratum < 2]
    if strata.NAME in materials.gazetteers and materials.findings.get("lists", {}).get("entries"):
        grown = lexicons.read(given.cache.used["lists"] / LEXICON)
        entities += [(entry.label, entry.phrase, 1) for entry in grown if entry.stratum == 1]
    entities += given.catalog_values() if "catalog" in materials.gazetteers else []
    problem = topic_models.prepare(
        materials.taught, raw, model.tokenizer, labels, entities, trigrams
    )
    settings, belongs = topics.Settings(**config), topic_models.membership(labels)

    corpus, to_states = problem.corpus, (belongs / belongs.sum(0)).T

    def smooth(means: Float[np.ndarray, "V states"]) -> Callable[[slice], np.ndarray]:
        features = means @ belongs  # labelled tokens are certain inside their lattices
        found = topics.fit(
            corpus, features, problem.switch_prior, settings, given.config["seed"], spread=spread
        )
        return lambda queries: found.marginals(corpus.part(queries)) @ to_states

    return Smoother(problem.corpus.words, smooth, by_slot=True)
