"""Labelled data in every layout that we read, as records."""

from hucrf.data.labelled.options import FORMATS, SCHEMES, ReadOptions
from hucrf.data.labelled.reading import read, read_source

__all__ = ["FORMATS", "SCHEMES", "ReadOptions", "read", "read_source"]
