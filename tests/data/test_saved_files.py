"""Files as people save them give what a clean file gives, or an error that names the cause."""

import bz2
import gzip
import io
import json
import sys
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hucrf
from hucrf.clicks import logs
from hucrf.data import (
    catalogs,
    cells,
    decoding,
    delimited,
    files,
    lexicons,
    queries,
    tables,
    writing,
)
from hucrf.features import vector_sources
from hucrf.lexicons import lists
from hucrf.text.tokenizer import Tokenizer
from tests.data import fuzz


def in_database(read, table):
    def rows(path, encoding):
        with tables.connect() as database:
            read(database, [path], hucrf.ReadOptions(encoding=encoding))
            return list(filter(any, database.run(f"FROM {table} ORDER BY ALL")))

    return rows


def labelled(path, encoding):
    records = hucrf.read_labelled(path, hucrf.ReadOptions(encoding=encoding))
    return [writing.as_pretty(record.text, record.spans) for record in records]


def read_log(database, *arguments):
    return logs.read(tables.Parts(database), *arguments)


TABLES = {
    "labelled": (labelled, "word,tag\nsee,O\nAmélie,B-title\n,\ncafé,B-place\n"),
    "queries": (queries.read, "query,count\nsee Amélie,2\ncafé,1\n"),
    "lexicon": (lambda *given: list(lexicons.read(*given)), "phrase,class\nAmélie,title\n007,id\n"),
    "catalog": (in_database(catalogs.read, "catalog"), "id,title\n007,Amélie\n008,Café Noir\n"),
    "clicks": (in_database(read_log, "log"), "query,id\nsee Amélie,007\ncafé,008\n"),
}
OTHERS = {
    "lists": (
        lambda path, encoding: list(lists.read([path], encoding)),
        '["Amélie", "b"]\n["c", "d"]\n',
    ),
    "page": (
        lambda path, encoding: list(lists.read([path], encoding)),
        "<ul>\n<li>Amélie<li>b</ul>",
    ),
    "vectors": (
        lambda path, encoding: vector_sources.load(str(path), 2, encoding).embed(["café"]).tolist(),
        "café 1 0\nred 0 1\nx 1 1\n",
    ),
}
BYTES = {
    "marked": lambda text: (text.encode("utf-8-sig"), None),
    "utf-16": lambda text: (text.encode("utf-16"), None),
    "cp1252": lambda text: (text.encode("cp1252"), "cp1252"),
    "mac": lambda text: (text.replace("\n", "\r").encode("mac-roman"), "mac-roman"),
    "utf-8 beside latin-1": lambda text: (text.encode(), "latin-1"),
    "crlf, gzip": lambda text: (gzip.compress(text.replace("\n", "\r\n").encode()), None),
}
LAYOUTS = {
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "title": lambda text: "Exported on Monday\n\n" + text,
    "header": lambda text: (
        text.split("\n")[0].upper().replace(",", " , ") + text[text.index("\n") :]
    ),
    "quoted": lambda text: "".join(
        '"' + line.replace(",", '","') + '"\n' for line in text.splitlines()
    ),
    "empty rows": lambda text: text + ",\n\n",
    "no-break space": lambda text: text.replace("Amélie", "Amélie\u00a0"),
}


@pytest.mark.parametrize("kind", TABLES | OTHERS)
def test_encodings_and_line_ends_change_nothing(kind, write):
    read, text = (TABLES | OTHERS)[kind]
    expected = read(write(text, "my café/clean"), None)
    assert expected
    for name, save in BYTES.items():
        content, encoding = save(text)
        assert read(write(content, "my café/saved"), encoding) == expected, name


@pytest.mark.parametrize("kind", TABLES)
def test_a_tables_layout_changes_nothing(kind, write, monkeypatch):
    read, text = TABLES[kind]
    expected = read(write(text, "clean.csv"), None)
    assert "Amélie" in str(expected)
    assert len(expected) == 2
    for name, save in LAYOUTS.items():
        assert read(write(save(text), "saved.csv"), None) == expected, name
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert read("-", None) == expected
    with pytest.raises(hucrf.InputError, match=r"saved.csv:\d: byte 0xe9 .* --encoding"):
        read(write(text.encode("cp1252"), "saved.csv"), None)


