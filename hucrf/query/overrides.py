"""A shop's overrides, as its file states them. `rulebook` applies them to a catalog."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import logging
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import regex

from hucrf.data import files, nesting, yaml_lists
from hucrf.data.yaml_files import Text
from hucrf.data.yaml_lists import fault
from hucrf.query.results import SIGNS
from hucrf.text import folding
from hucrf.text.tokenizer import UNSPACED

log = logging.getLogger(__name__)

NAME = "overrides.yaml"
IDS, KEYWORDS = Text(), "keywords"  # in place of a field
# What a rule can do to products. In a list of the last two, the earlier come first.
ACTIONS = ("filter", "exclude", "bury", "boost", "pin")
_KEYS = ("phrase", "query", "means", "plain_text", "correct", "ignore", "synonyms", *ACTIONS)
MAX_WORDS, MAX_ITEMS, MAX_VALUES = 20, 50, 1000
_WORD = regex.compile(
    rf"\d+(?:[.,/]\d+)+|[{UNSPACED}]\p{{M}}*"
    rf"|(?:[[\p{{L}}\p{{M}}\p{{N}}]--[{UNSPACED}]]['’]?)+(?:[+#]+(?!\w))?",
    regex.VERSION1,
)


class Wanted(NamedTuple):
    """A test of one field, by its values or else by its bounds."""

    field: Text
    values: tuple[Text, ...]
    bounds: dict[str, float]


Selection = tuple[Wanted, ...]  # the products that pass all of these


class Rule(NamedTuple):
    """
    Attributes:
        line: Where it starts in the file.
        phrases: The words of each text that it applies to.
        is_whole: Whether such a text must be the whole query.
        means: What the phrase stands for.
        plain_text: Whether the phrase is only words to search for.
        correct: Whether its words may be taken for typos.
        ignored: Those of its words that are dropped.
        synonyms: Other texts that a product may have in its place.
        is_replaced: Whether only those are searched for, and not the phrase.
        actions: The products for each of the `ACTIONS` that it has.
    """

    line: int
    phrases: tuple[tuple[str, ...], ...]
    is_whole: bool
    means: Selection
    plain_text: bool
    correct: bool
    ignored: frozenset[str]
    synonyms: tuple[str, ...]
    actions: dict[str, list[Selection]]
    is_replaced: bool = False


class Token(NamedTuple):
    start: int
    end: int
    word: str


def tokens(text: str) -> list[Token]:
    """Words as rules compare them, with no case or accents.

    >>> [token.word for token in tokens("Men's C++ café-bar, 2.5 l")]
    ['mens', 'c++', 'cafe', 'bar', '2.5', 'l']
    """
    found = list(_WORD.finditer(text))
    folded = folding.fold_all([word[0] for word in found])
    return [
        Token(word.start(), word.end(), own.replace(" ", ".") + _last_signs(word[0]))
        for word, own in zip(found, folded, strict=True)
    ]


def _last_signs(word: str) -> str:
    """The `++` of `C++`, which folding drops."""
    return word.removeprefix(word.rstrip("+#"))


@dataclasses.dataclass(frozen=True)
class Overrides:
    """A file's text and its rules. Only the text is ever stored."""

    name: str
    text: str
    rules: tuple[Rule, ...]
    path: Path | None = None

    @classmethod
    def read(cls, path: files.PathLike) -> Overrides:
        found = cls.of(files.name_of(path), yaml_lists.read(path))
        return dataclasses.replace(found, path=Path(path).resolve())

    @classmethod
    def in_folder(cls, folder: Path) -> Overrides | None:
        return cls.read(folder / NAME) if (folder / NAME).exists() else None

    @classmethod
    def of(cls, name: str, text: str) -> Overrides:
        entries = yaml_lists.entries(text, name, _KEYS, "phrase: dark blue")
        rules = tuple(map(_rule, entries))
        readers: dict[tuple[tuple[str, ...], bool], int] = {}
        for entry, rule in zip(entries, rules, strict=True):
            for phrase in rule.phrases if rule.means or rule.plain_text else ():
                if (first := readers.setdefault((phrase, rule.is_whole), rule.line)) != rule.line:
                    cause = f"line {first} already says how to read {' '.join(phrase)!r}; keep one"
                    raise fault(next(iter(entry)), cause)
        return cls(name, text, rules)

    def save(self, folder: Path) -> None:
        """The folder's own file may have been edited by hand, so it is never lost."""
        path = folder / NAME
        if path.exists():
            # The file that these came from may be newer than they are.
            if path.resolve() == self.path or path.read_bytes() == self.text.encode():
                return
            names = (path.with_suffix(f".{number}.yaml") for number in itertools.count(1))
            backup = next(name for name in names if not name.exists())
            backup.write_bytes(path.read_bytes())
            log.info("the overrides that %s had before are now in %s", folder, backup.name)
        with files.open_output(path) as stream:
            stream.write(self.text)

    def __reduce__(self) -> tuple[Any, tuple[str, str]]:
        return Overrides.of, (self.name, self.text)


