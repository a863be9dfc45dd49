from hucrf.schema.amounts import AmountColumn as Column

__all__ = ["Column"]