def test_cells_mean_what_a_person_meant(write):
    text = 'Class;Phrase\nyear;1999.0\nactor;N/A\ntitle;"Two\nlines"\n'
    assert [e[:2] for e in lexicons.read(write(text))] == [("1999", "year"), ("Two lines", "title")]
    log = 'query,id,clicks\na,1,"1,200"\nb,2,3.0\nc,3,1 200\n'
    assert [row[2] for row in TABLES["clicks"][0](write(log), None)] == [1200, 3, 1200]
    with pytest.raises(hucrf.InputError, match="2 of 6 rows have a count that is not a number"):
        TABLES["clicks"][0](write(log + "d,4,many\ne,5,few\nf,6,\n"), None)


def test_decomposed_accents_tag_alike(tagger):
    composed = "films by Agnès Varda"
    found = tagger.tag([composed, unicodedata.normalize("NFD", composed)])
    assert found[0].spans
    assert [[(s.label, s.probability) for s in result.spans] for result in found[1:]] == [
        [(s.label, s.probability) for s in found[0].spans]
    ]


def test_rasa_files_and_numbered_sheets(write):
    rasa = """version: "3.1"
nlu:
- intent: find
  examples: |
    - hello
    - [red](colour) hat
    - [NYC]{"entity": "city", "value": "New York"}
- lookup: city
  examples: |
    - Oslo
"""
    assert labelled(write(rasa), None) == ["hello", "[red]colour hat", "[NYC]city"]
    sheet = 'Sentence #,Word,POS,Tag\nS1,red,JJ,B-colour\n,",",X,O\nS2,hat,NN,O\n'
    assert labelled(write(sheet), None) == ["[red]colour ,", "hat"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("My labels\n\na\tO\nb\tO\nc\tB-x\n", ":1: 'My labels' looks like a title"),
        ("[a](x)\n[b](x\n", ":2: a span is not closed"),
        (b"a\tO\nb\x00\tO\n" + b"c\tO\n" * 9, ":2: holds a zero byte"),
        ('{"text": "e\u0301te", "spans": [[0, 1, "x"]]}', "between a letter and its accent"),
        ('{"text": ' + "[" * 200_000, "nested too deeply"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_what_cannot_be_read_is_named(content, message, write):
    with pytest.raises(hucrf.InputError, match=message):
        hucrf.read_labelled(write(content))


def test_limits_stop_a_huge_line_and_a_packed_bomb(write, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_LINE_CHARACTERS", 2 << 20)
    with pytest.raises(hucrf.InputError, match=":2: a line is over the limit"):
        files.read_lines(write("a\n" + "b" * (5 << 20)))
    monkeypatch.setattr(files, "_ALWAYS_UNPACKED", 1 << 20)
    with pytest.raises(hucrf.InputError, match="unpacks to over 400 times"):
        files.read_lines(write(bz2.compress(b"line\n" * (1 << 20))))


@pytest.mark.slow
def test_one_huge_line_spoils_no_other(run, workdir, write):
    done = run("tag", "--model", workdir, write(f"from 1994\n{'x' * 3_000_000}\nfrom 1994"))
    first, huge, last = map(json.loads, done.out.splitlines())
    assert (first, len(huge["text"])) == (last, 3_000_000)
    assert "only the first 200,000 characters" in done.err


@given(
    st.text(st.characters(exclude_categories=["Cs", "Cc", "Z"]), min_size=1)
    | st.sampled_from(["=1+1", "'=", '"=a"', "@x", "-"])
)
def test_a_written_cell_is_no_formula_and_reads_back(text):
    ((_, (cell,)),) = delimited.read_rows([cells.safe(text)], "\t", "")
    assert not cell.startswith(tuple("=+-@"))
    assert cells.value(cell) == text or text in cells.MISSING or text.endswith(".0")


@given(texts=st.lists(st.text(max_size=30), min_size=1, max_size=8))
def test_offsets_slice_back_and_results_read_back(tagger, tmp_path_factory, texts):
    results = tagger.tag(texts)
    assert all(r.text[s.start : s.end] == s.text for r in results for s in r.spans)
    path = tmp_path_factory.mktemp("written") / "records.jsonl"
    with files.open_output(path) as stream:
        stream.write(writing.as_jsonl(results))
    found = [(r.text, [s[:4] for s in r.spans]) for r in hucrf.read_labelled(path)]
    assert found == [(r.text, [s[:4] for s in r.spans]) for r in results]


@given(
    st.lists(
        st.lists(
            st.tuples(
                st.sampled_from(["a", "é", "#", '"', ",", "1999", "买"]),
                st.sampled_from(["O", "B-x", "B-y z"]),
            ),
            min_size=1,
        ),
        min_size=1,
    )
)
def test_columns_read_back(tmp_path_factory, rows):
    objects = [dict(zip(("tokens", "tags"), zip(*row, strict=True), strict=True)) for row in rows]
    records, path = hucrf.read_labelled(objects), tmp_path_factory.mktemp("written") / "columns"
    path.write_text(writing.as_conll(records, Tokenizer()), "utf-8")
    assert hucrf.read_labelled(path) == records


@pytest.mark.parametrize(
    ("kind", "name", "content", "expected"),
    [
        ("labelled", "a", "Word\tPOS\tX\nred\tJJ\tB-c\nhat\tNN\tO\n", ["[red]c hat"]),
        ("labelled", "a", "sentence_idx,word,tag\n1,a,O\n1,b,B-c\n2,d,O\n", ["a [b]c", "d"]),
        ("labelled", "a", "id,word,tag\n1,a,O\n2,b,B-c\n", ["a [b]c"]),
        ("labelled", "a", "tokens,tags\nred hat,B-c O\n", ["[red]c hat"]),
        ("labelled", "a", "red hat\tB-c O\n", "is not one tag"),
        ("labelled", "a", 'word,tag\n",O\nhat,O\n",O\n', "runs over several lines"),
        (
            "queries",
            "a",
            "text, call mom\nred hat\nshoes, blue\n",
            ["text, call mom", "red hat", "shoes, blue"],
        ),
        ("queries", "a", '["star wars"] dvd\n', ['["star wars"] dvd']),
        ("queries", "a", "red hat\t12\ntext\t2\nblue\t1\n", ["red hat", "text", "blue"]),
        ("queries", "a", 'query\tcount\n"red\nhat"\t3\n"12 inch\t1\n', ["red hat", '"12 inch']),
        ("queries", "a.csv", "Begriff;Anzahl\nred hat;3\n", ["red hat"]),
        ("queries", "a.csv", "a,b\nc,d\n", "pass --query-column"),
        ("queries", "a.csv", '"hello\nx\n', "never closed"),
        ("lexicon", "a", "word\tapp\nexcel\tapp\n", [("word", "app"), ("excel", "app")]),
        ("lexicon", "actor.csv", "phrase,count\nTom Hanks,12\n", [("Tom Hanks", "actor")]),
        ("lexicon", "a", "null\nnan\n", [("null", "a"), ("nan", "a")]),
    ],
)
def test_files_that_resemble_another_layout(kind, name, content, expected, write):
    read, path = TABLES[kind][0], write(content, name)
    if isinstance(expected, str):
        with pytest.raises(hucrf.InputError, match=expected):
            read(path, None)
    else:
        assert [item[:2] if kind == "lexicon" else item for item in read(path, None)] == expected


@pytest.mark.parametrize("seed", fuzz.SEEDS)
@settings(max_examples=6)
@given(place=st.integers(0, 400), lost=st.integers(0, 4), added=st.binary(max_size=3))
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, seed, place, lost, added):
    path = tmp_path_factory.mktemp("damaged") / "file"
    assert fuzz.read_in_every_way(seed, path)
    fuzz.read_in_every_way(seed[:place] + added + seed[place + lost :], path)
