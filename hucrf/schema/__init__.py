"""What each column of a catalog is. It is guessed once, saved with the model, and editable."""

from hucrf.schema.columns import Column, Schema

__all__ = ["Column", "Schema"]
