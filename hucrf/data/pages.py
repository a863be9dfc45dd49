"""Saved web pages, from HTML files, folders, tar archives and WARC files. Nothing is fetched."""

from __future__ import annotations

import dataclasses
import functools
import gzip
import html
import io
import json
import logging
import re
import tarfile
import urllib.parse
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import lxml.etree
import lxml.html

from hucrf.data import decoding, files
from hucrf.errors import InputError

log = logging.getLogger(__name__)

MAX_PAGE_BYTES = 16 << 20
_PAGE_NAME = re.compile(r"\.[sx]?html?(\.gz)?$", re.I)
_ARCHIVE_NAME = re.compile(r"\.(tar|tgz|tar\.gz|warc|warc\.gz)$", re.I)
_CHARSET = re.compile(r"""(?:charset|encoding)\s*=\s*["']?\s*([\w-]+)""", re.I)
_DECLARATION = re.compile(r"<(?:meta|\?xml)\b[^<>]*", re.I)
_ADDRESS_TAG = re.compile(r"<!--.*?(?:-->|\Z)|<(base|link|meta)\s([^<>]*)>", re.I | re.S)
_ATTRIBUTE = re.compile(r"""(?<![\w:-])([\w:-]+)\s*=\s*(?:"([^"]*)"|'([^']*)'|(\S+))""")
_DOCUMENT_END = re.compile(r"</(?:body|html)\s*>", re.I)


@dataclasses.dataclass(frozen=True)
class Page:
    """`name` is the file's path, or the path inside its archive; in a WARC file, the URL."""

    name: str
    url: str
    html: str = dataclasses.field(repr=False)

    @property
    def site(self) -> str:
        return site_of(self.url)

    @functools.cached_property
    def tree(self) -> lxml.html.HtmlElement:
        """The root element, parsed on first use."""
        # Browsers read on after a stray closing tag, where libxml2 would stop.
        source = _DOCUMENT_END.sub("", self.html).encode(errors="replace")
        parser = lxml.html.HTMLParser(encoding="utf-8", huge_tree=True)
        root = lxml.etree.fromstring(source, parser) if source.strip() else None
        return lxml.html.Element("html") if root is None else root


def site_of(url: str) -> str:
    """The host without `www.`, or nothing if there is no host.

    >>> site_of("https://www.Example.com:8080/a"), site_of("saved/a.html")
    ('example.com', '')
    """
    try:
        return (urllib.parse.urlsplit(url).hostname or "").removeprefix("www.")
    except ValueError:
        return ""


def read(path: files.PathLike, encoding: str | None = None) -> Iterator[Page]:
    """One page at a time. `encoding` is for pages that neither mark nor declare their own."""
    decoding.detect_encoding(b"", encoding)  # refuses an unknown name before any work
    is_folder = path != files.STDIN and Path(path).is_dir()
    page = None
    for source in _files_under(Path(path)) if is_folder else [path]:
        for page in _read_file(source, encoding):
            yield page
    if page is None:
        raise InputError(
            f"{files.name_of(path)}: holds no page; give .html files, "
            "or a folder, tar archive or WARC file of them"
        )


def _files_under(folder: Path) -> list[Path]:
    return [
        child
        for child in sorted(folder.rglob("*"))
        if (_is_page(child.name) or _ARCHIVE_NAME.search(child.name)) and child.is_file()
    ]


def _is_page(name: str) -> bool:
    # macOS puts a `._` file of metadata beside each file that it archives.
    return bool(_PAGE_NAME.search(name)) and not Path(name).name.startswith("._")


def _read_file(path: files.PathLike, encoding: str | None) -> Iterator[Page]:
    name = files.name_of(path)
    with files.open_bytes(path) as stream:
        head = stream.peek(512)
        if head.startswith(b"WARC/"):
            yield from _read_warc(stream, name, encoding)
        elif head[257:262] == b"ustar":
            yield from _read_tar(stream, path, encoding)
        elif _is_html(name, head) and (content := _bounded(stream, name)) is not None:
            yield _page(name, _decode(content, name, encoding), _url_in_folder)


def _is_html(name: str, head: bytes) -> bool:
    start = head.decode(decoding.detect_encoding(head, None), "replace")
    return _is_page(name) or start.lstrip().startswith("<")


def _read_tar(stream: IO[bytes], path: files.PathLike, encoding: str | None) -> Iterator[Page]:
    # A page's JSON file may come anywhere, so a second pass finds them all, if a page needs one.
    urls = functools.cache(lambda: {} if path == files.STDIN else _urls_in_tar(path))
    for name, member in _members(stream, path):
        place = f"{files.name_of(path)}: {name}"
        if _is_page(name) and (content := _bounded(member, place)) is not None:
            yield _page(name, _decode(content, place, encoding), lambda key: urls().get(key))


def _members(stream: IO[bytes], path: files.PathLike) -> Iterator[tuple[str, IO[bytes]]]:
    """The regular files of an archive. Links are not followed."""
    try:
        with tarfile.open(fileobj=stream, mode="r|") as archive:
            for member in archive:
                if member.isfile() and (content := archive.extractfile(member)):
                    head = content.read(MAX_PAGE_BYTES + 1)
                    yield member.name.removeprefix("./"), io.BytesIO(head)
    except tarfile.TarError as error:
        raise InputError(f"{files.name_of(path)}: damaged tar ({error}); copy it again") from None


