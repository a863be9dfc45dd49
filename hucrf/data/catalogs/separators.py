"""Whether a column's cells hold several values, and what divides them."""

from __future__ import annotations

import collections
import re

LIST = "[]"  # a list written out as text, as in ['a', 'b'], or PostgreSQL's {a,b}
MARKED_SHARE, _RECURRING_SHARE, _LONGEST_PIECE_WORDS = 0.05, 0.3, 4
_USUAL_SHARE = 0.7
_IS_PATH = re.compile(r"[^<>]*[^\W\d]>[^\W\d][^<]*").fullmatch
_IN_NUMBER = re.compile(r"\d,\d").search


def detect(cells: list[list[str]]) -> str:
    """A bar always divides. A comma may be part of a title, so its pieces must stand on their own.

    >>> detect([["Rock, Pop"], ["Pop"], ["Jazz, Rock"]]), detect([["I, Robot"], ["Up"]])
    (',', '')
    """
    texts = [cell[0] for cell in cells if len(cell) == 1]
    if not texts:
        return ""

    def share(mark: str) -> float:
        return sum(mark in text for text in texts) / len(texts)

    if all(text[0] + text[-1] in ("[]", "{}") for text in texts):
        return LIST
    if any("://" in text for text in texts):
        return ""
    # In a source that has real lists, a comma in a value is part of it.
    if share("|") or len(texts) < len(cells):
        return "|" if share("|") else ""
    if share(";") >= 0.2:
        return ";"
    # Each level of a path of categories is a value.
    paths = list(filter(_IS_PATH, texts))
    is_deep = any(path.count(">") > 1 for path in paths)  # unlike `HDMI>VGA`
    if share(" > ") >= 0.2 or (is_deep and len(paths) >= 0.2 * len(texts)):
        return ">"
    return next(
        (mark for mark in ";," if share(mark) >= MARKED_SHARE and _pieces_recur(texts, mark)), ""
    )


def _pieces_recur(texts: list[str], mark: str) -> bool:
    """True if pieces also turn up alone, or in another place; those of `Smith, John` do not."""
    rows = [[piece.strip() for piece in text.split(mark)] for text in set(texts)]
    places = collections.defaultdict(set)
    for row in rows:
        for place, piece in enumerate(row):
            places[piece].add(min(place, 1) if len(row) > 1 else -1)
    divided = [row for row in rows if len(row) > 1]
    pieces = [piece for row in divided for piece in row]
    if all(piece.isdigit() for piece in pieces):
        return False
    if sum(len(places[piece]) > 1 for piece in pieces) >= _RECURRING_SHARE * len(pieces):
        return True
    # Sorted lists keep their pieces in place. They are written tightly, as `S,M`, or differ in
    # length. Of names and addresses, only the last piece recurs, as `Ltd` does.
    is_tight = not any(f"{mark} " in text or _IN_NUMBER(text) for text in texts)
    commonest = max(collections.Counter(map(len, divided)).values())
    is_ragged = commonest < _USUAL_SHARE * len(divided) and len(divided) > len(rows) / 2
    counts, leading = collections.Counter(pieces), [p for row in divided for p in row[:-1]]
    recurring = sum(counts[p] > 1 for p in leading if p.count(" ") < _LONGEST_PIECE_WORDS)
    return (is_tight or is_ragged) and recurring >= _RECURRING_SHARE * len(leading)