def _rule(entry: yaml_lists.Entry) -> Rule:
    first, keys = next(iter(entry)), set[str](entry)
    if ("phrase" in keys) == ("query" in keys):
        raise fault(first, "a rule needs either `phrase:` or `query:`, and one dash before it")
    if len(keys) == 1:
        raise fault(first, f"this rule does nothing; add one of {', '.join(_KEYS[2:])}")

    read = functools.partial(yaml_lists.part, entry)
    phrases = read("query", _phrases, ()) or read("phrase", _phrases, ())
    words = frozenset(word for phrase in phrases for word in phrase)
    rule = Rule(
        line=first.line,
        phrases=phrases,
        is_whole="query" in keys,
        means=read("means", selection, ()),
        plain_text=read("plain_text", yaml_lists.flag, False),
        correct=read("correct", yaml_lists.flag, True),
        ignored=read("ignore", lambda key, value: _ignored(key, value, words), frozenset()),
        synonyms=tuple(" ".join(phrase) for phrase in read("synonyms", _phrases, ())),
        actions={name: read(name, _selections, []) for name in ACTIONS if name in keys},
    )
    if rule.means and (rule.plain_text or rule.ignored or rule.synonyms):
        raise fault(first, "`means` cannot go with plain_text, ignore or synonyms; keep one")
    if keyword := next((w for w in rule.means if w.field == KEYWORDS), None):
        raise fault(keyword.values[0], "`means` takes fields; for other words, use `synonyms`")
    if rule.synonyms and rule.ignored == words:
        return rule._replace(ignored=frozenset(), plain_text=True, is_replaced=True)
    return rule


def _phrases(key: Text, value: Any) -> tuple[tuple[str, ...], ...]:
    found = []
    for text in yaml_lists.texts(key, value):
        if not 0 < len(words := tokens(text)) <= MAX_WORDS:
            raise fault(text, f"{key} needs from 1 to {MAX_WORDS} words, not {text[:40]!r}")
        if ", " in text:
            raise fault(
                text, f"put a list in brackets, as in {key}: [{text[:40]}], or drop the comma"
            )
        found.append(tuple(token.word for token in words))
    if key == "synonyms" and len(found) > MAX_WORDS:
        raise fault(key, f"a rule takes at most {MAX_WORDS} synonyms")
    return tuple(found)


def _ignored(key: Text, value: Any, words: frozenset[str]) -> frozenset[str]:
    if (is_all := yaml_lists.as_flag(value)) is not None:
        return words if is_all else frozenset()
    listed = frozenset(word for phrase in _phrases(key, value) for word in phrase)
    if listed - words:
        raise fault(key, "ignore takes true, or a list of some of the phrase's own words")
    return listed


def _selections(key: Text, value: Any) -> list[Selection]:
    """Where their order does not matter, ids make one selection. All of a filter's must hold."""
    if key == "filter":
        return [(wanted,) for wanted in selection(key, value)]
    listed = nesting.as_list(value)
    found: list[Selection] = []
    if key not in ("pin", "boost") and (ids := [i for i in listed if isinstance(i, Text)]):
        found.append((_wanted(key, ids)._replace(field=IDS),))
        listed = [item for item in listed if not isinstance(item, Text)]
    found += [
        (_wanted(key, item)._replace(field=IDS),)
        if isinstance(item, Text)
        else selection(key, item)
        for item in listed
    ]
    if not 0 < len(found) <= MAX_ITEMS:
        raise fault(key, f"{key} takes from 1 to {MAX_ITEMS} items")
    return found


def selection(key: Text, value: Any) -> Selection:
    if not (value and isinstance(value, dict) and all(value)):
        raise fault(key, f"{key} takes fields with their values, as in {{color: Red}}")
    return tuple(_wanted(field, wanted) for field, wanted in value.items())


def _wanted(field: Text, value: Any) -> Wanted:
    if isinstance(value, dict) and value and field != KEYWORDS:
        return Wanted(field, (), dict(_bounds(field, value)))
    values, most = yaml_lists.texts(field, value), MAX_WORDS if field == KEYWORDS else MAX_VALUES
    if len(values) > most:
        raise fault(field, f"{field} takes at most {most:,} values")
    if field == KEYWORDS:
        _phrases(field, value)
    return Wanted(field, values, {})


def _bounds(field: Text, bounds: dict[Text, Any]) -> Iterator[tuple[str, float]]:
    for side, text in bounds.items():
        try:
            number = float(text)
        except (TypeError, ValueError):
            number = math.nan
        if side not in SIGNS or not math.isfinite(number):
            cause = f"a range has {', '.join(SIGNS)} with plain numbers, as in {{lt: 49.5}}"
            raise fault(field, cause)
        yield str(side), int(number) if number.is_integer() else number
