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
from typing import IO, Any

from hucrf.data import decoding, envelopes
from hucrf.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

PathLike = str | os.PathLike[str]

STDIN = "-"
_PACKINGS: tuple[tuple[bytes, Any], ...] = (
    (b"\x1f\x8b", gzip.open),
    (rb"BZh\d1AY&SY", bz2.open),
    (b"\xfd7zXZ\x00", lzma.open),
    (b"\\(\xb5\x2f\xfd", zstd.open),
)
_STRING_OR_LAST_COMMA = re.compile(r'("(?:[^"\\]|\\.)*+"?)|,(?=\s*+[\]}])', re.DOTALL)
_JSON_START = re.compile(r'\s*(\{\s*("|\}|$)|\[\s*([\[{]|\]?$|"[^"]*("\s*(,|\]\s*$)|\\)))')
_FENCE = re.compile(r"```\w*\s*").fullmatch
MAX_HELD_CHARACTERS, MAX_HELD_LINES = 1 << 30, 50_000_000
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


def read_lines(path: PathLike, encoding: str | None = None) -> list[str]:
    return _held(line_blocks(path, encoding), name_of(path))


def _held(blocks: Iterable[list[str]], name: str) -> list[str]:
    lines: list[str] = []
    size = 0
    for block in blocks:
        lines += block
        size += sum(map(len, block))
        check_held(name, size, len(lines))
    return lines


def check_held(name: str, characters: int, lines: int) -> None:
    if characters > MAX_HELD_CHARACTERS or lines > MAX_HELD_LINES:
        raise InputError(
            f"{name}: too large to hold in memory (the limits are "
            f"{MAX_HELD_CHARACTERS:,} characters and {MAX_HELD_LINES:,} lines); give a sample"
        )


def unfenced(lines: Iterable[str]) -> Iterator[str]:
    """Text that was pasted from Markdown, with blank lines in place of its code fence."""
    lines = iter(lines)
    head = list(itertools.islice(lines, 1))
    lines = itertools.chain(head, lines)
    return ("" if _FENCE(line) else line for line in lines) if any(map(_FENCE, head)) else lines


def starts_as_json(lines: Iterable[str]) -> bool:
    return _JSON_START.match(next(filter(_is_data, lines), "")) is not None


def _is_data(line: str) -> bool:
    """No line of JSON starts as a comment does."""
    start = line.lstrip()
    return bool(start) and not start.startswith(("#", "//"))


def loads(text: str, **options: Any) -> Any:
    """JSON, in which people may have left a comma after the last item.

    >>> loads('{"a": [1, ",]",],}')
    {'a': [1, ',]']}
    """
    try:
        return json.loads(text, **options)
    except json.JSONDecodeError:
        return json.loads(_STRING_OR_LAST_COMMA.sub(lambda own: own[1] or " ", text), **options)


def parse_json(text: str, name: str, line: int = 1) -> Any:
    """`line` is where `text` starts in the file."""
    try:
        return loads(text)
    except json.JSONDecodeError as error:
        place = f"{name}:{line + error.lineno - 1}"
        raise InputError(f"{place}: not valid JSON ({error.msg}); mend that line") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}:{line}: JSON nested too deeply, or with a huge number") from None


def json_items(lines: list[str], name: str, unwrap: bool = False) -> Iterator[tuple[str, Any]]:
    """The places and items of JSON Lines, of an array, or of an object around one array.

    With `unwrap`, the rows may lie in any of the envelopes that APIs put around them.
    """
    filled = [(number, line) for number, line in enumerate(lines, 1) if _is_data(line)]
    if len(filled) > 1 and is_json(filled[0][1]):
        for number, line in filled:
            yield f"{name}:{number}", parse_json(line, name, number)
    elif filled:
        text = "\n".join(line * _is_data(line) for line in lines)
        document = parse_json(text, name)
        if unwrap and isinstance(document, dict) and "add" in document:
            document = envelopes.of_solr_update(_outer_pairs(text)) or document
        if isinstance(document, dict):
            only = next(iter(document.values())) if len(document) == 1 else None
            if isinstance(only, list) and all(isinstance(item, dict) for item in only):
                document = only
            elif unwrap:
                document = envelopes.rows(document) or document
        if isinstance(document, list) and not (document and isinstance(document[0], str)):
            yield from ((f"{name}, item {n}", item) for n, item in enumerate(document, 1))
        else:
            yield f"{name}:{filled[0][0]}", document


def _outer_pairs(text: str) -> list[tuple[str, Any]]:
    """The keys and values of a JSON object, with every repeat of a key."""
    last: list[tuple[str, Any]] = []

    def remember(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        last[:] = pairs
        return dict(pairs)

    loads(text, object_pairs_hook=remember)
    return last


def json_values(path: PathLike, encoding: str | None = None) -> Iterator[tuple[str, Any]]:
    """As `json_items`, but JSON Lines are streamed."""
    name = name_of(path)
    lines = enumerate(unfenced(itertools.chain.from_iterable(line_blocks(path, encoding))), 1)
    head: list[str] = []
    filled: list[str] = []
    for _, line in lines:
        head.append(line)
        filled += [line] * _is_data(line)
        if len(filled) == 2:
            break
    if len(filled) < 2 or not is_json(filled[0]):
        head += _held(([line] for _, line in lines), name)
    yield from json_items(head, name)
    yield from ((f"{name}:{n}", parse_json(line, name, n)) for n, line in lines if _is_data(line))


def is_json(text: str) -> bool:
    try:
        loads(text)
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
