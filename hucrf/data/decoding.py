"""Bytes to lines of text. Every reader comes through here."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator

from hucrf.data import binary
from hucrf.errors import InputError

MAX_LINE_CHARACTERS = 128 << 20
_BLOCK = 1 << 20
# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

# Browsers decode these as the supersets that Windows made of them.
_BROWSER_CODECS = {
    "shift_jis": "cp932",
    "euc-kr": "cp949",
    "gbk": "gb18030",
    "big5": "big5hkscs",
    "euc-jp": "euc_jis_2004",
    "iso-2022-jp": "iso2022_jp_ext",
    "utf-16le": "utf-8",
    "utf-16be": "utf-8",
}


def detect_encoding(head: bytes, encoding: str | None) -> str:
    """What the file marks, else UTF-8. `encoding` is the user's word for a file that is not."""
    for mark, marked in _MARKS:
        if head.startswith(mark):
            return marked
    if encoding is not None:
        try:
            b"text".decode(encoding, "replace")  # refuses codecs that are not for text
        except (LookupError, UnicodeError):
            raise InputError(f"unknown encoding {encoding!r}; try cp1252 or mac-roman") from None
    even, odd = head[:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > len(head[:400]) / 4 and min(even, odd) == 0 and "32" not in str(encoding):
        return "utf-16-le" if odd else "utf-16-be"
    name = codecs.lookup(encoding or "utf-8").name
    return f"{name}-le" if name in ("utf-16", "utf-32") else name


def line_blocks(
    stream: io.BufferedReader, name: str, encoding: str | None, cut_at: int | None = None
) -> Iterator[list[str]]:
    """Lines without their ends. With `cut_at`, a far longer line loses its end and is no error."""
    head = stream.peek(400)[:400]
    codec = detect_encoding(head, encoding or _declared_in_xml(head))
    if not cut_at or not head.isascii():  # stray control characters must not stop `tag`
        binary.refuse(head, name, codec.startswith(("utf-16", "utf-32")))
    # One flag serves all of a run's files, so it must not garble those that are UTF-8.
    undecided = not codec.startswith(("utf", "iso2022"))
    decoder, newlines = (
        codecs.getincrementaldecoder(codec)(),
        io.IncrementalNewlineDecoder(None, True),
    )
    pending: list[str] = []
    count, waiting, finished = 0, 0, False
    while not finished:
        block = stream.read1(_BLOCK)
        finished = not block
        if undecided and not block.isascii():
            undecided = False
            if is_utf8(block + stream.peek(4)[:4]):
                codec, decoder = "utf-8", codecs.getincrementaldecoder("utf-8")()
        try:
            text = newlines.decode(decoder.decode(block, finished), finished)
        except UnicodeError as error:
            raise _undecodable(error, name, count, codec) from None
        # A stray zero in one query must not stop `tag`, but UTF-16 has one beside each line end.
        if "\x00" in text and (not cut_at or 2 * text.count("\n\x00") > text.count("\n")):
            line = count + 1 + text.count("\n", 0, text.index("\x00"))
            raise InputError(
                f"{name}:{line}: holds a zero byte, so it is not text; if it is UTF-16, pass "
                "--encoding utf-16"
            )
        # Files that were joined end to end keep their marks.
        *lines, rest = text.replace("\n\ufeff", "\n").split("\n")
        if lines:
            lines[0], pending, waiting = "".join([*pending, lines[0]]), [], 0
        if not cut_at or waiting <= cut_at:
            pending.append(rest)
            waiting += len(rest)
        if waiting > MAX_LINE_CHARACTERS:
            raise InputError(
                f"{name}:{count + len(lines) + 1}: a line is over the limit of "
                f"{MAX_LINE_CHARACTERS:,} characters; write one record on each line"
            )
        if finished and any(pending):
            lines.append("".join(pending))
        count += len(lines)
        if lines:
            yield lines


def _declared_in_xml(head: bytes) -> str | None:
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", head)
    return web_codec(declared[1].decode()) if declared else None


def web_codec(label: str) -> str | None:
    """The codec that browsers take a label to mean. One that was legible as ASCII is not UTF-16."""
    import webencodings

    found = webencodings.lookup(label) or webencodings.lookup(label.replace("_", "-"))
    if found is None or found.name in ("replacement", "x-user-defined"):
        return _python_codec(label)
    return _BROWSER_CODECS.get(found.name, found.codec_info.name)


def _python_codec(label: str) -> str | None:
    try:
        is_like_ascii = b"<a>".decode(label, "replace") == "<a>"
    except (LookupError, UnicodeError):  # also for codecs that are not for text, such as base64
        return None
    name = codecs.lookup(label).name
    return name if is_like_ascii and "escape" not in name else None


def is_utf8(block: bytes) -> bool:
    """Text in a code page is almost never valid UTF-8 by chance."""
    try:
        return not codecs.getincrementaldecoder("utf-8")().decode(block).isascii()
    except UnicodeDecodeError:
        return False


def _undecodable(error: UnicodeError, name: str, count: int, codec: str) -> InputError:
    found = "the start"
    if isinstance(error, UnicodeDecodeError):
        before = error.object[: error.start]
        count += max(before.count(b"\n"), before.count(b"\r"))
        found = f"byte 0x{error.object[error.start]:02x}"
    return InputError(
        f"{name}:{count + 1}: {found} is not {codec}; save the file as UTF-8, or pass --encoding "
        "(such as cp1252 or mac-roman)"
    )
