"""Text to tokens, with offsets into the text as it was given."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import regex

from hucrf.text.tokens import Tokens, cut_at, replace_with_pieces, split_at_spaces, where_not

JOINERS = "-‐‑'’.&/_"
# Scripts written without spaces. Each character is a token, so a span may start anywhere.
UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}ー\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"
_LETTERS = rf"(?:(?![{UNSPACED}])[\p{{L}}\p{{N}}][\p{{M}}\u00ad\u200c\u200d]*)+"
UNSPACED_CHARACTER = regex.compile(rf"(?=[{UNSPACED}])\X")
_IS_CUT = regex.compile(rf"[{UNSPACED}]\p{{M}}*\s+\S|\S\s+[{UNSPACED}]").search
# What keyboards and word processors put in place of a plain mark. One character stands for one.
_LOOK_ALIKES = {"'": "’‘‛`´ʼ′＇", '"': "”“„‟″＂", "-": "‐‑‒–−﹣－", "/": "／⁄", "&": "＆"}
_PLAIN_MARKS = {ord(mark): plain for plain, marks in _LOOK_ALIKES.items() for mark in marks}
_INCHES = regex.compile(r"(?<=\d)''")
_LONGEST_KEPT, _LONGEST_WORD = 8, 20  # pieces
_TEXTS_AT_ONCE = 100_000  # splitting takes several times the memory of its result


@dataclasses.dataclass(frozen=True)
class Tokenizer:
    """Splits at white space, around punctuation, and between the characters of unspaced scripts.

    `hucrf.data.tokenizer` adapts the rules to labelled data.

    >>> Tokenizer().split(["sci-fi, 买42码!"]).strings(0)
    ['sci-fi', ',', '买', '42', '码', '!']

    Attributes:
        joiners: Marks that stay inside a word when letters or digits stand on both sides.
        glued: Marks that stay on a word wherever they stand, as in data split only at spaces.
        kept: Tokens that stay whole although the rules would split them, such as `st.`.
        suffixes: Endings that are split off, such as `'s`.
        segmented: Whether the data came with its unspaced scripts cut into words. Text that has
            such spaces is then taken as cut, and other text is cut into the `kept` words.
        normalizes: Whether look-alike marks are read as the plain ones, such as `”` as `"`, and
            suffixes match in any case. A token is then as long as its text, but may differ from it.
    """

    joiners: str = JOINERS
    kept: frozenset[str] = frozenset()
    suffixes: tuple[str, ...] = ()
    glued: str = ""
    segmented: bool = False
    normalizes: bool = False

    def keeping(self, tokens: Iterable[str], unspaced_too: bool = False) -> Tokenizer:
        """A tokenizer that leaves these tokens whole."""
        parts = {part for token in tokens for part in token.split()}
        parts = set(map(plain_marks, parts)) if self.normalizes else parts
        whole = {
            part
            for part in parts
            if len(self.pieces(part)) > 1 and (unspaced_too or not UNSPACED_CHARACTER.search(part))
        }
        return dataclasses.replace(self, kept=self.kept | whole)

    def split(self, texts: Sequence[str]) -> Tokens:
        if len(texts) > _TEXTS_AT_ONCE:
            starts = range(0, len(texts), _TEXTS_AT_ONCE)
            return Tokens.joined([self.split(texts[n : n + _TEXTS_AT_ONCE]) for n in starts])
        chunks = split_at_spaces(texts)
        words = chunks.words
        doubtful = where_not(str.isalnum, words) + where_not(str.isascii, words)
        if self.suffixes:
            cased = map(str.lower, words) if self.normalizes else words
            doubtful += [n for n, word in enumerate(cased) if word.endswith(self.suffixes)]
        pieces = {n: found for n in set(doubtful) if (found := self.pieces(words[n])) != [words[n]]}
        tokens = replace_with_pieces(chunks, pieces) if pieces else chunks
        return self._cut_into_words(texts, tokens) if self.segmented else tokens

    def split_one(self, text: str) -> Tokens:
        """As `split` for one short text, without the cost of its arrays. `words` may repeat."""
        words, *places = self.pieces_of(text)
        starts, ends = np.array(places, np.int64)
        tokens = Tokens(words, np.arange(len(words)), starts, ends, np.array([0, len(words)]))
        return self._cut_into_words([text], tokens) if self.segmented else tokens

    def pieces_of(self, text: str) -> tuple[list[str], list[int], list[int]]:
        """The `pieces` of a text, with their starts and their ends."""
        words, starts, ends, end = [], [], [], 0
        is_simple = text.isascii() and not any(map(text.lower().__contains__, self._endings))
        for chunk in text.split():
            end = text.find(chunk, end)
            for word in (chunk,) if is_simple and chunk.isalnum() else self.pieces(chunk):
                words.append(word)
                starts.append(end)
                ends.append(end := end + len(word))
        return words, starts, ends

    @functools.cached_property
    def _endings(self) -> list[str]:
        return [suffix.lower() for suffix in self.suffixes if suffix.isalnum()]

    def _cut_into_words(self, texts: Sequence[str], tokens: Tokens) -> Tokens:
        """Cut the texts that nobody has cut yet, by the longest known words."""
        cuts = {}
        for number in (n for n, t in enumerate(texts) if not (t.isascii() or _IS_CUT(t))):
            for token in range(tokens.bounds[number], tokens.bounds[number + 1]):
                word = tokens.words[tokens.ids[token]]
                if UNSPACED_CHARACTER.search(word) and not self._is_kept(word):
                    pieces = self._rejoin(self.pattern.findall(word), _LONGEST_WORD)
                    ends = itertools.accumulate(map(len, pieces[:-1]), initial=tokens.starts[token])
                    cuts[token] = list(ends)[1:]
        return cut_at(tokens, cuts) if cuts else tokens

    def to_json(self) -> dict[str, Any]:
        return {**dataclasses.asdict(self), "kept": sorted(self.kept)}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Tokenizer:
        collected: dict[str, Any] = {
            "kept": frozenset(fields["kept"]),
            "suffixes": tuple(fields["suffixes"]),
        }
        return cls(**fields | collected)

    @functools.cached_property
    def pattern(self) -> regex.Pattern[str]:
        """One token, before `kept` and `suffixes` have their say."""
        joiner = "|".join([*map(regex.escape, self.joiners), r"(?<=\d)[,:](?=\d)"])
        letters = f"(?:{_LETTERS}|[{regex.escape(self.glued)}])++" if self.glued else _LETTERS
        return regex.compile(rf"{letters}(?:(?:{joiner}){letters})*|\X")

    def pieces(self, chunk: str) -> list[str]:
        """The tokens of text that holds no space."""
        if self.normalizes and not (chunk.isascii() and chunk.isalnum()):
            chunk = plain_marks(chunk)
        if self._is_kept(chunk) or (self.segmented and UNSPACED_CHARACTER.search(chunk)):
            return [chunk]
        pieces = [chunk] if chunk.isalnum() and chunk.isascii() else self.pattern.findall(chunk)
        if self.kept and len(pieces) > 2:
            pieces = self._rejoin(pieces)
        return [part for piece in pieces for part in self._split_suffix(piece)]

    def _is_kept(self, word: str) -> bool:
        return word in self.kept or word.lower() in self.kept

    def _rejoin(self, pieces: list[str], longest: int = _LONGEST_KEPT) -> list[str]:
        """Restore kept tokens inside a longer chunk, as `st.` in `(st.,`."""
        joined, start = [], 0
        while start < len(pieces):
            stops = range(min(len(pieces), start + longest), start + 1, -1)
            stop = next((s for s in stops if self._is_kept("".join(pieces[start:s]))), start + 1)
            joined.append("".join(pieces[start:stop]))
            start = stop
        return joined

    def _split_suffix(self, word: str) -> list[str]:
        cased = word.lower() if self.normalizes else word
        if cased.endswith(self.suffixes) and not self._is_kept(word):
            size = len(next(filter(cased.endswith, self.suffixes)))
            return [part for part in (word[:-size], word[-size:]) if part]
        return [word]


def plain_marks(text: str) -> str:
    """
    >>> plain_marks("norda’s 55” qh–20")
    'norda\\'s 55" qh-20'
    """
    if not text.isascii() or "`" in text:
        text = text.translate(_PLAIN_MARKS)
    return _INCHES.sub('""', text) if "''" in text else text


def space_apart(text: str) -> str:
    """Put spaces around the characters of unspaced scripts, as between their tokens."""
    return text if text.isascii() else UNSPACED_CHARACTER.sub(r" \g<0> ", text)
