"""One query a line: `seq.in` with `seq.out`, `word/tag`, and bracketed trees."""

from __future__ import annotations

import re
from pathlib import Path

from hucrf.data import files
from hucrf.data.labelled.sentences import Sentence
from hucrf.data.options import ReadOptions
from hucrf.errors import InputError

_LEAF = re.compile(r"\(([^\s()]+)\s+([^\s()]+)\s*\)")
_SLASHED = re.compile(r"(\S+)/(O|[BIESLU]-[^\s/]+)").fullmatch
_TREE_START = re.compile(r"\s*\(\s*[^\s()]*\s*\(")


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


def looks_slashed(lines: list[str]) -> bool:
    words = [word for line in files.first_filled(lines) for word in line.split()]
    return sum(map(bool, map(_SLASHED, words))) > 0.9 * len(words)


def read_slashed(lines: list[str], name: str) -> list[Sentence]:
    """As in `teal/B-color mug/O`."""
    sentences = []
    for number, line in enumerate(lines, 1):
        found = list(filter(None, map(_SLASHED, words := line.split())))
        if len(found) < len(words):
            raise InputError(f"{name}:{number}: a word has no tag; write each as word/tag")
        if found:
            tokens, tags = ([pair[n] for pair in found] for n in (1, 2))
            sentences.append(Sentence(f"{name}:{number}", tokens, tags))
    return sentences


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