def _urls_in_tar(path: files.PathLike) -> dict[str, str | None]:
    with files.open_bytes(path) as stream:
        members = _members(stream, path)
        return {name: _url_in_json(member) for name, member in members if name.endswith(".json")}


def _url_in_folder(name: str) -> str | None:
    if not name.endswith(".json") or not Path(name).is_file():
        return None
    with files.open_bytes(name) as stream:
        return _url_in_json(stream)


def _url_in_json(stream: IO[bytes]) -> str | None:
    try:
        url = json.loads(stream.read(MAX_PAGE_BYTES))["url"]
    except (ValueError, LookupError, TypeError, RecursionError):
        return None
    return url if isinstance(url, str) else None


def _read_warc(stream: IO[bytes], name: str, encoding: str | None) -> Iterator[Page]:
    from warcio.archiveiterator import ArchiveIterator
    from warcio.exceptions import ArchiveLoadFailed

    damaged = InputError(f"{name}: damaged WARC record; copy the file again")
    try:
        archive = ArchiveIterator(stream)
        for record in archive:
            url = (record.rec_headers.get_header("WARC-Target-URI") or name).strip("<>")
            media_type, place = _media_type(record), f"{name}: {url}"
            if "html" not in media_type.lower():
                continue
            if (content := _payload(record, place)) is not None:
                archive.read_to_end()
                if record.raw_stream.limit:  # bytes that were promised, and never came
                    raise damaged
                yield Page(url, url, _decode(content, place, encoding, media_type))
    # warcio raises AttributeError on a response that names no URL.
    except (ArchiveLoadFailed, AttributeError):
        raise damaged from None


def _payload(record: Any, place: str) -> bytes | None:
    """warcio undoes gzip and deflate. Brotli and zstd are undone here, within the size limit."""
    import brotli

    headers = record.http_headers
    coding = ((headers and headers.get_header("Content-Encoding")) or "").strip().lower()
    if coding not in ("br", "zstd"):
        return _bounded(record.content_stream(), place)
    headers.remove_header("Content-Encoding")
    packed, most = record.content_stream().read(MAX_PAGE_BYTES + 1), MAX_PAGE_BYTES + 1
    try:
        if coding == "br":
            content = brotli.Decompressor().process(packed, output_buffer_limit=most)
        else:
            content = files.zstd.open(io.BytesIO(packed)).read(most)
    except (brotli.error, files.zstd.ZstdError, EOFError):
        content = b""
    # Some crawlers store the page unpacked, and keep the header.
    if not content and not _is_html("", content := packed):
        log.warning("%s: skipped, as its %s packing is damaged", place, coding)
        return None
    return _bounded(io.BytesIO(content), place)


def _media_type(record: Any) -> str:
    """Of a stored file or a successful response. Other records have none."""
    if record.rec_type == "resource":
        return record.content_type or ""
    headers = record.http_headers
    if record.rec_type == "response" and headers and headers.get_statuscode() == "200":
        return headers.get_header("Content-Type") or ""
    return ""


def _bounded(stream: IO[bytes], place: str) -> bytes | None:
    """A page's bytes, unpacked if they are gzip, unless there are too many."""
    content = stream.read(MAX_PAGE_BYTES + 1)
    if content.startswith(b"\x1f\x8b") and len(content) <= MAX_PAGE_BYTES:
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_PAGE_BYTES + 1)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(f"{place}: damaged gzip ({error}); copy it again") from None
    if len(content) > MAX_PAGE_BYTES:
        log.warning("%s: skipped, as it is over %d MiB", place, MAX_PAGE_BYTES >> 20)
        return None
    return content


def _decode(content: bytes, place: str, encoding: str | None, media_type: str = "") -> str:
    """A byte-order mark goes first, then the HTTP header, the page's own word, and the user's."""
    tags = _DECLARATION.findall(content[:16384].decode("latin-1"))
    labels = _CHARSET.findall(" ".join([media_type, *tags]))
    declared = next(filter(None, map(decoding.web_codec, labels)), None)
    codec = decoding.detect_encoding(
        content, declared or (None if decoding.is_utf8(content) else encoding)
    )
    try:
        return content.decode(codec)
    except UnicodeDecodeError:
        # One page should not end a run over thousands.
        log.warning("%s: some bytes are not %s, and were replaced; see --encoding", place, codec)
        return content.decode(codec, "replace")


def _page(name: str, text: str, url_in: Callable[[str], str | None]) -> Page:
    return Page(name, _stated_url(text) or url_in(_PAGE_NAME.sub(".json", name)) or name, text)


def _stated_url(text: str) -> str | None:
    stated: dict[str, str] = {}
    for tag, inside in _ADDRESS_TAG.findall(text):
        found = {key.lower(): "".join(quoted) for key, *quoted in _ATTRIBUTE.findall(inside)}
        role = "base" if tag.lower() == "base" else found.get("rel") or found.get("property", "")
        if address := found.get("href") or found.get("content"):
            stated.setdefault(role.lower(), _unescape(address.strip()))
    base = stated.get("base", "")
    own = [_join(base, stated[role]) for role in ("canonical", "og:url") if role in stated]
    # A base that is only the site's root is shared by all its pages, so it comes last.
    is_root = base.rstrip("/").count("/") < 3
    return next(filter(site_of, [*own, base] if is_root else [base, *own]), None)


def _unescape(address: str) -> str:
    # Without its semicolon, `&copy` in `?a=1&copy=2` is no entity.
    return re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), address)


def _join(base: str, address: str) -> str:
    try:
        return urllib.parse.urljoin(base, address)
    except ValueError:
        return ""
