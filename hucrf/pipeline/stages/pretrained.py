"""A run's word vectors, and its transformer: the one that is named, or one for its language."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hucrf.config.settings import BY_LANGUAGE, TRANSFORMER, Config
from hucrf.features import vector_sources
from hucrf.features.vectors import WordVectors
from hucrf.pipeline.inputs import Inputs
from hucrf.pipeline.training_set import Source

if TYPE_CHECKING:
    from hucrf.models.pretrained import Pretrained

# docs/results.md compares these with the others that were tried.
ENGLISH = "sentence-transformers/all-mpnet-base-v2"
MULTILINGUAL = vector_sources.MULTILINGUAL


def load(
    inputs: Inputs, catalog: Source, config: Config
) -> tuple[WordVectors | None, Pretrained | None]:
    """Each is None if the run has no use for it."""
    queries = [*inputs.unlabelled, *(record.text for record in inputs.exemplars)]
    vectors, transformer, features = None, None, config.features
    if features.vectors:
        vectors = vector_sources.load(
            features.vectors, features.vector_size, inputs.options.encoding
        )
        vector_sources.check_language(features.vectors, vectors, queries)
    needs_teacher = config.distillation.rounds and not config.distillation.teacher
    if config.model.encoder == TRANSFORMER or needs_teacher:
        from hucrf.models import pretrained

        if (name := config.transformer.name) == BY_LANGUAGE:
            values = catalog.index.values if catalog.index else []
            texts = queries or list(catalog.titles.values()) or values
            name = ENGLISH if vector_sources.are_english(texts) else MULTILINGUAL
        transformer = pretrained.load(name)
    return vectors, transformer
