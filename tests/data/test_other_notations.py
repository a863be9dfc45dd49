"""Labels, judgements and synonyms as services and people write them. All are made up."""

import json

import pytest

import hucrf
from hucrf import InputError
from hucrf.data import lexicons, synonyms
from tests.data.test_shop_files import clicks
from tests.data.test_tool_layouts import lines, slots

TEXT = "navy blue mug"


def chat(answer):
    turns = [("system", "Extract"), ("user", TEXT), ("assistant", json.dumps(answer))]
    return lines({"messages": [{"role": role, "content": said} for role, said in turns]})


LABELS = {
    "tags": "<color>navy blue</color> mug",
    "label first": "[color : navy blue] mug",
    "label last": "[navy blue]color mug",
    "slashes": "navy/B-color blue/I-color mug/O",
    "a marked column": f"query,labelled\n{TEXT},[navy blue](color) mug",
    "a row for each phrase": f"query,entity,label\n{TEXT},navy blue,color",
    "a type": lines({"query": TEXT, "entities": [{"text": "navy blue", "type": "color"}]}),
    "a value": lines({"input": TEXT, "slots": [{"value": "navy blue", "slot": "color"}]}),
    "a pipeline": lines(
        {"text": TEXT, "entities": [{"entity_group": "color", "word": "x", "start": 0, "end": 9}]}
    ),
    "beside predictions": lines(
        {
            "text": TEXT,
            "tokens": TEXT.split(),
            "prediction": [{"start": 0, "end": 4, "label": "brand"}],
            "annotation": [{"start": 0, "end": 9, "label": "color"}],
        }
    ),
    "nested": lines(
        {
            "source": TEXT,
            "job": {
                "labels": [{"label": "color"}],
                "entities": [{"label": "color", "startOffset": 0, "endOffset": 9}],
            },
        }
    ),
    "tags as labels": f"text;spans\n{TEXT};[(0, 4, 'B-color'), (5, 9, 'I-color'), (10, 13, 'O')]",
    "GLiNER": lines({"tokenized_text": TEXT.split(), "ner": [[0, 1, "color"]]}),
    "Wit.ai": lines(
        {"text": TEXT, "entities": [{"entity": "color:color", "start": 0, "end": 9, "body": "x"}]}
    ),
    "chat": chat({"color": "navy blue", "brand": None}),
    "chat with a list": chat({"entities": [{"text": "navy blue", "type": "color"}]}),
}


@pytest.mark.parametrize("content", LABELS.values(), ids=LABELS)
def test_labels(write, caplog, content):
    records = hucrf.read_labelled(write(content * (1 + content.startswith("{"))))[:1]
    assert ([r.text for r in records], slots(records)) == ([TEXT], [[("color", "navy blue")]])
    assert not caplog.text


def test_other_keys_tell_no_spans_from_no_answer(write, caplog):
    rest = lines({"input": "rug", "slots": []}, {"input": "hat", "slots": None})
    records = hucrf.read_labelled(write(LABELS["a value"] + rest))
    assert [record.text for record in records] == [TEXT, "rug"]
    assert "1 example(s) are left out" in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("#FORMAT=WebAnno TSV 3.3\n1-1\t0-4\tteal\tcolor\n", "export it as CoNLL"),
        (lines({"tokenized_text": ["a"], "ner": [[0, 1, "x"]]}), "no span of these tokens"),
        (chat("teal") * 2, "the answer must be JSON"),
        ("a/O " * 20 + "\nb/O c\n", ":2: a word has no tag"),
        (lines({"spans": [[0, 1, "x"]]}), "has spans, but no query"),
        (
            lines(
                {"text": "teal", "spans": [{"start": 0, "end": 3, "label": "x", "text": "teal"}]}
            ),
            "--offsets inclusive",
        ),
    ],
)
def test_labels_that_are_refused(write, content, cause):
    with pytest.raises(InputError, match=cause):
        hucrf.read_labelled(write(content))


def judged(name, good, bad):
    return f"query,sku,{name}\nmug,A,{good}\nmug,B,{good}\nmug,C,{bad}\n"


GRADES = [{"_id": key, "rating": grade} for key, grade in zip("ABC", (3, 3, 0), strict=True)]
LOGS = {
    "JSON in a cell": 'query,sku\nmug,"[""A"", ""B""]"\nrug,[]\n',
    "Python in a cell": "query,sku\nmug,\"['A', 'B']\"\n",
    "PostgreSQL": 'query,sku\nmug,"{A,B}"\n',
    "shown and clicked": 'query,product_ids,clicked_product_ids\nmug,"[A,B,C]","[A,B]"\n',
    "a list named clicked": lines({"query": "mug", "session": "s1", "clicked": ["A", "B"]}),
    "a product's ratings": lines(*({"query": "mug", "sku": k, "ratings": {"a": 3}} for k in "AB")),
    "a flag": judged("is_relevant", "TRUE", "FALSE"),
    "words": judged("relevance_label", "Exact", "Irrelevant"),
    "a score": judged("score", 1, 0),
    "grades in a list": lines(
        {"requests": [{"id": "q1", "params": {"query": "mug"}, "ratings": GRADES}]}
    ),
    "grades by id": lines({"query": "mug", "judgments": {"A": 3, "B": 2, "C": 0}}),
    "totals": "query,sku,clicks\nmug,A,1\nmug,B,1\nTotal: Search terms,--,2\n",
}


@pytest.mark.parametrize("log", LOGS.values(), ids=LOGS)
def test_clicks(write, caplog, log):
    assert clicks(write(log)) == [("mug", "A", 1), ("mug", "B", 1)]
    assert not caplog.text


