"""Public sets of raw queries, each in a layout of its own."""

from __future__ import annotations

from hucrf.data import files
from hucrf.data import queries as query_files
from hucrf.datasets.locating import path
from hucrf.errors import InputError

_FILES = {
    "wikimovies": [
        f"{kind}_qa_{s}.txt" for kind in ("wiki-entities", "full") for s in ("dev", "test")
    ],
    "trec": ["train_5500.label", "TREC_10.label"],
    "inspired": ["dev.tsv", "test.tsv"],
}


def queries(name: str) -> list[str]:
    """Read a public set of unlabelled queries, downloading it if need be.

    Args:
        name: `wikimovies`, `trec` or `inspired`.

    Returns:
        The text of each query.
    """
    if name not in _FILES:
        raise InputError(f"unknown set of raw queries {name!r}; choose from {', '.join(_FILES)}")
    paths = [path(f"unlabelled/{name}/{file}") for file in _FILES[name]]
    if name == "inspired":
        return [t.replace("QUOTATION_MARK", '"') for p in paths for t in query_files.read(p)]
    # A line starts with a number or a class, and may end with answers.
    return [line.split("\t")[0].partition(" ")[2] for p in paths for line in files.read_lines(p)]
