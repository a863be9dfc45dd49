from hucrf.query.results import Filter, Parsed

__all__ = ["Filter", "Parsed"]
