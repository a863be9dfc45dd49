"""What labelled queries say about a catalog's columns."""

from __future__ import annotations

import collections
from collections.abc import Iterable, Sequence

from hucrf.data import tables
from hucrf.data.catalogs import Catalog
from hucrf.data.records import Record

_LABELLED_SHARE = 0.3


def slots_by_key(records: Sequence[Record]) -> dict[str, str]:
    return {tables.column_key(span.label): span.label for r in records for span in r.spans}


def by_name(columns: Iterable[str], records: Sequence[Record]) -> dict[str, str]:
    """The slot of each column that is named as one. `specs.color` also goes by its last name."""
    slots = slots_by_key(records)
    keys = ((c, tables.column_key(name)) for c in columns for name in (c.rpartition(".")[2], c))
    return {column: slots[key] for column, key in keys if key in slots and _is_own(column, key)}


def by_overlap(catalog: Catalog, columns: list[str], records: Sequence[Record]) -> dict[str, str]:
    """The slot of each column that holds many of the values that are labelled as that slot."""
    labelled = _labelled(records)
    sizes = collections.Counter(slot for slot, _ in labelled)
    found = {}
    for column in columns:
        # For each slot type: how many of its values the column holds, and in how many cells.
        rows = catalog.database.run(
            "SELECT slot, count(DISTINCT key) AS hits, count(*) FROM "
            "(SELECT DISTINCT unnest(?) AS slot, folded(unnest(?)) AS key) JOIN "
            f"(SELECT folded(unnest({catalog.cell(column)})) AS key FROM catalog) USING (key) "
            "WHERE key <> '' GROUP BY slot ORDER BY hits DESC, slot",
            *map(list, zip(*labelled, strict=True)),
        )
        if rows:
            slot, hits, cells = rows[0]
            is_majority = 2 * hits > sum(row[1] for row in rows)
            fewest = max(0.05 * sizes[slot], min(2, sizes[slot] / 2))
            if is_majority and hits >= fewest:
                found[column] = slot, cells
    # A column of counts holds a few years by chance, but in far fewer cells than one of years.
    most = {
        slot: max(n for other, n in found.values() if other == slot) for slot, _ in found.values()
    }
    return {column: slot for column, (slot, cells) in found.items() if cells >= 0.1 * most[slot]}


def mark_whole_cells(catalog: Catalog, column: str, records: Sequence[Record]) -> bool:
    """Whether many of the spans of some slot are whole cells of this column."""
    if not (labelled := _labelled(records)):
        return False
    found = catalog.database.run(
        "SELECT slot, count(*) FROM (SELECT unnest(?) AS slot, folded(unnest(?)) AS key) "
        f"WHERE key IN (SELECT folded(unnest({catalog.cell(column)})) FROM catalog) GROUP BY slot",
        *map(list, zip(*labelled, strict=True)),
    )
    sizes = collections.Counter(slot for slot, _ in labelled)
    return any(count >= _LABELLED_SHARE * sizes[slot] for slot, count in found)


def _labelled(records: Sequence[Record]) -> list[tuple[str, str]]:
    return sorted({(span.label, span.text) for record in records for span in record.spans})


def _is_own(column: str, key: str) -> bool:
    """The `name` or `type` of a nested object is that object's, and not the record's."""
    return key == tables.column_key(column) or key not in ("name", "title", "type", "id", "value")
