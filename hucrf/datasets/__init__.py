"""Public data sets, found under `$HUCRF_DATA` or else downloaded and checked.

This is the only part of hucrf that knows particular data sets. Each keeps the terms of its
makers, which docs/reference/datasets.md credits.
"""

from hucrf.datasets.labelled import NAMES, load
from hucrf.datasets.locating import path
from hucrf.datasets.raw import queries

__all__ = ["NAMES", "load", "path", "queries"]
