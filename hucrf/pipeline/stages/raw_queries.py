"""The raw queries as a source: their text, and the word clusters made from it."""

from __future__ import annotations

import logging
from pathlib import Path

from hucrf.config.settings import FeatureSettings
from hucrf.data import cluster_files
from hucrf.pipeline.inputs import Inputs
from hucrf.pipeline.training_set import Source
from hucrf.runs.cache import Stage
from hucrf.text.tokenizer import Tokenizer

log = logging.getLogger(__name__)


def stage(
    inputs: Inputs, tokenizer: Tokenizer, settings: FeatureSettings
) -> Stage[Source] | Source:
    """Induce Brown clusters from the raw queries, unless `--clusters` gives them."""
    # Rare words stay out, so that training meets words with no cluster, as tagging will.
    texts, count, least = inputs.unlabelled, settings.clusters, settings.cluster_min_count

    def source(clusters: dict[str, str]) -> Source:
        return Source("unlabelled", ("clusters", "unlabelled"), clusters=clusters, texts=texts)

    def write(folder: Path) -> None:
        from hucrf.features import brown

        log.info("grouping the words of %d raw queries into clusters", len(texts))
        cluster_files.write(folder / "paths", brown.induce(tokenizer.split(texts), count, least))

    def read(folder: Path) -> Source:
        path = folder / "paths"
        return source(cluster_files.read(path) if path.stat().st_size else {})

    if inputs.parts["clusters"]:
        return source(cluster_files.read(inputs.parts["clusters"][0], inputs.options.encoding))
    if not (texts and count):
        return source({})
    return Stage("clusters", ["unlabelled"], [count, least, tokenizer.to_json()], write, read)
