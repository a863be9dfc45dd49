"""The model from before the last refresh, kept in a folder of the work directory."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from hucrf.data import files
from hucrf.errors import InputError
from hucrf.runs.workdir import MODEL, PREVIOUS, RUN, Workdir
from hucrf.tagger import Tagger


def replace(home: Workdir, tagger: Tagger) -> None:
    """Save a model in place of the present one, which becomes the previous."""
    scratch = home.path / f"{PREVIOUS}.partial"
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir()
    for path in (home.path / MODEL, home.path / RUN, *home.path.glob("model-*.safetensors")):
        if path.exists():
            _link(path, scratch / path.name)
    tagger.save(home.path)
    shutil.rmtree(home.path / PREVIOUS, ignore_errors=True)
    scratch.replace(home.path / PREVIOUS)


def restore(home: Workdir) -> None:
    """Let the previous model and the present one change places."""
    previous = Workdir(home.path / PREVIOUS)
    if not (previous.path / MODEL).exists():
        raise InputError(f"{home.path} has no previous model, since it has not been refreshed")
    run = previous.read(RUN)
    replace(home, Tagger.load(previous.path))
    if run:
        files.write_json(home.path / RUN, run)


def _link(path: Path, target: Path) -> None:
    """A model's files are replaced and never changed, so a hard link is as good as a copy."""
    try:
        os.link(path, target)
    except OSError:
        shutil.copyfile(path, target)
