"""Tables that pair the log's keys with the catalog's, in whichever columns."""

from __future__ import annotations

import logging
from collections.abc import Sequence

from hucrf.data import tables
from hucrf.errors import InputError

log = logging.getLogger(__name__)


def add(parts: tables.Parts, table: tables.Table, catalog_cells: Sequence[str]) -> None:
    """Add a file's pairs to the table `aliases`.

    `catalog_cells` has SQL for each of the catalog's columns that may hold its keys.
    """
    database = table.database
    database.run("CREATE TABLE alias_rows (cells VARCHAR[])")
    cells = ", ".join(f"whole(trimmed({table.text(n)}))" for n in range(len(table.columns)))
    rows, _ = table.insert("alias_rows", [f"[{cells}]"])
    old, new = _choose(parts, table, catalog_cells)
    database.run(
        f"INSERT INTO aliases SELECT cells[{old + 1}], cells[{new + 1}] FROM alias_rows "
        f"WHERE present(cells[{new + 1}]); DROP TABLE alias_rows"
    )
    message = "%s: %s, %d rows of aliases; the log's keys in column %s, the catalog's in %s"
    log.info(message, table.name, table.layout, rows, table.columns[old], table.columns[new])


def _choose(
    parts: tables.Parts, table: tables.Table, catalog_cells: Sequence[str]
) -> tuple[int, int]:
    """The columns that lead to the most records. If none lead to any, two keep their order."""
    database, every = table.database, range(len(table.columns))
    has_cell = "FROM alias_rows WHERE present(lower(cells[?])) LIMIT 1"
    filled = [n for n in every if len(every) == 2 or database.run(has_cell, n + 1)]
    if len(filled) < 2:
        raise InputError(f"{table.name}: aliases need two columns, the log's key and the catalog's")
    database.run(
        "CREATE TABLE alias_cells AS FROM (SELECT rowid AS line, generate_subscripts(cells, 1) - 1 "
        "AS place, unnest(cells) AS cell FROM alias_rows) WHERE present(cell)"
    )
    parts.share("alias_cells")
    in_log = parts.each("SELECT DISTINCT cell FROM alias_cells SEMI JOIN log ON cell = target")
    database.run(
        f"CREATE OR REPLACE TABLE alias_cells AS SELECT *, cell IN (FROM {in_log}) AS is_logged "
        "FROM alias_cells"
    )
    logged = dict(
        database.run("SELECT place, count(*) FROM alias_cells WHERE is_logged GROUP BY 1")
    )
    is_usual = len(filled) == 2 and filled[1] not in logged
    reached = {} if is_usual or not catalog_cells else _records_reached(database, catalog_cells)
    database.run("DROP TABLE alias_cells")
    if len(filled) == 2 and (filled[0], filled[1]) in reached:
        return filled[0], filled[1]
    if any(reached.values()):
        # Of two keys, the better is the one that the log's other rows hold already.
        return max(sorted(reached), key=lambda pair: (reached[pair], logged.get(pair[1], 0)))
    if len(filled) > 2:
        raise InputError(
            f"{table.name}: no two of its {len(filled)} columns lead from a key of the log to one "
            "of the catalog; give only those two, with the log's first"
        )
    return filled[0], filled[1]


def _records_reached(
    database: tables.Database, catalog_cells: Sequence[str]
) -> dict[tuple[int, int], int]:
    """For each pair of columns from the log to the catalog, the keys that only it reaches."""
    values = f"list_concat({', '.join(catalog_cells)}, [])"
    rows = database.run(
        f"""
        WITH held AS MATERIALIZED (
            FROM alias_cells WHERE lower(cell) IN (SELECT lower(unnest({values})) FROM catalog))
        SELECT old.place, held.place, count(DISTINCT held.cell) FILTER (own.cell IS NULL)
        FROM alias_cells AS old LEFT JOIN held AS own USING (line, place)
        JOIN held ON held.line = old.line AND held.place <> old.place
        WHERE old.is_logged GROUP BY ALL
        """
    )
    return {(old, new): count for old, new, count in rows}
