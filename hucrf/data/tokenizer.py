"""A tokenizer that splits raw text as the labelled records were split.

Stored pickles look for `Tokenizer` in this module.
"""

from __future__ import annotations

import collections
import dataclasses
from collections.abc import Callable, Iterable, Sequence

import regex

from hucrf.data.records import Record
from hucrf.text.tokenizer import JOINERS, UNSPACED_CHARACTER, Tokenizer, plain_marks

_IS_CLITIC = regex.compile(r"['’]\p{L}{1,2}|n['’]t", regex.IGNORECASE).fullmatch
_GLUED_TOKENS = 4


def fit_tokenizer(
    records: Sequence[Record], given_words: bool = True, normalizes: bool = True
) -> Tokenizer:
    """Without `given_words`, the words of unspaced scripts are cut into characters."""
    plain = plain_marks if normalizes else str
    given: collections.Counter[str] = collections.Counter()
    for token, count in collections.Counter(t for r in records for t in r.tokens or ()).items():
        given[plain(token)] += count
    cut_joiners, endings = _cuts((r for r in records if r.tokens is None), plain)
    # A clitic that is a token of its own in the data must become one in raw text too.
    suffixes = endings | set(filter(_IS_CLITIC, given))
    suffixes = set(map(str.lower, suffixes)) if normalizes else suffixes
    joiners = "".join(mark for mark in JOINERS if mark not in cut_joiners)
    longest_first = tuple(sorted(suffixes, key=lambda s: (-len(s), s)))
    fitted = Tokenizer(joiners, suffixes=longest_first, normalizes=normalizes)
    segmented = given_words and _are_words(given)
    fitted = fitted.keeping(given, segmented or any(record.plain for record in records))
    return dataclasses.replace(fitted, glued=_glued_marks(fitted, given), segmented=segmented)


def _are_words(tokens: collections.Counter[str]) -> bool:
    """Whether given tokens of unspaced scripts are words, and not single characters."""
    sizes = [(len(UNSPACED_CHARACTER.findall(t)), n) for t, n in tokens.items() if not t.isascii()]
    return 10 * sum(n for size, n in sizes if size > 1) > sum(n for size, n in sizes if size)


def _glued_marks(tokenizer: Tokenizer, counts: collections.Counter[str]) -> str:
    """Marks that the rules would split off several tokens, and that seldom stand alone."""
    pieces = (set(tokenizer.pattern.findall(token)) for token in tokenizer.kept)
    holders = collections.Counter(
        p for found in pieces for p in found if len(p) == 1 and not p.isalnum()
    )
    return "".join(
        sorted(mark for mark, n in holders.items() if n >= max(_GLUED_TOKENS, counts[mark]))
    )


def _cuts(records: Iterable[Record], plain: Callable[[str], str]) -> tuple[set[str], set[str]]:
    """The joiners that spans cut at, and the word endings that they usually leave out."""
    default = Tokenizer().pattern
    joiners: set[str] = set()
    left_out: collections.Counter[str] = collections.Counter()
    records = list(records)
    for record in records:
        text = plain(record.text)
        for span in record.spans:
            if span.start > 1 and text[span.start - 2].isalnum():
                joiners.add(text[span.start - 1])
            if span.text[-1:].isalnum() and text[span.end : span.end + 1].strip():
                word = default.match(text, span.end - 1)
                rest = word[0][1:] if word else ""
                if _IS_CLITIC(rest) or rest[:1].isalpha():
                    left_out[rest] += 1
                elif rest:
                    joiners.add(rest[0])
    words = [w for record in records for w in plain(record.text).split()] if left_out else []
    return joiners, {
        ending
        for ending, count in left_out.most_common(200)
        if _IS_CLITIC(ending) or (count > 1 and 4 * count > sum(w.endswith(ending) for w in words))
    }
