import gzip
import io
import tarfile

import brotli
import pytest
from warcio.statusandheaders import StatusAndHeaders
from warcio.warcwriter import WARCWriter

from hucrf.data import files, pages
from hucrf.errors import InputError


def tar(members):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def warc(responses, compressed, *more):
    packed = io.BytesIO()
    writer = WARCWriter(packed, gzip=compressed)
    for url, status, media_type, content in responses:
        headers = StatusAndHeaders(
            status, [("Content-Type", media_type), *more], protocol="HTTP/1.1"
        )
        body = io.BytesIO(content)
        writer.write_record(
            writer.create_warc_record(url, "response", body, len(content), http_headers=headers)
        )
    return packed.getvalue()


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        ("<p>café “x”".encode(), None),
        ("<meta charset=koi8-r><p>café “x”".encode("utf-8-sig"), None),
        ("<p>café “x”".encode("utf-16"), None),
        ("<meta charset='iso-8859-1'><p>café “x”".encode("cp1252"), "mac-roman"),
        ("<meta charset=base64><p>café “x”".encode("mac-roman"), "mac-roman"),
        ('<?xml version="1.0" encoding="utf-16"?><p>café “x”'.encode(), None),
        (gzip.compress("<p>café “x”".encode()), None),
    ],
)
def test_decodes(write, content, encoding):
    (page,) = pages.read(write(content, "a.html"), encoding)
    assert page.tree.findtext(".//p") == "café “x”"


def test_stray_bytes_cost_a_warning(write, caplog):
    (page,) = pages.read(write(b"<p>caf\xe9", "a.html"))
    assert page.html == "<p>caf\ufffd"
    assert "--encoding" in caplog.text


@pytest.mark.parametrize(
    ("head", "url"),
    [
        ('<base href="http://a.test/1"><link rel=canonical href=/2>', "http://a.test/1"),
        ('<base href="http://a.test/"><link href="/2" rel="canonical">', "http://a.test/2"),
        ('<meta property="og:url" content="//a.test/?a&amp;b&copy=1">', "//a.test/?a&b&copy=1"),
        ('<!-- <base href="http://a.test/old"> -->', "http://a.test/beside"),
    ],
)
def test_finds_the_url(write, head, url):
    write('{"url": "http://a.test/beside"}', "1.json")
    assert [page.url for page in pages.read(write(head, "1.html"))] == [url]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_reads_a_tar_in_place(write, pack):
    members = {
        "../1.html": b"<p>1",
        "2.htm.gz": gzip.compress(b"<p>2"),
        "._2.htm": b"",
        "../1.json": b'{"url": "http://a.test/1"}',
    }
    path = write(pack(tar(members)), "inner/site")
    found = [(page.url, page.html) for page in pages.read(path)]
    assert found == [("http://a.test/1", "<p>1"), ("2.htm.gz", "<p>2")]
    assert set(path.parents[1].rglob("*")) == {path, path.parent}


@pytest.mark.parametrize("compressed", [False, True])
def test_reads_the_pages_of_a_warc(write, compressed):
    responses = [
        ("http://a.test/1", "200 OK", "text/html; charset=koi8-r", "<p>да".encode("koi8-r")),
        ("http://a.test/2", "404 Not Found", "text/html", b"<p>gone"),
        ("http://a.test/3", "200 OK", "image/png", b"png"),
    ]
    found = list(pages.read(write(warc(responses, compressed), "crawl")))
    assert [(page.url, page.html) for page in found] == [("http://a.test/1", "<p>да")]


@pytest.mark.parametrize(
    ("coding", "pack"), [("br", brotli.compress), ("zstd", files.zstd.compress)]
)
def test_a_warc_may_hold_brotli_or_zstd(write, caplog, monkeypatch, coding, pack):
    monkeypatch.setattr(pages, "MAX_PAGE_BYTES", 1 << 20)
    bodies = [
        pack("<p>да".encode()),
        b"<p>stored unpacked",
        b"\xff damaged",
        pack(b"<p>" * (1 << 20)),
    ]
    responses = [("http://a.test/", "200 OK", "text/html", body) for body in bodies]
    found = pages.read(write(warc(responses, True, ("Content-Encoding", coding))))
    assert [page.html for page in found] == ["<p>да", "<p>stored unpacked"]
    assert ["damaged" in caplog.messages[0], "over 1 MiB" in caplog.messages[1]] == [True, True]


@pytest.mark.parametrize(
    ("label", "codec", "text"),
    [
        ("shift_jis", "cp932", "髙島屋"),
        ("x-sjis", "cp932", "①髙島屋"),
        ("euc-kr", "cp949", "똠방각하"),
        ("gbk", "gb18030", "㐀镕"),
        ("windows-874", "cp874", "ร้าน…"),
        ("iso-8859-9", "cp1254", "“şal”"),
    ],
)
def test_labels_mean_what_browsers_take_them_to(write, label, codec, text):
    (page,) = pages.read(write(f"<meta charset={label}><p>{text}".encode(codec)))
    assert page.html.endswith(text)


def test_a_folder_gives_its_pages_and_archives(write, tmp_path):
    write("<p>1", "a/1.HTML")
    write(tar({"2.html": b"<p>2"}), "b.tar")
    write("<p>3", "notes.txt")
    assert [page.html for page in pages.read(tmp_path)] == ["<p>1", "<p>2"]


def test_skips_a_page_over_the_limit(write, monkeypatch, caplog):
    monkeypatch.setattr(pages, "MAX_PAGE_BYTES", 100)
    members = {"1.html": b"x" * 101, "2.html.gz": gzip.compress(b"x" * 101), "3.html": b"x" * 100}
    assert [page.name for page in pages.read(write(tar(members)))] == ["3.html"]
    assert caplog.text.count("skipped") == 2


@pytest.mark.parametrize("source", ["", " ", "<!-- nothing -->"])
def test_an_empty_page_has_a_tree(source):
    assert pages.Page("a", "a", source).tree.tag == "html"


def test_reads_past_a_stray_end_of_the_document():
    assert pages.Page("a", "a", "<p>1</p></html><h1>2</h1>").tree.findtext(".//h1") == "2"


CRAWL = warc([("http://a.test/1", "200 OK", "text/html", b"<p>" * 300)], False)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"title,year\n", "holds no page"),
        (tar({"1.html": b"x" * 2000})[:1500], "damaged tar"),
        (gzip.compress(tar({"1.html": b"x" * 2000}))[:-30], "copy it again"),
        (CRAWL + b"not a record\r\n\r\n", "damaged WARC"),
        (CRAWL[:-200], "damaged WARC"),
        (gzip.compress(CRAWL)[:-30], "copy .* again"),
    ],
    ids=["text", "tar", "gzip", "warc", "short warc", "short warc.gz"],
)
def test_refuses(write, content, message):
    with pytest.raises(InputError, match=message):
        list(pages.read(write(content)))
