"""Slot tagging for search and voice queries.

Names load on first use, so that importing the package, or asking the command for help, does not
import JAX.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from hucrf.version import VERSION

if TYPE_CHECKING:
    from hucrf import chain, datasets, nn
    from hucrf.analysis.highlighting import highlight
    from hucrf.config.loading import get_config
    from hucrf.data.labelled import read_source as read_labelled
    from hucrf.data.options import ReadOptions
    from hucrf.data.records import Alternative, Record, Span, Tagged
    from hucrf.errors import InputError
    from hucrf.evaluation import Scores, score
    from hucrf.pipeline.api import train
    from hucrf.query.results import Filter, Hit, Parsed, Results, Sort
    from hucrf.tagger import Tagger

__version__ = VERSION
__all__ = [
    "Alternative",
    "Filter",
    "Hit",
    "InputError",
    "Parsed",
    "ReadOptions",
    "Record",
    "Results",
    "Scores",
    "Sort",
    "Span",
    "Tagged",
    "Tagger",
    "chain",
    "datasets",
    "get_config",
    "highlight",
    "nn",
    "read_labelled",
    "score",
    "train",
]

_HOMES = {
    "Alternative": "data.records:Alternative",
    "Filter": "query.results:Filter",
    "Hit": "query.results:Hit",
    "Parsed": "query.results:Parsed",
    "Results": "query.results:Results",
    "Sort": "query.results:Sort",
    "InputError": "errors:InputError",
    "ReadOptions": "data.options:ReadOptions",
    "Record": "data.records:Record",
    "Scores": "evaluation:Scores",
    "Span": "data.records:Span",
    "Tagged": "data.records:Tagged",
    "Tagger": "tagger:Tagger",
    "chain": "chain:",
    "datasets": "datasets:",
    "get_config": "config.loading:get_config",
    "highlight": "analysis.highlighting:highlight",
    "nn": "nn:",
    "read_labelled": "data.labelled:read_source",
    "score": "evaluation:score",
    "train": "pipeline.api:train",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hucrf' has no attribute {name!r}")
    path, attribute = _HOMES[name].split(":")
    module = importlib.import_module(f"hucrf.{path}")
    return getattr(module, attribute) if attribute else module


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
