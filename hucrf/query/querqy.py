"""Querqy's common rules, as the entries of a file of overrides."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from hucrf.errors import InputError

Entry = dict[str, Any]
_INSTRUCTION = re.compile(r"(\w+)\s*(?:\(\s*([\w.-]+)\s*\))?\s*(?::\s*(.*))?").fullmatch
_COMMENT, _ESCAPED = re.compile(r"(?<!\\)#.*"), re.compile(r"\\(.)")
_HAS_WILDCARD = re.compile(r"(?<!\\)\*|\$1").search
_HAS_SYNTAX = re.compile(r"\b(AND|OR|NOT)\b|&&|\|\||[^\W\d]:\S").search
_PROPERTY_NAMES = re.compile(r"""(?:^@?\{?|,)\s*["']?(\w+)["']?\s*:""").findall
_VALUE = r'"(?:[^"\\]|\\.)*"|(?![-+!&|])(?:[^\s"()\[\]{}*?~^\\]|\\.)+'
_NUMBER = r"\*|-?\d+(?:\.\d+)?"
_CLAUSE = re.compile(
    rf"\s*(?P<sign>[+-]?)(?P<field>[\w.]+):\s*(?:"
    rf"(?P<open>[\[{{])(?P<low>{_NUMBER}) TO (?P<high>{_NUMBER})(?P<close>[\]}}])"
    rf"|\((?P<listed>(?:{_VALUE})(?:\s+(?:{_VALUE}))*)\)|(?P<one>{_VALUE}))\s*"
).fullmatch
_ACTIONS = {"FILTER": "filter", "UP": "boost", "DOWN": "bury"}
_OPPOSITES = {"FILTER": "exclude", "UP": "bury", "DOWN": "boost"}


class Line(NamedTuple):
    number: int
    text: str


class Skipped(NamedTuple):
    line: Line
    cause: str


class _Effect(NamedTuple):
    key: str
    value: Any
    weight: float = 0.0


def convert(
    lines: Sequence[str], check: Callable[[Entry], object] = str
) -> tuple[list[tuple[int, Entry]], list[Skipped]]:
    """The entries, each with the line of its input, and the lines that were left out.

    `check` raises `InputError` for an entry that would be faulty.

    >>> convert(["cheap tent =>", "  DELETE: cheap"])
    ([(1, {'phrase': 'cheap tent', 'ignore': ['cheap']})], [])
    """
    skipped: list[Skipped] = []
    by_input: dict[tuple[str, str], tuple[int, list[_Effect]]] = {}
    for head, *instructions in _rules(lines, skipped):
        try:
            kind, text = _input(head.text)
        except InputError as cause:
            skipped.append(Skipped(head, str(cause)))
            skipped += (Skipped(line, "its rule is left out") for line in instructions)
            continue
        _, effects = by_input.setdefault((kind, text.lower()), (head.number, []))
        for line in instructions:
            try:
                own = list(_effects(line.text, text))
                for effect in own:
                    check({kind: text, effect.key: effect.value})
                effects += own
            except InputError as cause:
                skipped.append(Skipped(line, str(cause)))
    entries = [
        (number, {kind: text} | entry)
        for (kind, text), (number, effects) in by_input.items()
        for entry in _entries(effects)
    ]
    return entries, sorted(skipped)


def _entries(effects: list[_Effect]) -> list[Entry]:
    """The heavier boosts come first. Filters must all hold, so each is an entry of its own."""
    merged: Entry = {}
    for key, value, _ in sorted(effects, key=lambda effect: -effect.weight):
        if key != "filter":
            merged.setdefault(key, []).append(value)
    filters = [{key: value} for key, value, _ in effects if key == "filter"]
    return [merged, *filters] if merged else filters


def _rules(lines: Sequence[str], skipped: list[Skipped]) -> list[list[Line]]:
    """Each is its input and then its instructions."""
    rules: list[list[Line]] = []
    is_in_properties = False
    for number, written in enumerate(lines, 1):
        line = Line(number, _COMMENT.sub("", written).strip())
        if is_in_properties or line.text.startswith("@"):
            is_in_properties |= line.text.startswith("@{")
            is_in_properties &= "}@" not in line.text
            if set(_PROPERTY_NAMES(line.text)) - {"_id", "_log"}:
                skipped.append(Skipped(line, "there are no properties, so its rule always holds"))
        elif "=>" in line.text:
            rules.append([line])
        elif line.text and rules:
            rules[-1].append(line)
        elif line.text:
            skipped.append(Skipped(line, "a rule starts with its input and =>"))
    return rules


def _input(line: str) -> tuple[str, str]:
    text, _, rest = map(str.strip, line.partition("=>"))
    if rest:
        raise InputError("nothing may follow => on its line")
    starts, ends = text.startswith('"'), text.endswith('"') and not text.endswith('\\"')
    if starts != ends:
        raise InputError("a phrase cannot be tied to one end of the query")
    return ("query", _plain(text[1:-1])) if starts else ("phrase", _plain(text))


def _effects(text: str, phrase: str) -> Iterator[_Effect]:
    if not (found := _INSTRUCTION(text)):
        raise InputError("it is no instruction")
    kind, value, weight = found[1].upper(), (found[3] or "").strip(), 0.0
    with contextlib.suppress(ValueError):
        weight = float(found[2] or 1)
    if kind not in ("DELETE", "SYNONYM", *_ACTIONS):
        raise InputError(f"overrides have nothing like {kind}")
    if not weight > 0:
        raise InputError("its weight is not above 0")
    if kind == "DELETE":
        yield _Effect("ignore", _plain(value) if value else phrase)
    elif kind == "SYNONYM":
        yield _Effect("synonyms", _plain(value))
    else:
        parts = [_raw(value[1:].strip())] if value.startswith("*") else _terms(value)
        if len(parts) > 1 and kind != "FILTER":
            raise InputError("a boost cannot both have and lack words")
        for is_negated, selection in parts:
            yield _Effect((_OPPOSITES if is_negated else _ACTIONS)[kind], selection, weight)


def _terms(text: str) -> list[tuple[bool, Entry]]:
    """What a product must have, and what it must lack."""
    if clause := _clause(text):
        return [clause]
    words = _plain(text.replace('"', " ")).split()
    wanted = " ".join(word.lstrip("+") for word in words if not word.startswith("-"))
    unwanted = [word[1:] for word in words if word.startswith("-")]
    parts = [(False, wanted), (True, unwanted)]
    return [(is_negated, {"keywords": own}) for is_negated, own in parts if own]


def _raw(text: str) -> tuple[bool, Entry]:
    """A query in the engine's own language: Lucene's syntax, or the JSON of Elasticsearch."""
    if clause := _clause(text):
        return clause
    with contextlib.suppress(ValueError, AttributeError, TypeError, RecursionError):
        ((kind, inner),) = json.loads(text).items()
        ((field, wanted),) = inner.items()
        if kind in ("term", "terms", "match", "match_phrase", "range"):
            if kind != "range" and isinstance(wanted, dict):
                (wanted,) = wanted.values()
            return False, {field.removesuffix(".keyword"): wanted}
    raise InputError("of raw queries, only the values or the range of one field can be read")


def _clause(text: str) -> tuple[bool, Entry] | None:
    if not (found := _CLAUSE(text)):
        return None
    wanted: Any
    if found["open"]:
        sides = "gte" if found["open"] == "[" else "gt", "lte" if found["close"] == "]" else "lt"
        bounds = zip(sides, found.group("low", "high"), strict=True)
        wanted = {side: float(at) for side, at in bounds if at != "*"}
    else:
        values = re.findall(_VALUE, found["listed"] or found["one"])
        if {"AND", "NOT"} & set(values):
            return None
        wanted = [_ESCAPED.sub(r"\1", value.strip('"')) for value in values if value != "OR"]
    field = found["field"].removesuffix(".keyword")
    return (found["sign"] == "-", {field: wanted}) if wanted else None


def _plain(text: str) -> str:
    if _HAS_WILDCARD(text):
        raise InputError("overrides have no wildcards")
    if _HAS_SYNTAX(text):
        raise InputError("plain words cannot be mixed with fields or operators")
    if not any(map(str.isalnum, text)):
        raise InputError("it has no words")
    return " ".join(_ESCAPED.sub(r"\1", text).replace(", ", " ").split())
