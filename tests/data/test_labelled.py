import gzip
import json
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hucrf import InputError, ReadOptions, read_labelled
from hucrf.data import files, labelled, writing

NAVY_HAT = [("navy blue hat", [(0, 9, "color")])]
TOKENS, TAGS = ["navy", "blue", "hat"], ["B-color", "I-color", "O"]
SPAN = {"start": 0, "end": 9, "label": "color"}


def summary(records):
    return [(record.text, [span[:3] for span in record.spans]) for record in records]


@pytest.mark.parametrize(
    "content",
    [
        "navy\tB-color\nblue\tI-color\nhat\tO\n",
        "B-color\tnavy\r\nI-color\tblue\r\nO\that\r\n\r\n",
        "navy JJ B-color\rblue JJ E-color\rhat NN O",
        "1 navy B-color\n2 blue L-color\n3 hat O\n",
        "s1 navy B_color\ns1 blue I_color\ns1 hat O\n",
        "navy b-color\nblue i-color\nhat o\n",
        "navy color\nblue color\nhat O\n",
        "token\ttag\nnavy\tB-color\nblue\tI-color\nhat\tO\n",
        "-DOCSTART- -X- -X- O\n\nnavy B-color\nblue I-color\nhat O\n",
        "-DOCSTART- O\n\n# text = navy blue hat\nnavy B-color\nblue I-color\nhat O\n",
        "navy blue\tB-color\nhat\tO\n",
        "[navy blue](color) hat\n",
        json.dumps({"text": "navy blue hat", "spans": [SPAN]}),
        json.dumps([{"tokens": TOKENS, "ner_tags": TAGS}], indent=1),
        json.dumps({"examples": [{"tokens": TOKENS, "tags": TAGS}]}),
        json.dumps([["navy blue hat", {"entities": [[0, 9, "color"]]}]]),
        json.dumps({"text": "navy blue hat", "label": [[0, 10, "color"]]}),
        json.dumps({"text": "navy blue hat", "label": [[0, 9, " color\xa0"]]}),
        json.dumps({"tokens": TOKENS, "tags": ["B-color ", " I-color", "O "]}),
    ],
)
def test_layouts(write, content):
    assert summary(read_labelled(write(content))) == NAVY_HAT


@pytest.mark.parametrize(
    "record", [{"text": "hat", "spans": [[0, 3, " "]]}, {"tokens": ["hat"], "tags": [" "]}]
)
def test_a_blank_label_is_refused(write, record):
    with pytest.raises(InputError, match=r"data.txt:1: .*(label|tag)"):
        read_labelled(write(json.dumps(record)))


@pytest.mark.parametrize(
    "content",
    [
        json.dumps({"tokens": ["red", "hat"], "tags": ["O | B-color", "O "]}),
        json.dumps({"tokens": ["red", "hat"], "partial": True, "allowed": ["O | B-color ", " O"]}),
    ],
)
def test_spaces_among_a_tags_choices_are_dropped(write, content):
    (record,) = read_labelled(write(content))
    assert list(record.tags) == ["O|B-color", "O"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, files.zstd.compress])
def test_encodings(write, encoding, pack):
    path = write(pack("amélie\tB-title\r\n".encode(encoding)))
    assert summary(read_labelled(path)) == [("amélie", [(0, 6, "title")])]


def test_a_code_page_is_never_guessed(write):
    path = write("a\tO\namélie\tB-title\n".encode("cp1252"))
    with pytest.raises(InputError, match=r"data.txt:2: .*--encoding"):
        read_labelled(path)
    assert read_labelled(path, ReadOptions(encoding="cp1252"))[0].text == "a amélie"


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_last_line_needs_no_end(write, end):
    assert [r.text for r in read_labelled(write(f"a\tO{end}{end}b\tO"))] == ["a", "b"]


def test_b_starts_a_new_span(write):
    (record,) = read_labelled(write("navy B-color\nblue B-color\nhat O\n"))
    assert [span.text for span in record.spans] == ["navy", "blue"]


def test_stray_inside_tags_are_repaired_and_counted_once(write, caplog):
    records = read_labelled(write("a O\nb I-x\nc I-x\n\nd I-y\n"))
    assert summary(records) == [("a b c", [(2, 5, "x")]), ("d", [(0, 1, "y")])]
    (message,) = caplog.messages
    assert "data.txt:1: repaired 2 span" in message


def test_a_tag_without_a_prefix_keeps_its_name(write):
    assert read_labelled(write("nike\tBRAND\n"))[0].spans[0].label == "BRAND"


