from hucrf.query.statistics import CatalogStatistics as Knowledge

__all__ = ["Knowledge"]
