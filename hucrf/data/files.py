"""Opening, decoding and writing files. Every reader and writer goes through here."""

from __future__ import annotations

import bz2
import codecs
import contextlib
import gzip
import hashlib
import io
import itertools
import json
import lzma
import os
import re
import sys
import uuid
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from hucrf.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

PathLike = str | os.PathLike[str]

STDIN = "-"
_BLOCK = 1 << 20
_PACKINGS: tuple[tuple[bytes, Any], ...] = (
    (b"\x1f\x8b", gzip.open),
    (rb"BZh\d1AY&SY", bz2.open),
    (b"\xfd7zXZ\x00", lzma.open),
    (b"\\(\xb5\x2f\xfd", zstd.open),
)
# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def name_of(path: PathLike) -> str:
    return "standard input" if path == STDIN else os.fspath(path)


@contextlib.contextmanager
def open_bytes(path: PathLike) -> Iterator[io.BufferedReader]:
    """A file or standard input, unpacked if it is gzip, bzip2, xz or zstd."""
    with contextlib.ExitStack() as stack:
        try:
            stream: Any = (
                sys.stdin.buffer if path == STDIN else stack.enter_context(Path(path).open("rb"))
            )
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}; check the path") from None
        if not hasattr(stream, "peek"):
            stream = io.BufferedReader(stream)
        head = stream.peek(10)
        unpack = next((opener for mark, opener in _PACKINGS if re.match(mark, head)), None)
        if unpack:
            stream = io.BufferedReader(unpack(stream))
        try:
            yield stream
        except (OSError, EOFError, zlib.error, lzma.LZMAError, zstd.ZstdError) as error:
            if not unpack:
                raise
            raise InputError(f"{name_of(path)}: cannot unpack ({error}); copy it again") from None


def detect_encoding(head: bytes, encoding: str | None) -> str:
    """What the file marks, else UTF-8. `encoding` is the user's word for a file that is not."""
    for mark, marked in _MARKS:
        if head.startswith(mark):
            return marked
    if encoding is not None:
        try:
            return codecs.lookup(encoding).name
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}; try cp1252 or mac-roman") from None
    even, odd = head[:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > len(head[:400]) / 4 and min(even, odd) == 0:
        return "utf-16-le" if odd else "utf-16-be"
    return "utf-8"


def line_blocks(path: PathLike, encoding: str | None = None) -> Iterator[list[str]]:
    """Lines without their ends, as many at a time as have arrived, so that a pipe never waits."""
    with open_bytes(path) as stream:
        codec = detect_encoding(stream.peek(400), encoding)
        decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(codec)(), True)
        pending: list[str] = []
        count, finished = 0, False
        while not finished:
            block = stream.read1(_BLOCK)
            finished = not block
            try:
                *lines, rest = decoder.decode(block, finished).split("\n")
            except UnicodeDecodeError as error:
                line = count + 1 + error.object[: error.start].count(b"\n")
                raise InputError(
                    f"{name_of(path)}:{line}: byte 0x{error.object[error.start]:02x} is not "
                    f"{codec}; save the file as UTF-8, or pass --encoding (such as cp1252 or "
                    "mac-roman)"
                ) from None
            if lines:
                lines[0], pending = "".join([*pending, lines[0]]), []
            pending.append(rest)
            if finished and any(pending):
                lines.append("".join(pending))
            count += len(lines)
            if lines:
                yield lines


def read_lines(path: PathLike, encoding: str | None = None) -> list[str]:
    return [line for block in line_blocks(path, encoding) for line in block]


def parse_json(text: str, name: str, line: int = 1) -> Any:
    """`line` is where `text` starts in the file."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        place = f"{name}:{line + error.lineno - 1}"
        raise InputError(f"{place}: not valid JSON ({error.msg}); mend that line") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}:{line}: JSON nested too deeply, or with a huge number") from None


def json_items(lines: list[str], name: str, unwrap: bool = False) -> Iterator[tuple[str, Any]]:
    """The places and items of JSON Lines, of an array, or of an object around one array.

    With `unwrap`, that object may hold other keys too, such as a count.
    """
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip()]
    if len(filled) > 1 and _is_json(filled[0][1]):
        for number, line in filled:
            yield f"{name}:{number}", parse_json(line, name, number)
    elif filled:
        document = parse_json("\n".join(lines), name)
        if isinstance(document, dict) and (unwrap or len(document) == 1):
            lists = [
                v
                for v in document.values()
                if isinstance(v, list) and all(isinstance(i, dict) for i in v)
            ]
            if len(lists) == 1 and (len(document) == 1 or len(lists[0]) > 1):
                document = lists[0]
        if isinstance(document, list) and not (document and isinstance(document[0], str)):
            yield from ((f"{name}, item {n}", item) for n, item in enumerate(document, 1))
        else:
            yield f"{name}:{filled[0][0]}", document


def json_values(path: PathLike, encoding: str | None = None) -> Iterator[tuple[str, Any]]:
    """As `json_items`, but JSON Lines are streamed."""
    name = name_of(path)
    lines = enumerate(itertools.chain.from_iterable(line_blocks(path, encoding)), 1)
    head: list[str] = []
    filled: list[str] = []
    for _, line in lines:
        head.append(line)
        filled += [line] * bool(line.strip())
        if len(filled) == 2:
            break
    if len(filled) < 2 or not _is_json(filled[0]):
        head += (line for _, line in lines)
    yield from json_items(head, name)
    yield from ((f"{name}:{n}", parse_json(line, name, n)) for n, line in lines if line.strip())


def _is_json(text: str) -> bool:
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


@contextlib.contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """A scratch path that replaces `path` once it is complete, and vanishes otherwise."""
    target = Path(path).resolve() if Path(path).is_symlink() else Path(path)
    scratch = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


@contextlib.contextmanager
def open_output(path: PathLike) -> Iterator[IO[str]]:
    """A UTF-8 text file, written atomically, or standard output."""
    if path == STDIN:
        yield sys.stdout
        return
    # A device or a pipe is written to; only a file can be replaced.
    special = Path(path).exists() and not Path(path).is_file()
    with (
        contextlib.nullcontext(Path(path)) if special else atomic_path(path) as target,
        target.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream,
    ):
        yield stream


def write_json(path: PathLike, value: Any, indent: int | None = 2) -> None:
    with open_output(path) as stream:
        stream.write(json.dumps(value, ensure_ascii=False, indent=indent) + "\n")


def checksum(path: PathLike) -> str:
    """SHA-256 of a file, or of the names and contents of a folder's files."""
    path = Path(path)
    if path.is_dir():
        inside = sorted(child for child in path.rglob("*") if child.is_file())
        listing = [(child.relative_to(path).as_posix(), checksum(child)) for child in inside]
        return hashlib.sha256(json.dumps(listing).encode()).hexdigest()
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
