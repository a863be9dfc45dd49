"""A parsed query as clauses of SQL. The customer's text only ever becomes a bound parameter."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from hucrf.engines import DIALECTS
from hucrf.engines.own_index import Names
from hucrf.errors import InputError
from hucrf.query.results import SIGNS, Filter, Parsed

_LIST = "[]"  # in place of a separator, for a column of lists


class _Dialect(NamedTuple):
    """Templates have `{column}`, the placeholders of the `{values}`, and `{separator}`.

    Attributes:
        quote: Around a column's name. In double quotes, MySQL and SQLite may read it as a string.
        in_list: Whether a column of lists has any of the values.
        in_text: The same for text with separators; "" if the dialect cannot split text.
        joined: Concatenates three strings.
    """

    quote: str
    in_list: str
    in_text: str = ""
    joined: str = "{} || {} || {}"


_MYSQL = _Dialect("`", "JSON_OVERLAPS({column}, JSON_ARRAY({values}))", joined="CONCAT({}, {}, {})")
_DIALECTS = {
    "duckdb": _Dialect(
        '"',
        "list_has_any({column}::VARCHAR[], [{values}])",
        "list_has_any(list_transform(string_split({column}, {separator}), lambda v: trim(v))"
        "::VARCHAR[], [{values}])",
    ),
    "postgresql": _Dialect(
        '"',
        "jsonb_exists_any(to_jsonb({column}), ARRAY[{values}]::text[])",
        "EXISTS (SELECT FROM unnest(string_to_array({column}, {separator})) AS hucrf_part "
        "WHERE trim(hucrf_part) IN ({values}))",
    ),
    "mysql": _MYSQL,
    "mariadb": _MYSQL,
    # Inside json_each, a column named `value` or `type` would be its own.
    "sqlite": _Dialect(
        "`",
        "EXISTS (SELECT 1 FROM (SELECT {column} AS list), json_each(list) "
        "WHERE value IN ({values}))",
    ),
}


def clauses(parsed: Parsed, names: Names, sales: Mapping[str, str], dialect: str) -> dict[str, Any]:
    """A WHERE clause with its parameters, the keywords, and an ORDER BY clause if one is asked for.

    `sales` has the column of sale prices, if any, for each column of regular ones.
    """
    if dialect not in DIALECTS:
        raise InputError(f"dialect must be one of {', '.join(DIALECTS)}, not {dialect!r}")
    writer, parts = _Writer(dialect, sales), []
    for found in parsed.filters:
        any_column = " OR ".join(writer.condition(found, *p) for p in names[found.field].items())
        # A record with an empty cell lacks the value, so it passes a negated filter.
        parts.append(f"({any_column}) IS NOT TRUE" if found.negated else f"({any_column})")
    written = {"where": " AND ".join(parts) or "TRUE", "parameters": writer.parameters}
    written["keywords"] = parsed.keywords
    if sort := parsed.sort:
        column = writer.amount(next(iter(names[sort.field])))
        direction = " DESC" if sort.descending else ""
        written["order_by"] = f"{column} IS NULL, {column}{direction}"
    return written


class _Writer:
    """Collects the parameters in the order of their placeholders."""

    def __init__(self, dialect: str, sales: Mapping[str, str]) -> None:
        self._dialect, self._is_numbered = _DIALECTS[dialect], dialect == "postgresql"
        self._sales = sales
        self.parameters: list[Any] = []

    def condition(self, found: Filter, name: str, separator: str) -> str:
        if found.range is not None:
            amount = self.amount(name)
            # PostgreSQL would take the bound of an integer column for an integer.
            cast = "::numeric" if self._is_numbered else ""
            bounds = found.range.items()
            return " AND ".join(f"{amount} {SIGNS[s]} {self._bind(at)}{cast}" for s, at in bounds)
        column, dialect = self._quoted(name), self._dialect
        if not found.values:
            return "FALSE"
        if separator not in ("", _LIST) and not dialect.in_text:
            return " OR ".join(self._holds(column, separator, value) for value in found.values)
        template = {"": "{column} IN ({values})", _LIST: dialect.in_list}.get(separator)
        mark = "" if template else self._bind(separator)
        values = ", ".join(map(self._bind, found.values))
        return (template or dialect.in_text).format(column=column, separator=mark, values=values)

    def amount(self, name: str) -> str:
        if sale := self._sales.get(name):
            return f"COALESCE(NULLIF({self._quoted(sale)}, 0), {self._quoted(name)})"
        return self._quoted(name)

    def _holds(self, column: str, separator: str, value: str) -> str:
        """Look for the value between two separators, once the spaces beside those are gone."""
        bind, before = self._bind, self._bind(separator)
        for padded in (f"{separator} ", f" {separator}"):
            column = f"REPLACE({column}, {bind(padded)}, {bind(separator)})"
        framed = self._dialect.joined.format(before, column, bind(separator))
        return f"INSTR({framed}, {bind(separator + value + separator)}) > 0"

    def _quoted(self, name: str) -> str:
        quote = self._dialect.quote
        return quote + name.replace(quote, 2 * quote) + quote

    def _bind(self, value: Any) -> str:
        self.parameters.append(value)
        return f"${len(self.parameters)}" if self._is_numbered else "?"
