"""Event logs that hold only the id of each query, joined to a table of the searches."""

from __future__ import annotations

import logging
from collections.abc import Sequence

from hucrf.clicks import log_columns
from hucrf.data import tables
from hucrf.data.options import ReadOptions
from hucrf.errors import InputError

log = logging.getLogger(__name__)


def set_apart(
    parts: tables.Parts, given: Sequence[tables.Table], options: ReadOptions
) -> list[tuple[tables.Table, int | None]]:
    """The logs of clicks, each with the column of its query ids if it has only those.

    If any has only those, the tables with both ids and texts fill the table `searches`. Such a
    table is a log of clicks too only if it has a column of what was clicked.
    """
    ids = list(map(log_columns.query_id_column, given))
    named = [options.query_column] if options.query_column else []
    texts = [table.find(named) if named else log_columns.query_column(table) for table in given]
    rows = list(zip(given, ids, texts, strict=True))
    lookups = [
        (t, key, text) for t, key, text in rows if key is not None and text not in (None, key)
    ]
    if not lookups or not any(key is not None and text is None for _, key, text in rows):
        return [(table, None) for table in given]
    parts.database.run("CREATE TABLE searches (id VARCHAR, query VARCHAR)")
    for table, key, text in lookups:
        assert text is not None
        count, _ = table.insert("searches", [f"trimmed({table.text(key)})", table.text(text)])
        log.info("%s: %s, the text of %d searches by their ids", table.name, table.layout, count)
    parts.share("searches")
    targets = (*log_columns.URL_NAMES, *log_columns.ID_NAMES)
    return [
        (table, key if text is None else None)
        for table, key, text in rows
        if key is None or text is None or table.find(targets) is not None
    ]


def text_of(table: tables.Table, query_id: int) -> str:
    """SQL for the text of a row's query. It is NULL if no search has that id."""
    return f"(SELECT min(query) FROM searches WHERE id = trimmed({table.text(query_id)}))"


def require_a_match(parts: tables.Parts, table: tables.Table, number: int) -> None:
    """Some row of the log's file of this number must have found its query's text."""
    found = parts.each(f"FROM log WHERE file = {number} AND query IS NOT NULL LIMIT 1")
    if not parts.database.run(f"FROM {found}"):
        raise InputError(
            f"{table.name}: none of its query ids is among those of the searches; export both for "
            "the same days"
        )