@pytest.mark.parametrize(
    "log",
    [judged("score", 7.25, 0.5), judged("relevance_rank", 0, 2), judged("clicked_item", 1, 1)],
)
def test_an_engines_own_columns_are_no_judgements(write, log):
    assert clicks(write(log)) == [("mug", key, 1) for key in "ABC"]


def test_an_id_in_braces_is_no_list(write):
    key = "{3F2504E0-4F89-11D3-9A0C-0305E82C3301}"
    assert clicks(write(f"query,sku\nmug,{key}\n")) == [("mug", key, 1)]


def test_grades_under_an_unknown_name_get_a_warning(write, caplog):
    assert len(clicks(write(judged("first judge", 3, 0)))) == 3
    assert "if first judge says how many, pass --count-column" in caplog.text


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        ("query-id\tcorpus-id\tscore\n0\tA\t1\n", "only the ids of its queries"),
        ("time,query_id,product,rank\n1,Q1,A,2\n", "only the ids of its queries"),
        ("0 0 A 2\n0 0 B 0\n", "only the ids of its queries"),
        (lines({"query": ["mug", "rug"], "sku": ["A", "B"]}), "lists several queries"),
    ],
)
def test_logs_that_are_refused(write, log, cause):
    with pytest.raises(InputError, match=cause):
        clicks(write(log))


ONE_WAY = {("coat", "jacket"), ("parka", "jacket")}
GROUP = {(a, b) for a in ("jacket", "coat", "parka") for b in ("jacket", "coat", "parka") if a != b}
QUERQY = """# winter
"coat" =>
  SYNONYM(0.5): title:jacket  # not blazers
  UP(10): warm
parka =>
\tsynonym : jacket
\t@_id: "a"
sofa* =>
  SYNONYM: couch $1
"""


@pytest.mark.parametrize(
    ("content", "name", "expected"),
    [
        ("coat, parka -> jacket\n", "a.txt", ONE_WAY),
        ('"coat, parka => jacket"\n', "a.csv", ONE_WAY),
        ("ID,SYNONYMS,INPUT\n1,jacket,coat\n2,jacket,parka\n", "a.csv", ONE_WAY),
        (QUERQY, "rules.txt", ONE_WAY),
        (lines({"name": "m", "synonyms": "coat => jacket\nparka => jacket"}), "a.json", ONE_WAY),
        ("value,Synonym 1,Synonym 2\njacket,coat,parka\n", "a.csv", ONE_WAY),
        ("value,alias,alias 2\njacket,coat,parka\nrug,,\n", "a.csv", ONE_WAY),
        ("coat, parka => jacket\n", "a.yml", ONE_WAY),
        ("id,synonyms,input\n1,jacket,coat\n2,jacket,parka\n", "a.csv", ONE_WAY),
        ("term,synonyms,\njacket,coat,parka\n", "a.csv", GROUP),
        ("- phrase: coat\n  value: jacket\n- phrase: parka\n  value: jacket\n", "a.yml", ONE_WAY),
        ("jacket: coat, parka\n", "a.txt", GROUP),
        ("jacket:\n  - coat\n  - parka\n", "a.yml", GROUP),
        ('term,synonyms\njacket,"coat, parka"\n', "a.csv", GROUP),
        ('Keyword,Synonyms\njacket,"coat\nparka"\n', "a.csv", GROUP),
        ("term,canonical_term\ncoat,jacket\nparka,jacket\n", "a.csv", ONE_WAY),
        ("Keyword,Synonym 1,Synonym 2\njacket,coat,parka\n", "a.csv", GROUP),
        ('group_id,synonyms,store_id\n1,"jacket,coat,parka",0\n', "a.csv", GROUP),
        (lines({"term": "jacket", "synonyms": ["coat", "parka"]}), "a.json", GROUP),
    ],
)
def test_synonyms(write, caplog, content, name, expected):
    assert {alias[:2] for alias in synonyms.read_source(write(content, name))} == expected
    assert not caplog.text


def test_a_lexicon_on_one_line(write):
    found = lexicons.read(write("teal, navy blue, red, grey\n", "color.txt"))
    assert [entry.phrase for entry in found] == ["teal", "navy blue", "red", "grey"]


@pytest.mark.parametrize(("line", "flag"), [("coat=>jacket", "synonyms"), ("A > B", "catalog")])
def test_rules_and_paths_in_a_lexicon_get_a_warning(write, caplog, line, flag):
    lexicons.read(write(line))
    assert f"pass it as --{flag}" in caplog.text


def test_a_spans_quotation_may_differ_in_its_spaces():
    span = {"start": 0, "end": 14, "label": "color", "text": "navy blue\\nink"}
    (record,) = hucrf.read_labelled([{"text": "navy  blue\nink", "spans": [span]}])
    assert record.spans[0].text == record.text


def test_an_unknown_header_of_synonyms_is_refused(write):
    with pytest.raises(InputError, match="this looks like a header"):
        synonyms.read_source(write("word,group,label\nnavy,color,blue\n"))


def test_a_lexicon_with_names_and_other_columns(write):
    found = lexicons.read(write("name,slug,hex\nTeal,teal,#088\nNavy,navy,#008\n", "color.csv"))
    assert [entry[:2] for entry in found] == [("Teal", "color"), ("Navy", "color")]


def test_a_column_of_guesses_does_not_replace_the_labels(write):
    path = write("query,guess\n[navy blue](color) mug,[navy](brand) blue mug\nrug,[rug](brand)\n")
    assert slots(hucrf.read_labelled(path)) == [[("color", "navy blue")], []]
