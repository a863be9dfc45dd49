"""A user's own cue words, for a language or a currency that is not built in."""

from __future__ import annotations

from pathlib import Path

from hucrf.data import json_files
from hucrf.errors import InputError
from hucrf.text import cues


def read_cues(paths: str, language: str | None = None) -> cues.Cues:
    """The built-in cues of a language, and those of the files that `paths` lists with commas."""
    found = cues.of_language(language)
    for path in (Path(name.strip()) for name in paths.split(",") if name.strip()):
        words = json_files.read(path)
        try:
            cues.add(found, words)
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{path}: not a language file, because of {error}; name a currency by "
                f"its code, such as GBP, and copy the layout of {cues.FOLDER / 'en.json'}"
            ) from None
    return found
