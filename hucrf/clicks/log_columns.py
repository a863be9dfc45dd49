"""Which columns of a click log hold the query, what was clicked, and how often."""

from __future__ import annotations

import re
from collections.abc import Sequence

from hucrf.clicks import counting
from hucrf.data import tables
from hucrf.data.options import ReadOptions
from hucrf.data.queries import NAMES as QUERY_NAMES
from hucrf.errors import InputError

URL_NAMES = ("url", "clicked url", "click url", "link", "href", "address")
ID_NAMES = ("sku", "asin", "item id", "product id", "record id", "doc id", "object id", "key")
NAME_NAMES = ("name", "title", "item", "product", "clicked", "click")
_POSITION_NAMES = (
    *("position", "click position", "clicked position", "result position", "item list position"),
    *("rank", "click rank", "result rank", "pos", "ordinal"),
)
_IS_KEY = re.compile(r"(?i).(id|sku|key|code|handle)$").search
_IS_PRODUCT_KEY = re.compile(r"(?i)(product|item|article|variant).*(id|sku|code|url)$").match
_IS_CLICKED_KEY = re.compile(
    r"(?i)clicked[ _]?((product|item|doc)s?[ _]?(ids?)?|(id|sku|asin)s?(_hash)?)"
).fullmatch
_IS_ID_OF_QUERY = re.compile(r"(?i)(q|query|search)[ _-]?id").fullmatch
_LOOKS_LIKE_KEY = re.compile(r"(?=.*[\d/])\S+$").match
_IS_LONG = re.compile(r"\d{6}").match


def choose(
    table: tables.Table, options: ReadOptions, shared: Sequence[str], query_id: int | None = None
) -> tuple[tables.Table, int, int, counting.Count]:
    """The table as it should be read, the columns of the query and the target, and the count.

    `query_id` is the column that stands in for the query, if another table has their texts.
    """
    chosen = options.join.partition("=")[0] if options.join else None
    known = [
        "id",
        "page",
        *QUERY_NAMES,
        *URL_NAMES,
        *ID_NAMES,
        *(name for name in (options.query_column, chosen) if name and not name.isdecimal()),
    ]
    headless = table.heading is not None and table.find(known) is None and query_id is None
    if query_id is None:
        _check_for_queries(table, options)
    query: int | None
    count_column = options.count_column
    if headless:
        counted = len(table.columns) == 3 and table.columns[2].isdecimal()
        table, query = table.without_header(), 0
        count_column = "3" if counted and count_column is None else count_column
        if len(table.columns) == 1:
            raise InputError(
                f"{table.name}: this has one column, but a click log needs the query and what was "
                "clicked; pass queries without clicks as --unlabelled"
            )
        if len(table.columns) != 2 + counted and not (options.query_column and chosen):
            raise InputError(
                f"{table.name}: cannot tell its columns apart; name them in a header (query, url, "
                "clicks), or pass --query-column, --join and --count-column with their numbers"
            )
        _check_order(table, options, counted)
    else:
        query = query_column(table) if query_id is None else query_id
    if options.query_column and query_id is None:
        query = table.require(options.query_column, "--query-column")
    taken = [query, table.find([chosen or ""])]
    named = table.find([count_column or ""])
    guessed = [n for n, name in enumerate(table.columns) if counting.judges_a_result(name)]
    # A count that is listed for each result is chosen once the results are known.
    lists = guessed if count_column is None else [named] if named is not None else []
    lists = [n for n in lists if n not in taken and table.holds_lists(n)]
    count = counting.choose(table, count_column, taken) if not lists else None
    counted_by = count.columns if count else lists
    others = [n for n in range(len(table.columns)) if n not in (query, *counted_by)]
    others = [n for n in others if table.columns[n]] or others
    others = others[:1] if headless else others  # a third column is only ever a number
    target = table.require(chosen, "--join") if chosen else _target(table, others, lists, shared)
    if query is None or target is None:
        missing = (
            "the queries; pass --query-column"
            if query is None
            else "what was clicked; pass --join LOG_COLUMN=CATALOG_COLUMN"
        )
        raise InputError(
            f"{table.name}: cannot tell which column of {', '.join(table.columns)} holds {missing}"
        )
    table = _with_a_row_for_each_result(table, query, target, lists)
    count = count or counting.choose(table, count_column, [query, target])
    if count_column is None and not count.columns:
        counting.warn_of_unused(table, [query, target])
    return table, query, target, count


