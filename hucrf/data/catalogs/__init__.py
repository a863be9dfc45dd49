"""Catalogs: records whose columns hold the values of slots."""

from hucrf.data.catalogs.catalog import Catalog, read
from hucrf.data.catalogs.mapping import map_columns

__all__ = ["Catalog", "map_columns", "read"]
