"""Rules as TOML that a person can read, edit or write."""

from __future__ import annotations

import dataclasses
import json
import re
import tomllib
from typing import Any

from hucrf.data import files, pages
from hucrf.errors import InputError
from hucrf.extraction.rules import ANY_SITE, Cut, Delimiters, Document, Rule, Selector, Wrappers

FORMAT = 1
_KEYS = {
    "xpath": {"xpath", "attribute"},
    "css": {"css", "attribute"},
    "left": {"left", "right", "head", "tail"},
}
_COMMON_KEYS = {"site", "field", "after", "before", "split"}
_HEADER = re.compile(r"\s*\[\[\s*rule\s*\]\]")


def write(path: files.PathLike, wrappers: Wrappers) -> None:
    with files.open_output(path) as stream:
        stream.write(f"format = {FORMAT}\n")
        for site, wrapper in wrappers.items():
            for field, rules in wrapper.items():
                stream.writelines(_table(site, field, rule) for rule in rules)


def _table(site: str, field: str, rule: Rule) -> str:
    settings = {"site": site, "field": field, **dataclasses.asdict(rule)}
    settings |= settings.pop("cut")
    lines = [f"{key} = {_toml(value)}\n" for key, value in settings.items() if value]
    return "\n[[rule]]\n" + "".join(lines)


def _toml(value: str | tuple[str, ...]) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if '"' in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def read(path: files.PathLike) -> Wrappers:
    name, lines = files.name_of(path), files.read_lines(path)
    starts = iter([number for number, line in enumerate(lines, 1) if _HEADER.match(line)])
    wrappers: dict[str, dict[str, list[Rule]]] = {}
    for table in _tables("\n".join(lines), name):
        line = next(starts, 1)
        try:
            rule = _rule(table)
        except InputError as error:
            raise InputError(f"{name}:{line}: {error}") from None
        site = table.get("site", ANY_SITE)
        site = pages.site_of(site if "//" in site else f"//{site}")
        wrappers.setdefault(site, {}).setdefault(table["field"], []).append(rule)
    return wrappers


def _tables(content: str, name: str) -> list[dict[str, Any]]:
    try:
        document = tomllib.loads(content)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name}: not valid TOML: {error}; mend that line") from None
    version, tables = document.pop("format", None), document.pop("rule", None)
    if version is None:
        raise InputError(f"{name}:1: no format version; begin the file with: format = {FORMAT}")
    if version != FORMAT:
        raise InputError(
            f"{name}:1: format {version!r}, but this hucrf reads {FORMAT}; upgrade hucrf"
        )
    if document:
        raise InputError(f"{name}: unknown key {min(document)!r}; begin each rule with [[rule]]")
    if not tables or not isinstance(tables, list) or not all(isinstance(t, dict) for t in tables):
        raise InputError(f"{name}: holds no rule; begin each rule with [[rule]]")
    return tables


def _rule(table: dict[str, Any]) -> Rule:
    kind = _kind(table)
    split = table.get("split", [])
    split = split if isinstance(split, list) else [split]
    for key, value in table.items():
        if not all(
            isinstance(part, str) and part for part in (split if key == "split" else [value])
        ):
            raise InputError(f"{key} is {value!r}; give it some text, in quotes")
    if table.get("field", "url") == "url":
        raise InputError('the rule needs a field, other than url; add one, as in field = "title"')
    if kind == "left" and "right" not in table:
        raise InputError("left has no right; add the text that ends a value")
    cut = Cut(table.get("after", ""), table.get("before", ""), tuple(split))
    settings = {key: table[key] for key in _KEYS[kind] & table.keys()}
    rule = Delimiters(**settings, cut=cut) if kind == "left" else Selector(**settings, cut=cut)
    # A dry run reports a bad selector now, with its line.
    rule.values(Document(pages.Page("", "", "<p>")))
    return rule


def _kind(table: dict[str, Any]) -> str:
    kinds = _KEYS.keys() & table.keys()
    if len(kinds) != 1:
        raise InputError("the rule is of no one kind; give it css, or xpath, or left and right")
    (kind,) = kinds
    known = _KEYS[kind] | _COMMON_KEYS
    if unknown := table.keys() - known:
        raise InputError(f"unknown key {min(unknown)!r}; use {', '.join(sorted(known))}")
    return kind
