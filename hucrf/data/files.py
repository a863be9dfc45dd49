"""Opening, decoding and writing files. Every reader and writer goes through here."""

from __future__ import annotations

import bz2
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
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any, TypeVar

from hucrf.data import decoding
from hucrf.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

PathLike = str | os.PathLike[str]
_Item = TypeVar("_Item")

STDIN = "-"
_PACKINGS: tuple[tuple[bytes, Any], ...] = (
    (b"\x1f\x8b", gzip.open),
    (rb"BZh\d1AY&SY", bz2.open),
    (b"\xfd7zXZ\x00", lzma.open),
    (b"\\(\xb5\x2f\xfd", zstd.open),
)
_FENCE = re.compile(r"```\w*\s*").fullmatch
MAX_HELD_CHARACTERS, MAX_HELD_LINES = 1 << 30, 50_000_000
SAMPLE_LINES = 200  # by which a layout is guessed
MOST_NOTES = 100_000  # blank lines and comments above the data that shows a layout
# Text seldom packs better than 50 to 1.
MAX_PACKING_RATIO, _ALWAYS_UNPACKED = 400, 256 << 20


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
            packed = _Counted(stream, name_of(path))
            stream = io.BufferedReader(_Counted(unpack(packed), name_of(path), packed))
        try:
            yield stream
        except (OSError, EOFError, zlib.error, lzma.LZMAError, zstd.ZstdError) as error:
            if not unpack:
                raise
            raise InputError(f"{name_of(path)}: cannot unpack ({error}); copy it again") from None


class _Counted(io.RawIOBase):
    """Counts the bytes read, and stops a stream that grows out of proportion to `packed`."""

    def __init__(self, stream: Any, name: str, packed: _Counted | None = None) -> None:
        self._stream, self._name, self._packed, self.count = stream, name, packed, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        block = self._stream.read(len(buffer)) if self._packed else self._stream.read1(len(buffer))
        buffer[: len(block)] = block
        self.count += len(block)
        if self._packed:
            check_unpacked(self._name, self._packed.count, self.count)
        return len(block)


def check_unpacked(name: str, packed: int, unpacked: int) -> None:
    if unpacked > max(_ALWAYS_UNPACKED, MAX_PACKING_RATIO * packed):
        raise InputError(
            f"{name}: unpacks to over {MAX_PACKING_RATIO} times its size; if that is right, "
            "unpack it yourself"
        )


def line_blocks(
    path: PathLike, encoding: str | None = None, cut_at: int | None = None
) -> Iterator[list[str]]:
    """Lines without their ends, as many at a time as have arrived, so that a pipe never waits."""
    with open_bytes(path) as stream:
        yield from decoding.line_blocks(stream, name_of(path), encoding, cut_at)


def lines(path: PathLike, encoding: str | None = None, is_held: bool = False) -> Iterator[str]:
    """`is_held` says that the caller keeps them all, so that they must fit in memory."""
    blocks = line_blocks(path, encoding)
    return limited(blocks, name_of(path)) if is_held else itertools.chain.from_iterable(blocks)


def read_lines(path: PathLike, encoding: str | None = None) -> list[str]:
    return list(lines(path, encoding, is_held=True))


def limited(blocks: Iterable[list[str]], name: str) -> Iterator[str]:
    """The lines of the blocks, until they are too many to hold."""
    characters = count = 0
    for block in blocks:
        characters, count = characters + sum(map(len, block)), count + len(block)
        check_held(name, characters, count)
        yield from block


def check_held(name: str, characters: int, lines: int) -> None:
    if characters > MAX_HELD_CHARACTERS or lines > MAX_HELD_LINES:
        raise InputError(
            f"{name}: too large to hold in memory (the limits are "
            f"{MAX_HELD_CHARACTERS:,} characters and {MAX_HELD_LINES:,} lines); give a sample"
        )


def peek(items: Iterable[_Item], count: int = 1) -> tuple[list[_Item], Iterator[_Item]]:
    """The first few of a stream, and then the whole of it."""
    items = iter(items)
    head = list(itertools.islice(items, count))
    return head, itertools.chain(head, items)


def first_filled(lines: list[str], padding: str | None = None) -> list[str]:
    """Those of the first lines that hold more than padding, which by default is white space."""
    return [line for line in lines[:SAMPLE_LINES] if line.strip(padding)]


def is_data(line: str) -> bool:
    """No line of JSON or XML starts as a comment does."""
    start = line.lstrip()
    return bool(start) and not start.startswith(("#", "//"))


def unfenced(lines: Iterable[str]) -> Iterator[str]:
    """Text that was pasted from Markdown, with blank lines in place of its code fence."""
    head, lines = peek(lines)
    return ("" if _FENCE(line) else line for line in lines) if any(map(_FENCE, head)) else lines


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
