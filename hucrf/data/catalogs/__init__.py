"""Catalogs: records whose columns hold the values of slots."""

from hucrf.data.catalogs.catalog import Catalog, read

__all__ = ["Catalog", "read"]
