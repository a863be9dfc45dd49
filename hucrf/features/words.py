"""What can be read off a single word. Each runs once for a distinct word, not for each token."""

from __future__ import annotations

import functools
import unicodedata
from collections.abc import Mapping, Sequence

import regex

_ASCII_SHAPES = {
    code: "X" if chr(code).isupper() else "x" if chr(code).islower() else "d"
    for code in range(128)
    if chr(code).isalnum()
}
_SCRIPTS = (("H", r"\p{Han}"), ("h", r"\p{Hiragana}"), ("k", r"\p{Katakana}"))
_CLASSES = (*_SCRIPTS, ("X", r"[\p{Lu}\p{Lt}]"), ("x", r"\p{Ll}"), ("d", r"\p{N}"), ("a", r"\p{L}"))
_CLASS = regex.compile("|".join(f"(?P<{name}>{pattern})" for name, pattern in _CLASSES))
# Digits keep their number up to four, which tells a year from an age.
_REPEATS = regex.compile(r"(?<=([^d\n]))\1+|(?<=dddd)d+|\p{M}+")


def attribute(
    name: str, written: Sequence[str], lowered: list[str], clusters: Mapping[str, str]
) -> list[str]:
    """Each word's `word`, `shape` or `script`, or a `prefix`, `suffix` or `cluster` of a size."""
    kind, size = _kind_and_size(name)
    if kind == "prefix":
        return [word[:size] for word in lowered]
    if kind == "suffix":
        return [word[-size:] for word in lowered]
    if kind == "cluster":
        return [clusters.get(word, "")[:size] for word in lowered]
    if kind == "script":
        return [_script(word[:1]) for word in lowered]
    if kind == "shape":
        return shapes(written)
    assert kind == "word", name
    return lowered


def has_several_scripts(words: Sequence[str]) -> bool:
    return len({_script(letter) for letter in {word[:1] for word in words}} - {""}) > 1


@functools.lru_cache(4096)
def _script(letter: str) -> str:
    """Such as LATIN or CYRILLIC. Among Russian words, one in Latin letters is likely a brand."""
    return unicodedata.name(letter, " ").split(" ")[0] if letter.isalpha() else ""


@functools.cache
def _kind_and_size(name: str) -> tuple[str, int]:
    kind = name.rstrip("0123456789")
    return kind, int(name[len(kind) :] or 0)


def shapes(words: Sequence[str]) -> list[str]:
    """
    >>> shapes(["McCoy", "1960s", "PG-13", "Élan"])
    ['XxXx', 'ddddx', 'X-dd', 'Xx']
    """
    if not words:
        return []
    outlines = "\n".join(words).translate(_ASCII_SHAPES).split("\n")
    short = {outline: _shorten(outline) for outline in set(outlines)}
    return list(map(short.__getitem__, outlines))


@functools.lru_cache(4096)
def _shorten(outline: str) -> str:
    if not outline.isascii():
        outline = "".join(map(_class_of, unicodedata.normalize("NFC", outline)))
    return _REPEATS.sub("", outline)


def _class_of(character: str) -> str:
    found = None if character.isascii() else _CLASS.match(character)
    return (found and found.lastgroup) or character


def is_punctuation(word: str) -> bool:
    return not word.isalnum() and all(unicodedata.category(c)[0] in "PC" for c in word)
