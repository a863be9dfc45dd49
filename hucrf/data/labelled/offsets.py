"""What the offsets of character spans count. Tools differ, and files do not say."""

from __future__ import annotations

import bisect
import functools
import itertools
import logging
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from hucrf.errors import InputError
from hucrf.text.tokenizer import space_apart

log = logging.getLogger(__name__)

_FEWEST_SPANS, _MOSTLY_CUT, _NEARLY_ALL = 3, 0.2, 0.95
_UNITS = {"utf-16": ("utf-16-le", 2), "utf-8": ("utf-8", 1)}
# Some systems store an accent apart from its letter, and may rewrite text after it was labelled.
_FORMS = {"NFC": "an accent and its letter as one character", "NFD": "accents as characters"}
_UNPADDED = "unpadded"  # a spreadsheet may pad the text
_REWRITINGS = _FORMS | {_UNPADDED: "from the first word"}
_CAUSES = {"inclusive": "include the last character", "utf-8": "count the bytes of UTF-8"}
_HAS_EMOJI = re.compile("[\U00010000-\U0010ffff]").search


class GivenSpan(NamedTuple):
    origin: str
    text: str
    start: int
    end: int

    def place(self, counting: str) -> tuple[int, int]:
        return convert(self.text, self.start, self.end, counting)


def whole(offset: Any) -> Any:
    """An offset written as `4.0` or `"4"` as an integer. Anything else stays as it is."""
    if isinstance(offset, str):
        return int(offset) if offset.isdecimal() and len(offset) < 10 else offset
    return int(offset) if isinstance(offset, float) and offset.is_integer() else offset


def convert(text: str, start: int, end: int, counting: str) -> tuple[int, int]:
    """Half-open offsets in code points. Those that lie outside the text stay outside it."""
    if counting == "inclusive":
        return start, end + 1
    if counting == _UNPADDED:
        padding = len(text[:100]) - len(text[:100].lstrip())
        return start + padding, end + padding
    if text.isascii() or start < 0 or not (counting in _UNITS or counting in _FORMS):
        return start, end
    edges = _edges(text, counting)
    if counting == "NFC":  # an accent takes no room, and stays with its letter
        first, last = (bisect.bisect_right(edges, at) - (at <= edges[-1]) for at in (start, end))
        return first, last
    return bisect.bisect_left(edges, start), bisect.bisect_left(edges, end)


@functools.lru_cache(4)
def _edges(text: str, counting: str) -> list[int]:
    """The offset of each character, and of the end, in those units."""
    return [0, *itertools.accumulate(_sizes(text, counting))]


def _sizes(text: str, counting: str) -> Iterator[int]:
    if counting in _UNITS:
        codec, size = _UNITS[counting]
        yield from (len(character.encode(codec, "replace")) // size for character in text)
    elif counting == "NFD":
        yield from (len(unicodedata.normalize("NFD", character)) for character in text)
    else:
        last = ""
        for character in text:
            joined = unicodedata.normalize("NFC", last + character)
            yield int(not last or len(joined) > 1)
            last = joined[-1]


def located(text: str, start: int, end: int, written: Any, counting: str) -> tuple[int, int] | None:
    """Where a span that gives its own text lies, under whichever counting finds that text."""
    places = [convert(text, start, end, name) for name in (counting, "utf-16", *_REWRITINGS)]
    wanted = _comparable(written) if isinstance(written, str) else None
    for first, last in places:
        if _comparable(text[first:last]) == wanted:
            return first, last
    return None


def _comparable(text: str) -> str:
    """Label Studio quotes a span as the browser showed it, with a line break as `\\n`."""
    return re.sub(r"(\s|\\n)+", " ", unicodedata.normalize("NFC", text))


def of_phrase(text: str, phrase: str) -> list[tuple[int, int]]:
    """The first two places where a phrase stands as whole words, in any case."""
    words = phrase.split()
    if not words or words[0].casefold() not in text.casefold():
        return []
    spans = (found.span() for found in re.finditer(r"\s+".join(map(re.escape, words)), text, re.I))
    whole = (span for span in spans if not (_cuts(text, span[0]) or _cuts(text, span[1])))
    return list(itertools.islice(whole, 2))


def is_in_doubt(text: str) -> bool:
    """Whether it holds an emoji or an accent apart from its letter, which tools count unalike."""
    return not text.isascii() and (_may_differ(text, "NFC") or _may_differ(text, "utf-16"))


def choose(spans: Sequence[GivenSpan], usual: str | None) -> str:
    """The counting under which spans hold whole words. `usual` settles a tie, if it is known."""
    fitting = [_fits(span, "code-points") for span in spans]
    if _is_rewritten(spans, fitting, "NFC"):
        return "NFC"
    # A browser counts an emoji twice.
    differing = _changes(spans, fitting, "utf-16")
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
    if len(spans) >= _FEWEST_SPANS and sum(fitting) <= _MOSTLY_CUT * len(fitting):
        _refuse_if_shifted(spans, spans[fitting.index(False)])
    later = (form for form in ("NFD", _UNPADDED) if _is_rewritten(spans, fitting, form))
    return next(later, "code-points")


def _is_rewritten(spans: Sequence[GivenSpan], fitting: list[bool], form: str) -> bool:
    """Whether counting in that form mends some spans, and leaves all that it moves whole."""
    changes = [] if all(fitting) else _changes(spans, fitting, form)
    mended = [span for span, vote in changes if vote > 0]
    if not (mended and all(_fits(span, form) for span, _ in changes)):
        return False
    log.warning(
        "%s: the offsets count %s, but the text is written the other way, so the spans are moved "
        "to fit; to keep them, pass --offsets code-points",
        mended[0].origin,
        _REWRITINGS[form],
    )
    return True


def _changes(
    spans: Sequence[GivenSpan], fitting: list[bool], counting: str
) -> list[tuple[GivenSpan, int]]:
    """The spans that a counting moves: with 1 if that mends one, and -1 if it spoils one."""
    return [
        (span, _fits(span, counting) - fits)
        for span, fits in zip(spans, fitting, strict=True)
        if _may_differ(span.text, counting) and span.place(counting) != (span.start, span.end)
    ]


def _may_differ(text: str, counting: str) -> bool:
    if counting == _UNPADDED:
        return text[:1].isspace()
    if counting in _FORMS:
        return not unicodedata.is_normalized(counting, text)  # type: ignore[arg-type]
    return _HAS_EMOJI(text) is not None


def _refuse_if_shifted(spans: Sequence[GivenSpan], cut: GivenSpan) -> None:
    """In some languages spans do cut words, but then no other counting mends them all."""
    for counting, cause in _CAUSES.items():
        if sum(_fits(span, counting) for span in spans) >= _NEARLY_ALL * len(spans):
            raise InputError(
                f"{cut.origin}: most spans cut words, as {cut.text[cut.start : cut.end]!r} does, "
                f"so the offsets seem to {cause}; pass --offsets {counting}, or --offsets "
                "code-points if they are right"
            )


def _fits(span: GivenSpan, counting: str) -> bool:
    text = span.text
    start, end = span.place(counting)
    if not 0 <= start < end <= len(text) or text[start].isspace() or text[end - 1].isspace():
        return False
    return not (_cuts(text, start) or _cuts(text, end))


def _cuts(text: str, place: int) -> bool:
    """Whether a place lies inside a word."""
    if place in (0, len(text)) or text[place] == " " or text[place - 1] == " ":
        return False
    if unicodedata.combining(text[place]):
        return True
    letter = unicodedata.normalize("NFC", text[max(place - 3, 0) : place])[-1]
    return space_apart(letter + text[place]).isalnum()
