"""Labelled data in every layout that we read, as records."""

from hucrf.data.labelled.reading import read, read_file, read_source

__all__ = ["read", "read_file", "read_source"]
