"""One query a line: `seq.in` with `seq.out`, bracketed trees, and `[text](label)`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from hucrf.data import files
from hucrf.data.labelled.sentences import Sentence
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record, Span
from hucrf.errors import InputError

_LEAF = re.compile(r"\(([^\s()]+)\s+([^\s()]+)\s*\)")
_TREE_START = re.compile(r"\s*\(\s*[^\s()]*\s*\(")
_MARKED = re.compile(r"\[([^\[\]]+)\]\(([^():]{1,100})(?::[^()]{0,300})?\)")
_WITH_JSON = re.compile(r'\]\{[^{}]{0,300}?"entity"\s*:\s*"([^"]+)"[^{}]{0,300}\}')
_BROKEN = re.compile(r"\][({]|\]\[\{|^text: \|$")
_RASA_SECTION = re.compile(r"\s*(?:- |## )(intent|synonym|regex|lookup):")


def read_seq(folder: Path, options: ReadOptions) -> list[Sentence]:
    words, tags = folder / "seq.in", folder / "seq.out"
    if not (words.is_file() and tags.is_file()):
        raise InputError(
            f"{folder}: found no seq.in and seq.out here; name a labelled file instead"
        )
    texts, labels = (_trimmed(files.read_lines(path, options.encoding)) for path in (words, tags))
    if len(texts) != len(labels):
        raise InputError(f"{words} has {len(texts)} lines but {tags} has {len(labels)}; align them")
    pairs = enumerate(zip(texts, labels, strict=True), 1)
    return [
        Sentence(f"{words}:{number}", text.split(), label.split())
        for number, (text, label) in pairs
        if text.strip() or label.strip()
    ]


def _trimmed(lines: list[str]) -> list[str]:
    while lines and not lines[-1].strip():
        lines.pop()
    return lines


def looks_like_trees(first_line: str) -> bool:
    return _TREE_START.match(first_line) is not None


def read_trees(lines: list[str], name: str) -> list[Sentence]:
    """The leaves of Penn-style trees, which may span lines."""
    sentences: list[Sentence] = []
    depth = 0
    for number, line in enumerate(lines, 1):
        if depth == 0 and line.strip():
            sentences.append(Sentence(f"{name}:{number}", [], []))
        for tag, word in _LEAF.findall(line):
            if tag != "-NONE-":
                sentences[-1].tokens.append(word)
                sentences[-1].tags.append(tag)
        depth += line.count("(") - line.count(")")
        if depth < 0 or (depth == 0 and line.strip() and not sentences[-1].tokens):
            raise InputError(
                f"{name}:{number}: not a tree with (TAG word) leaves; mend the brackets"
            )
    if depth:
        raise InputError(f"{sentences[-1].origin}: this tree is never closed; mend the brackets")
    return sentences


def looks_inline(lines: list[str]) -> bool:
    spans = (
        _MARKED.search(line) or _WITH_JSON.search(line)
        for line in lines[:200]
        if "\t" not in line.strip()
    )
    return any(spans) or any(map(_RASA_SECTION.match, lines[:200]))


def _examples(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Every line; or in a Rasa file, the examples of its intents."""
    structured, wanted = any(map(_RASA_SECTION.match, lines)), False
    for number, line in enumerate(lines, 1):
        if section := _RASA_SECTION.match(line):
            wanted = section[1] == "intent"
        elif not structured or (wanted and line.lstrip().startswith(("- ", "* "))):
            yield number, re.sub(r"^[-*] ", "", line.strip())
        elif re.match(r"\w+:", line):
            wanted = False


def read_inline(lines: list[str], name: str) -> list[Record]:
    records = []
    for number, written in _examples(lines):
        line = _WITH_JSON.sub(r"](\1)", written)
        if not line or line.startswith("## "):
            continue
        if _BROKEN.search(_MARKED.sub("", line)):
            raise InputError(
                f"{name}:{number}: a span is not closed, or not written as [text](label)"
            )
        parts = _MARKED.split(line)
        text, spans = parts[0], []
        for value, label, after in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
            start = len(text) + len(value) - len(value.lstrip())
            if value.strip():
                spans.append(Span(start, start + len(value.strip()), label.strip(), value.strip()))
            text += value + after
        records.append(Record(text, spans, origin=f"{name}:{number}"))
    return records
