"""What the offsets of character spans count. Tools differ, and files do not say."""

from __future__ import annotations

import bisect
import functools
import itertools
import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

from hucrf.data.tokenizer import space_apart
from hucrf.errors import InputError

log = logging.getLogger(__name__)

_FEWEST_SPANS, _MOSTLY_CUT, _NEARLY_ALL = 3, 0.2, 0.95
_UNITS = {"utf-16": ("utf-16-le", 2), "utf-8": ("utf-8", 1)}
_CAUSES = {"inclusive": "include the last character", "utf-8": "count the bytes of UTF-8"}


class Stretch(NamedTuple):
    origin: str
    text: str
    start: int
    end: int


def whole(offset: Any) -> Any:
    """An offset written as `4.0` or `"4"` as an integer. Anything else stays as it is."""
    if isinstance(offset, str):
        return int(offset) if offset.isdecimal() and len(offset) < 10 else offset
    return int(offset) if isinstance(offset, float) and offset.is_integer() else offset


def convert(text: str, start: int, end: int, counting: str) -> tuple[int, int]:
    """Half-open offsets in code points. Those that lie outside the text stay outside it."""
    if counting == "inclusive":
        return start, end + 1
    if counting not in _UNITS or text.isascii() or start < 0:
        return start, end
    edges = _edges(text, counting)
    return bisect.bisect_left(edges, start), bisect.bisect_left(edges, end)


@functools.lru_cache(4)
def _edges(text: str, counting: str) -> list[int]:
    """The offset of each character, and of the end, in those units."""
    codec, size = _UNITS[counting]
    return [0, *itertools.accumulate(len(c.encode(codec, "replace")) // size for c in text)]


def choose(stretches: Sequence[Stretch], usual: str | None) -> str:
    """The counting under which spans hold whole words. `usual` settles a tie, if it is known."""
    fitting = [_fits(stretch, "code-points") for stretch in stretches]
    # A browser counts an emoji twice.
    differing = [
        (stretch, _fits(stretch, "utf-16") - fits)
        for stretch, fits in zip(stretches, fitting, strict=True)
        if convert(*stretch[1:], "utf-16") != stretch[2:]
    ]
    votes = sum(vote for _, vote in differing)
    if votes > 0 or (differing and not votes and usual == "utf-16"):
        log.info("%s: the offsets count UTF-16 units, as browsers do", differing[0][0].origin)
        return "utf-16"
    if differing and not votes and usual is None:
        log.warning(
            "%s: an emoji is counted as one character; if it counts as two here, pass --offsets "
            "utf-16",
            differing[0][0].origin,
        )
    if len(stretches) >= _FEWEST_SPANS and sum(fitting) <= _MOSTLY_CUT * len(fitting):
        _refuse_if_shifted(stretches, stretches[fitting.index(False)])
    return "code-points"


def _refuse_if_shifted(stretches: Sequence[Stretch], cut: Stretch) -> None:
    """In some languages spans do cut words, but then no other counting mends them all."""
    for counting, cause in _CAUSES.items():
        if sum(_fits(stretch, counting) for stretch in stretches) >= _NEARLY_ALL * len(stretches):
            raise InputError(
                f"{cut.origin}: most spans cut words, as {cut.text[cut.start : cut.end]!r} does, "
                f"so the offsets seem to {cause}; pass --offsets {counting}, or --offsets "
                "code-points if they are right"
            )


def _fits(stretch: Stretch, counting: str) -> bool:
    text = stretch.text
    start, end = convert(*stretch[1:], counting)
    if not 0 <= start < end <= len(text) or text[start].isspace() or text[end - 1].isspace():
        return False
    pairs = (text[max(edge - 1, 0) : edge + 1] for edge in (start, end))
    return not any(len(pair) == 2 and space_apart(pair).isalnum() for pair in pairs)