def test_seq_folder(write):
    write("navy  blue hat \n", "train/seq.in")
    path = write("B-color I-color O\n", "train/seq.out")
    assert summary(read_labelled(path.parent)) == summary(read_labelled(path)) == NAVY_HAT


@pytest.mark.parametrize(
    "content",
    [
        "(SQ (WP Who)\n  (VP (VBD ran)(-NONE- *))(? ?))\n",
        "Who WP\nran VBD\n? ?\n",
        "# sent_id = 1\n"
        + "".join(
            f"{n}\t{word}\t_\t{tag}" + "\t_" * 6 + "\n"
            for n, word, tag in [
                (1, "Who", "WP"),
                ("2-3", "x", "_"),
                (2, "ran", "VBD"),
                (3, "?", "?"),
            ]
        ),
    ],
)
def test_plain_tags_make_each_token_a_span(write, content):
    (record,) = read_labelled(write(content))
    assert [(s.text, s.label) for s in record.spans] == [("Who", "WP"), ("ran", "VBD"), ("?", "?")]
    assert record.plain
    assert not record.partial
    (unsure,) = read_labelled(write(content), ReadOptions(unknown_tag="?"))
    assert unsure.partial
    assert len(unsure.spans) == 2


def test_integer_tags_need_names(write):
    path = write(json.dumps({"tokens": TOKENS, "ner_tags": [1, 2, 0]}))
    with pytest.raises(InputError, match="--label-names"):
        read_labelled(path)
    options = ReadOptions(label_names=["O", "B-color", "I-color"])
    assert summary(read_labelled(path, options)) == NAVY_HAT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a\tO\nb\n", r":2: expected 2 columns"),
        ("a b c\nd e f\n", "--tag-column"),
        ('{"text": "a", "spans": []}\n{"text": \n', r":2: not valid JSON"),
        ('{"text": "a", "spans": [[0, 2, "x"]]}', "reaches past"),
        ('{"text": "abc", "spans": [[0, 2, "x"], [1, 3, "y"]]}', "overlap"),
        (
            '{"text": "ab", "spans": [{"start": 0, "end": 1, "label": "x", "text": "b"}]}',
            "code points",
        ),
        ('{"tokens": ["a"], "tags": []}', "1 tokens but 0 tags"),
        ('{"text": "a", "spans": [], "weight": -1}', "weight"),
        ('{"query": "a"}', "found the keys query"),
        ("(S (NN a)\n", "never closed"),
        ("[" * 100_000, "nested too deeply"),
    ],
)
def test_mistakes_are_named(write, content, message):
    with pytest.raises(InputError, match=message):
        read_labelled(write(content))


words = st.text(st.characters(categories=["L", "N", "S"]), min_size=1, max_size=4)
tags = st.sampled_from(["O", "B-a", "I-a", "B-b", "?", "B-a|B-b", "I-a|O"])


@given(st.lists(st.lists(st.tuples(words, tags), min_size=1, max_size=6), min_size=1, max_size=3))
def test_writing_then_reading_changes_nothing(tmp_path_factory, sentences):
    items = [dict(zip(("tokens", "tags"), zip(*s, strict=True), strict=True)) for s in sentences]
    records = labelled.read_source(items)
    path = tmp_path_factory.mktemp("written") / "data"
    for writer in (writing.as_jsonl, writing.as_conll):
        path.write_text(writer(records), "utf-8")
        again = read_labelled(path, ReadOptions(tag_column=2))
        assert again == records
        assert writing.as_conll(again) == writing.as_conll(records)
        assert all(r.text[s.start : s.end] == s.text for r in again for s in r.spans)


def test_untyped_tags_mark_spans(write):
    assert summary(read_labelled(write("a B\nb I\nc O\n"))) == [("a b c", [(0, 3, "span")])]


def test_a_named_key_is_the_only_one_tried(write):
    path = write(json.dumps({"tokens": TOKENS, "labels": TAGS}))
    with pytest.raises(InputError, match="--tag-column"):
        read_labelled(path, ReadOptions(tag_column="pos_tag"))


def test_output_goes_through_links_and_into_pipes(write, tmp_path):
    (tmp_path / "link").symlink_to(real := write("old"))
    files.write_json(tmp_path / "link", 1)
    assert real.read_text() == "1\n"
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    files.write_json(tmp_path / "pipe", 2)
    assert os.read(reader, 9) == b"2\n"
    os.close(reader)
