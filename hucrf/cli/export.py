"""`hucrf export`."""

from __future__ import annotations

import logging
from pathlib import Path

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, Verb
from hucrf.data import files

log = logging.getLogger(__name__)


def run(arguments: Arguments) -> None:
    """Write a model's scorer and decoder as a jax.export artifact.

    The artifact takes the features of any number of queries, not their text. To answer queries, you
    need only `hucrf serve` or the model's own folder.
    """
    import jax
    import numpy as np

    from hucrf.models import model_files
    from hucrf.tagger import exporting

    model, folder = model_files.load(arguments.model), Path(arguments.output)
    if arguments.queries:
        texts = files.read_lines(arguments.queries, arguments.encoding)
        inputs, offsets = exporting.features(model, texts, arguments.length)
        for name, arrays in (("inputs", inputs), ("offsets", {"offsets": offsets})):
            with files.atomic_path(folder / f"{name}.npz") as path, path.open("wb") as stream:
                np.savez_compressed(stream, **arrays)  # type: ignore[arg-type]
    exported = exporting.export(model, arguments.length)
    with files.atomic_path(folder / "tagger.jaxexport") as path:
        path.write_bytes(exported.serialize())
    (shapes,), _ = jax.tree.unflatten(exported.in_tree, exported.in_avals)
    described = {name: shape.str_short() for name, shape in shapes.items()}
    fields: dict[str, object] = {"tags": model.architecture.labels.tags, "inputs": described}
    fields |= {"platforms": exported.platforms, "jax_version": jax.__version__}
    files.write_json(folder / "tagger.json", fields)
    log.info("the artifact is %s", folder / "tagger.jaxexport")


FLAGS = [
    shared.MODEL,
    Flag(
        "output",
        "DIR",
        "The folder for tagger.jaxexport, and tagger.json with its tags.",
        required=True,
    ),
    Flag("length", "N", "The most tokens in a query.", 64, lowest=1),
    Flag("queries", "FILE", "Also write these queries' features, as inputs.npz."),
    shared.ENCODING,
]
EXAMPLE = """
    hucrf export --model shop --output exported --queries queries.txt
"""
VERB = Verb("--model DIR --output DIR [flags]", run, FLAGS, example=EXAMPLE)
