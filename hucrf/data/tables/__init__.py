"""Tables of any layout and size, read into DuckDB."""

from hucrf.data.cells import column_key
from hucrf.data.tables.database import Database, connect
from hucrf.data.tables.opening import open_table
from hucrf.data.tables.parts import Parts, unescape
from hucrf.data.tables.table import Table

__all__ = ["Database", "Parts", "Table", "column_key", "connect", "open_table", "unescape"]
