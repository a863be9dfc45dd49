"""Made-up queries as a source: from the catalog's records, and from the labelled queries."""

from __future__ import annotations

from collections.abc import Sequence

from hucrf.config.settings import Config
from hucrf.data.records import Record
from hucrf.generation import variants
from hucrf.pipeline.training_set import Group, Source, TrainingSet


def applies(labelled: Sequence[Record], config: Config) -> bool:
    """Whether a catalog's records are made into queries."""
    few = len(labelled) <= config.generation.max_labels
    return bool(config.generation.queries) and few and all(r.vectors is None for r in labelled)


def source(data: TrainingSet, config: Config) -> Source:
    """Generate queries to go with the sources that were kept. It takes about a second."""
    settings, labelled = config.generation, list(data.labelled.records)
    # Value-swapped copies are varied too, since they bring more words to mistype.
    swapped = [group for group in data.groups if group.parents]
    roots = [*range(len(labelled)), *(parent for group in swapped for parent in group.parents)]
    # With no catalog to tell what a bare word is, keywords and typos are partly noise.
    each, weight = (
        (settings.variants, 1.0) if data.index else (min(settings.variants, 1), settings.weight)
    )
    count = min(each * len(labelled), settings.max_variants)
    originals = labelled + [record for group in swapped for record in group.records]
    copies, parents = variants.vary(
        originals, count, config.seed, len(labelled) > settings.max_labels
    )
    groups = [Group("retyped", copies, weight, parents=[roots[parent] for parent in parents])]
    copies, parents = variants.respell_codes(originals, count, config.seed)
    groups.append(Group("respaced", copies, parents=[roots[parent] for parent in parents]))
    if data.index and applies(labelled, config):
        from hucrf.generation import from_records
        from hucrf.matching import usage

        texts = [*data.texts, *(record.text for record in data.originals)]
        titles = next(source.titles for source in data.sources if source.name == "catalog")
        queries = usage.sample_queries(texts, data.tokenizer)
        made = from_records.generate(
            data.index, titles, queries, labelled, settings.queries, config.seed
        )
        weight, dropout = (settings.weight, settings.gazetteer_dropout) if labelled else (1.0, 0.0)
        groups.append(Group("generated", made, weight, dropout))
    return Source("generated", groups=groups)
