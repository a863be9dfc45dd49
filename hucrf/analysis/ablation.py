"""What each source of a finished run added: train again without it."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import Any

from hucrf.config import keys
from hucrf.data import sources
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record
from hucrf.errors import InputError
from hucrf.models import encoder_names
from hucrf.pipeline.api import train

log = logging.getLogger(__name__)

# These flags only say how to use another one, or are what the others are compared on.
_NO_SOURCES = ("labelled", "dev", "aliases", "rules", "seeds", "synonyms", "schema", "judgements")
_SOURCES = [name for name in sources.NAMES if name not in _NO_SOURCES]


def without_each(run: dict[str, Any], gold: Sequence[Record]) -> dict[str, float]:
    """F1 by the flag that was left out. What depends on a source goes with it."""
    if "inputs" not in run:
        raise InputError("--ablate needs the work directory of `hucrf train`, not a saved model")
    paths, found = run.get("paths", {}), {}
    for name in run["inputs"].keys() & set(sources.NAMES):
        if list(map(sources.fingerprint, paths.get(name, []))) != run["inputs"].get(name, []):
            raise InputError(
                f"--{name} of that run has changed or was not a file, so it cannot be repeated; "
                "leave out --ablate"
            )
    encoder_names.require_trust(keys.flatten(run["config"]).get("model.encoder", ""))
    for name in filter(paths.get, _SOURCES):
        kept = sources.without(paths, name)
        if sources.can_teach(kept):
            log.info("training without --%s", name)
            tagger = train(**kept, config=run["config"], options=ReadOptions(**run["options"]))  # type: ignore[arg-type]
            gone = (f"--{other}" for other in _SOURCES if other in paths.keys() - kept.keys())
            found[" and ".join(gone)] = tagger.evaluate(gold).f1
    return found