def query_column(table: tables.Table) -> int | None:
    """Beside `user_query`, User Behavior Insights keeps the engine's request as `query`."""
    has_ids = query_id_column(table) is not None
    return table.find(["user query", *QUERY_NAMES] if has_ids else QUERY_NAMES)


def query_id_column(table: tables.Table) -> int | None:
    names = (name.rpartition(".")[2] for name in table.columns)
    return next((n for n, name in enumerate(names) if _IS_ID_OF_QUERY(name)), None)


def position(table: tables.Table, taken: Sequence[int]) -> int | None:
    """The column that says how far down the page each result was, if there is one."""
    found = table.find(_POSITION_NAMES)
    return None if found in taken else found


def _check_for_queries(table: tables.Table, options: ReadOptions) -> None:
    """Benchmarks and event logs keep the text of their queries in another file."""
    named = table.find([options.query_column] if options.query_column else QUERY_NAMES)
    columns = table.columns if named is None else [table.columns[named]]
    is_qrels = len(columns) == 1 and re.fullmatch(r"\S+ (0|Q0) \S+ -?\d", columns[0])
    is_numbered = named is None and options.query_column  # A number is checked later.
    if is_qrels or (any(map(_IS_ID_OF_QUERY, columns)) and not is_numbered):
        raise InputError(
            f"{table.name}: this seems to hold only the ids of its queries; pass a table of "
            "searches, with the columns query_id and query, as another --clicks; or if this one "
            "has their text, name its column with --query-column"
        )


def _target(
    table: tables.Table, others: Sequence[int], lists: Sequence[int], shared: Sequence[str]
) -> int | None:
    """The column of what was clicked. A list that says so wins over one of all that was shown."""
    if len(others) == 1:
        return others[0]
    keys = filter(_IS_KEY, shared)
    names = (*URL_NAMES, *ID_NAMES, *keys, *NAME_NAMES, "page", "top pages")
    # Beside a list of judgements, the ids are those in the same list.
    parents = {table.columns[n].rpartition(".")[0] for n in lists} - {""}
    names = (*(f"{p}.{name}" for p in parents for name in (*names, "id")), *names, "id", *shared)
    names += (*filter(_IS_PRODUCT_KEY, table.columns), *(f"{name}s" for name in ID_NAMES))
    clicked = [name for name in table.columns if _IS_CLICKED_KEY(name)]
    listed = [name for name in clicked if table.holds_lists(table.columns.index(name))]
    named = (table.find([name]) for name in (*listed, *names, *clicked))
    return next((n for n in named if n in others), None)


def _check_order(table: tables.Table, options: ReadOptions, counted: bool) -> None:
    """With no header, the query comes first and the count last, unless the cells deny it."""

    def share(column: int) -> float:
        found = table.commonest(column)
        return sum(map(bool, map(_LOOKS_LIKE_KEY, found))) / max(len(found), 1)

    if not options.query_column and share(0) > 0.9 and share(1) < 0.5:
        raise InputError(
            f"{table.name}: with no header, the queries should come first, but that column looks "
            "like ids or addresses; pass --query-column with the number of their column"
        )
    if counted and options.count_column is None and all(map(_IS_LONG, table.commonest(2))):
        raise InputError(
            f"{table.name}: its third column looks like times or ids; pass --count-column with "
            "the number of the counts' column, or '' to count each row once"
        )


def _with_a_row_for_each_result(
    table: tables.Table, query: int, target: int, lists: Sequence[int]
) -> tables.Table:
    """A row may list several results, and beside them whether each was clicked or is relevant."""
    if not table.holds_lists(target):
        return table
    name = table.columns[target]
    if table.kinds[query] != "text" and table.holds_lists(query):
        raise InputError(
            f"{table.name}: a row lists several queries in {table.columns[query]}, and several "
            f"results in {name}; write a row for each query"
        )
    parent = name.rpartition(".")[0]
    beside = [n for n in lists if n != target and table.columns[n].rpartition(".")[0] == parent]
    unnested = table.with_rows_for_items([target, *beside])
    found = (table.find([other]) for other in (*counting.FLAG_NAMES, *counting.COUNT_NAMES))
    others = [n for n in found if n is not None and n not in (target, *beside)]
    odd = beside if unnested is None else list(filter(table.holds_lists, others))
    if odd:
        other = table.columns[odd[0]]
        raise InputError(
            f"{table.name}: a row lists several results, and so does its {other}; write a row "
            f"for each click, or if that lists what was clicked, pass --join {other}=COLUMN"
        )
    return unnested or table
