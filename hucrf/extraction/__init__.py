"""Catalog records from saved web pages, by learned rules or by schema.org markup."""

from hucrf.extraction.records import apply, extract, learn

__all__ = ["apply", "extract", "learn"]
