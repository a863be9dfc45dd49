"""A model's folder: the model, and the index and the schema of its products if it has any."""

from __future__ import annotations

import shutil
from pathlib import Path

from hucrf.engines import INDEX_PREFIX
from hucrf.models import model_files
from hucrf.models.model import Model
from hucrf.schema import yaml_file


def save(model: Model, folder: Path) -> None:
    """The index goes first and the old one last, so that a reader always finds its model's."""
    index, products = None, model.filters.products if model.filters else None
    if model.filters and products:
        from hucrf.engines import embedded  # It is slow to import.

        engine = embedded.Engine(model.filters)
        engine.save(folder)
        index = engine.name
    before = model_files.schema_in(folder)
    model_files.save(model, folder)
    if products:
        yaml_file.replace(folder / yaml_file.NAME, before, products.schema)
    for stale in folder.glob(f"{INDEX_PREFIX}{'[0-9a-f]' * 16}*"):
        if stale.name != index:
            shutil.rmtree(stale, ignore_errors=True)
