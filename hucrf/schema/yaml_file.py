"""A schema as a YAML file that a person can edit."""

from __future__ import annotations

import difflib
import json
import logging
import re
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from hucrf.data import files, tables, yaml_files
from hucrf.errors import InputError
from hucrf.schema.columns import (
    AMOUNT,
    ID,
    KINDS,
    OTHER,
    POPULARITY,
    ROLES,
    SLOT,
    TITLE,
    Column,
    Schema,
)
from hucrf.text import numbers
from hucrf.text.amounts import unit_named
from hucrf.text.cues import Cues
from hucrf.text.terms import LANGUAGES, NO_LANGUAGE

if TYPE_CHECKING:
    from hucrf.data.catalogs import Catalog

log = logging.getLogger(__name__)

NAME = "schema.yaml"
MAX_LINES = 100_000
_HEADING = f"""\
# What each column of the catalog is. Edit it, and pass it to `hucrf train --schema`.
# Roles: {", ".join(ROLES)}.
"""
# The roles that each detail is for.
_DETAILS = {
    "slot": (SLOT, TITLE, AMOUNT),
    "words": (TITLE,),
    "separator": ROLES,
    "unit": (AMOUNT,),
    "kind": tuple(KINDS),
    "decimal": (AMOUNT, POPULARITY),
}
_IS_PLAIN = re.compile(r"(?!(?i:y|n|yes|no|on|off|true|false|null)$)[^\W\d]([\w .-]*\w)?").fullmatch


def text_of(schema: Schema, heading: bool = True) -> str:
    """One line for each column."""
    lines = [f"language: {schema.language}", "columns:"]
    lines += [f"  {_quoted(column.name)}: {_entry(column)}" for column in schema.columns]
    return (_HEADING if heading else "") + "\n".join(lines) + "\n"


def replace(path: Path, before: Schema | None, schema: Schema) -> None:
    """Write a schema in place of an earlier one. A file that someone has edited is left alone."""
    if path.exists() and path.read_bytes() not in (
        text_of(s).encode() for s in (before or schema, schema)
    ):
        log.info("%s has been edited, so it stays as it is; it counts only as --schema", path)
        return
    with files.atomic_path(path) as scratch:
        scratch.write_bytes(text_of(schema).encode())


def _entry(column: Column) -> str:
    is_implied = column.role == SLOT and column.slot == column.name
    details = {
        "slot": None if is_implied else column.slot or None,
        "words": column.words or None,
        "kind": None if column.kind == OTHER else column.kind,
        "unit": column.unit,
        "decimal": column.decimal,
        "separator": column.separator,
    }
    said = [f"{key}: {_quoted(value)}" for key, value in details.items() if value is not None]
    return f"{{role: {column.role}, {', '.join(said)}}}" if said else column.role


def _quoted(text: str) -> str:
    return text if _IS_PLAIN(text) else json.dumps(text, ensure_ascii=not text.isprintable())


def read(path: files.PathLike, cues: Cues, encoding: str | None = None) -> Schema:
    """The columns that a file decides. Their names know their line, for `check_against`."""
    name, lines = files.name_of(path), files.read_lines(path, encoding)
    if len(lines) > MAX_LINES:
        raise InputError(f"{name}: over {MAX_LINES:,} lines; a schema has one for each column")
    documents = yaml_files.parse(lines, name, unique_keys=True)
    top = documents[0] if len(documents) == 1 else None
    if not isinstance(top, dict) or "nlu" in top:
        raise InputError(f"{name}:1: not a schema; `hucrf schema --catalog FILE` writes one")
    for key in top:
        _one_of(key, ("language", "columns"), "key")
    keys = {key: key for key in top}
    language = top.get("language", "")
    if language:
        _one_of(_scalar(keys["language"], language), (*LANGUAGES, NO_LANGUAGE), "language")
    entries = top.get("columns") or {}
    if not isinstance(entries, dict):
        _refuse(keys["columns"], "give each column on a line of its own, as in `brand: slot`")
    columns = [_column(key, entry, cues) for key, entry in entries.items()]
    for role in (ID, TITLE):
        if len(same := [column.name for column in columns if column.role == role]) > 1:
            _refuse(same[1], f"{same[0]!r} is the {role} already; only one column can be")
    return Schema(tuple(columns), str(language))


def check_against(schema: Schema, catalog: Catalog) -> None:
    """Refuse a schema, as `read` gave it, that names a column which the catalog lacks."""
    seen: set[str] = set()
    for column in schema.columns:
        if not catalog.find(column.name):
            close = difflib.get_close_matches(column.name, catalog.columns, 1)
            remedy = f"did you mean {close[0]!r}?" if close else "remove that line"
            _refuse(column.name, f"{catalog.name} has no column {column.name!r}; {remedy}")
        if (key := tables.column_key(column.name)) in seen:
            _refuse(column.name, f"the column {column.name!r} is listed twice; keep one line")
        seen.add(key)


def _column(name: str, entry: Any, cues: Cues) -> Column:
    if not isinstance(entry, dict):
        entry = {"role": _scalar(name, entry)}
    if not entry.get("role"):
        _refuse(name, f"{name!r} needs a role: one of {', '.join(ROLES)}")
    role = _one_of(_scalar(name, entry["role"]), ROLES, "role")
    details = {}
    for key, value in entry.items():
        if key != "role":
            if role not in _DETAILS[_one_of(key, ("role", *_DETAILS), "key")]:
                _refuse(key, f"`{key}` is only for the role {' or '.join(_DETAILS[key])}")
            details[str(key)] = str(_scalar(key, value))
    if "kind" in details:
        _one_of(entry["kind"], KINDS[role], "kind")
    if "decimal" in details and details["decimal"] not in numbers.MARKS:
        _refuse(entry["decimal"], 'the decimal mark is "." or ",", in quotes')
    is_currency = details.get("kind") == "price"  # It may go by any sign.
    if details.get("unit") and not (is_currency or unit_named(details["unit"], cues)):
        _one_of(entry["unit"], sorted({unit[0] for unit in cues["units"].values()}), "unit")
    if details.get("words") and (details.get("slot") or details.get("kind") == "name"):
        _refuse(
            name, "`words` is for the titles of products, which take no `slot` and are no names"
        )
    if role == SLOT and not details.get("slot"):
        details["slot"] = str(name)
    return Column(name, role, **details)


def _scalar(key: str, value: Any) -> str:
    if not isinstance(value, str):
        _refuse(key, f"{key!r} takes one word here; put a separator such as [] in quotes")
    return value


def _one_of(word: str, choices: Collection[str], what: str) -> str:
    if word not in choices:
        close = difflib.get_close_matches(word.lower(), choices, 1)
        remedy = f"did you mean {close[0]}?" if close else f"use one of {', '.join(choices)}"
        _refuse(word, f"unknown {what} {word[:60]!r}; {remedy}")
    return str(word)


def _refuse(at: Any, cause: str) -> NoReturn:
    raise InputError(f"{at.name}:{at.line}: {cause}")
