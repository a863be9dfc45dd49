"""What labelling tools export is read with the right value, or refused with the cause."""

import json
import logging
import pickle
import zlib
from pathlib import Path

import duckdb
import pytest

import hucrf
from hucrf import InputError, ReadOptions
from hucrf.config import loading
from hucrf.data import labelled, lexicons, sources, synonyms
from hucrf.data.writing import as_pretty
from hucrf.pipeline import inputs

EXPORTS = Path(__file__).parent / "exports"
MUGS, SCARF = "any [teal]color mugs", "a [grey]color scarf"


def read(path, **options):
    return [as_pretty(r.text, r.spans) for r in hucrf.read_labelled(path, ReadOptions(**options))]


def lines(*items):
    return "".join(json.dumps(item) + "\n" for item in items)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("ls.tsv", {}, [MUGS, SCARF]),
        ("hf.csv", {"label_names": ["O", "B-color"]}, [MUGS, SCARF]),
        ("hf.parquet", {}, [MUGS]),
        ("rasa_meta.yml", {}, [MUGS]),
        ("rasa_meta2.yml", {}, [MUGS, SCARF]),
        ("rasa_meta2.yml", {"format_in": "inline"}, [MUGS, SCARF]),
        ("rasa.json", {}, [MUGS]),
        ("luis.json", {}, [MUGS]),
        ("snips.json", {}, [MUGS]),
        ("dialogflow_usersays_en.json", {}, ["any [teal]color"]),
        ("massive.jsonl", {}, [MUGS]),
        ("ls_html.json", {}, [MUGS]),
        ("doccano_emoji.jsonl", {}, ["🎁 [teal]color mugs on sale"]),
        ("commented.conll", {}, [MUGS, "ferry to [kiel]location"]),
        ("norne.conllu", {"tag_column": 10}, ["ferry to [Port Arle]LOC"]),
        ("prodigy_binary.jsonl", {}, ["[teal]color [brisk]brand mugs"]),
        (
            "rasa_roles.yml",
            {},
            [
                "ferry from [oslo]city.origin to [kiel]city.goal",
                "get me to [riga]city.goal leaving [turku]city.origin",
            ],
        ),
    ],
)
def test_exports(name, options, expected):
    assert read(EXPORTS / name, **options) == expected


def test_what_an_export_leaves_open_stays_open():
    assert hucrf.read_labelled(EXPORTS / "prodigy_binary.jsonl")[0].partial
    (either,) = hucrf.read_labelled(EXPORTS / "rasa_multi.yml")
    assert (either.partial, either.spans, either.tags) == (True, [], ["O", "B-color|B-fruit", "O"])
    dashed = hucrf.read_labelled(EXPORTS / "spacy_dash.conll")
    assert [(r.partial, r.tags) for r in dashed] == [
        (True, ["O", "B-color", "?"]),
        (True, ["O", "O", "?"]),
    ]


@pytest.mark.parametrize(
    "content",
    [
        "text;spans\nany teal mugs;[(4, 8, 'color')]\nhello;\n",
        'Labels, March\n\nID,Query,Entities\n1,any teal mugs,"[[4, 8, ""color""]]"\n2,hello,[]\n',
        "text\tannotation\nany teal mugs\t{'entities': [(4, 8, 'color')]}\nhello\t{'entities': []}",
        "tokens\ttags\n['any', 'teal', 'mugs']\t['O', 'B-color', 'O']\n['hello']\t['O']\n",
        "sentence,labels\nany teal mugs,O B-color O\nhello,O\n",
        "text,start,end,label\nany teal mugs,4,8,color\nhello,,,\n",
        "- intent: a\n  examples:\n  - text: any [teal](color) mugs\n  - text: hello\n",
        '{"name": "a", "trainingPhrases": [{"parts": [{"text": "any "}, {"text": "teal", '
        '"parameterId": "color"}, {"text": " mugs"}]}, {"parts": [{"text": "hello"}]}]}',
        '{"v": 1, "assets": {"utterances": [{"text": "any teal mugs", "entities": [{"category": '
        '"color", "offset": 4, "length": 4}]}, {"text": "hello", "entities": []}]}}',
        '{"classes": ["color"], "annotations": [["any teal mugs", {"entities": [[4, 8, "color"]]}],'
        ' null, ["hello", {"entities": []}]]}',
        "id,text\n1,any [teal](color) mugs\n2,hello\n",
        "# Exported on Monday\n"
        + lines(
            {"text": "any teal mugs", "spans": [[4, 8, "color"]]}, {"text": "hello", "spans": []}
        ),
        "type: intent\nutterances:\n  - any [color:c](teal) mugs\n  - a [color]\n  - hello",
        "text;marked\nany teal mugs;[(4, 8, 'color')]\nhello;[]\n",
        "## intent:shop\n- any [teal](color) mugs <!-- new -->\n- hello\n## lookup:color\n- red\n",
    ],
)
def test_other_files_of_those_kinds(write, content):
    assert read(write(content)) == [MUGS, "hello"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ((EXPORTS / "ls_url.json").read_text(), "holds only the address of its text"),
        ((EXPORTS / "hf.csv").read_text(), "--label-names"),
        ("mugs\t[[0,4,'x']]\nhats\t[[0,4,'y']]\n", "looks like data, not a label"),
        ("any teal mugs\tshop\nferry to kiel\tride\n", "hold whole queries"),
        ("tokens,tags\n['a' ... 'z'],['O']\n", ":2: .* is not a whole list"),
        ("nlu:\n- intent: a\n  examples: |\n    - fine\n    - [b](c\n", ":5: a span is not closed"),
        ("nlu:\n- intent: a\n examples: x\n", ":3: not valid YAML"),
        ("nlu:\n  " + "[" * 100_000, "nest(ed|ing)"),
        (
            "a0: &a0 [x, y]\n"
            + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
            + "nlu:\n- *a60",
            "aliases repeat too much",
        ),
        (zlib.compress(bytes(range(256))), r"spaCy DocBin.*doc\.to_json"),
        (pickle.dumps([("a", {"entities": []})]), "a Python pickle"),
        (b"SQLite format 3\x00\x10\x00", "prodigy db-out"),
        (bytes(range(1, 256)), "binary data of an unknown kind"),
    ],
    ids=lambda value: ascii(value)[:16],
)
def test_what_cannot_be_read_is_named(write, content, message):
    with pytest.raises(InputError, match=message):
        hucrf.read_labelled(write(content))


def test_one_giant_query_does_not_train(write):
    path = write("word\tO\nred\tB-x\n" * 40)
    with pytest.raises(InputError, match="one query of 80 tokens"):
        inputs.read_labels([path], ReadOptions())
    assert len(inputs.read_labels([path], ReadOptions(format_in="columns"))) == 1
    with pytest.raises(InputError, match="one query of 3 tokens"):
        inputs.read_labels([write("text,label\nmugs,shop\nrugs,shop\nferry,ride\n")], ReadOptions())


@pytest.mark.parametrize(("counting", "start", "end"), [("inclusive", 4, 7), ("utf-8", 6, 10)])
def test_offsets_that_cut_words_ask_for_their_flag(write, counting, start, end):
    path = write(lines(*[{"text": "été teal mugs", "spans": [[start, end, "color"]]}] * 3))
    with pytest.raises(InputError, match=f"most spans cut words.* --offsets {counting}"):
        read(path)
    assert read(path, offsets=counting) == ["été [teal]color mugs"] * 3


def test_spans_that_are_right_keep_their_offsets(write):
    emoji = {"text": "🎁 teal mugs", "label": [[2, 6, "color"]], "Comments": []}
    assert read(write(lines(emoji))) == ["🎁 [teal]color mugs"]
    cities = (
        {"text": text, "spans": [[0, 2, "c"]]} for text in ("서울에서 가", "부산까지", "대구로")
    )
    assert read(write(lines(*cities)))[2] == "[대구]c로"
    assert read(write('text,spans\n" a cup","[[3, 6, ""x""]]"\n')) == [" a [cup]x"]


@pytest.mark.parametrize(
    "content", ["a\tＢ－ｃｏｌｏｒ\nb\tI-color\nc\tＯ\n", "[a b](ｃｏｌｏｒ) c\n[d](color)"]
)
def test_labels_that_differ_only_in_width_are_one(write, caplog, content):
    assert read(write(content))[0] == "[a b]color c"
    assert "differs only in width" in caplog.text


def test_nested_luis_entities_give_their_parts(write):
    parts = [
        {"entity": "size", "startPos": 0, "endPos": 2},
        {"entity": "c", "role": "main", "startPos": 4, "endPos": 7},
    ]
    whole = {"entity": "order", "startPos": 0, "endPos": 11}
    for entities in ([whole | {"children": parts}], [*parts, whole]):
        path = write(json.dumps([{"text": "big teal mug", "entities": entities}]))
        assert read(path) == ["[big]size [teal]c.main mug"]


def test_a_parquet_file_of_spans(write, tmp_path):
    source = write(
        lines({"text": "any teal mugs", "spans": [{"start": 4, "end": 8, "label": "color"}]})
    )
    duckdb.connect().read_json(str(source)).write_parquet(str(tmp_path / "a.parquet"))
    assert read(tmp_path / "a.parquet") == [MUGS]


@pytest.mark.parametrize("name", ["json.json", "json_min.json", "csv.csv", "tsv.tsv"])
def test_label_studio_gives_the_same_in_each_format(name):
    """Written by Label Studio 1.23, from the model-labelled tasks of `hucrf suggest`.

    `pexa router` was annotated twice, one task was skipped, and one was left undone.
    """
    assert read(EXPORTS / "label_studio" / name) == [
        '[norda]brand[’s "new"]size [laptop]product, please',
        "[🎁]size [teal]color [orla]brand [speaker]product",
        "return policy",
        "[kumo]brand [camera]product under [$20]price",
        "[black]color [velto]brand [phone]product [64gb]size",
        "[pexa]brand [router]product",
    ]


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((EXPORTS / "label_studio").iterdir()), ids=lambda p: p.name)
def test_label_studios_exports_train(path):
    (result,) = hucrf.train(path).tag(["black velto phone 64gb"])
    assert as_pretty(*result[:2]) == "[black]color [velto]brand [phone]product [64gb]size"


def test_a_reader_says_what_it_found(caplog):
    with caplog.at_level(logging.INFO, "hucrf"):
        read(EXPORTS / "ls.tsv")
    assert caplog.messages[0].endswith("ls.tsv: TSV (Label Studio), 2 queries, 2 spans of color")


def test_lookups_synonyms_and_values_are_kept(write):
    parts = sources.gather({"labelled": EXPORTS / "rasa_lookup.yml"})
    found = inputs.read_inputs(parts, ReadOptions(), loading.resolve("fast", {}))
    assert [record.values for record in found.labelled] == [None, ["extra large"], ["grey"]]
    assert [entry[:2] for entry in found.lexicon.entries] == [
        ("ochre", "color"),
        ("mauve", "color"),
    ]
    assert found.lexicon.aliases == [("gray", "grey", "")]
    write((EXPORTS / "color_entries_en.json").read_text(), "agent/entities/color_entries_en.json")
    examples = (EXPORTS / "dialogflow_usersays_en.json").read_text()
    agent = labelled.read_file(write(examples, "agent/a_usersays_en.json").parent, ReadOptions())
    assert (len(agent.records), len(agent.terms)) == (1, 4)


@pytest.mark.slow
def test_synonyms_of_exports_reach_the_filters(write):
    rasa = write("nlu:\n- synonym: ochre\n  examples: |\n    - mustard\n")
    tagger = hucrf.train(
        [EXPORTS / "shop.txt", rasa],
        catalog=EXPORTS / "catalog.csv",
        lexicon=EXPORTS / "color_entries_en.json",
    )
    parsed = tagger.parse(["mustard velto kettle", "gray norda scarf"], threshold=0)
    colors = [[list(f.values) for f in query.filters if f.field == "color"] for query in parsed]
    assert colors == [[["ochre"]], [["grey"]]]


@pytest.mark.parametrize(
    "content",
    [
        (EXPORTS / "color_entries_en.json").read_text(),
        json.dumps({"color": ["grey", "gray", "teal", "blue green"]}),
        json.dumps(["grey", "gray", "teal", "blue green"]),
        lines(
            *(
                {"phrase": p, "meta": {"class": "color"}}
                for p in ("grey", "gray", "teal", "blue green")
            )
        ),
        lines(
            *({"label": "color", "pattern": p} for p in ("grey", "gray", [{"LOWER": "teal"}])),
            {"label": "color", "pattern": [{"lower": "blue"}, {"lower": "green"}]},
            {"label": "color", "pattern": [{"pos": "ADJ"}]},
        ),
        "shade\tclass\ngrey\tcolor\ngray\tcolor\nteal\tcolor\nblue green\tcolor\n",
        '"grey","grey","gray"\n"teal","teal","blue green"\n',
        "id,shade\n1,grey\n2,gray\n3,teal\n4,blue green\n",
        "<r>"
        + "".join(f"<a><term>{p}</term></a>" for p in ("grey", "gray", "teal", "blue green"))
        + "</r>",
    ],
    ids=lambda value: value[:16],
)
def test_lexicons(write, content):
    name = "color_entries_en.json" if "synonyms" in content else "color.txt"
    found = [entry[:2] for entry in lexicons.read(write(content, name))]
    assert found == [(phrase, "color") for phrase in ("grey", "gray", "teal", "blue green")]


def test_a_lexicons_header_and_strata(write):
    found = lexicons.read(write("phrase;class;stratum\na;b;1E+00\nc;d;2,00\n"))
    assert [entry.stratum for entry in found] == [1, 2]
    with pytest.raises(InputError, match=":1: cannot tell which of shade, maker, class"):
        lexicons.read(write("shade,maker,class\nteal,brisk,color\n"))
    assert len(lexicons.read(write("emi\tlabel\nsony\tlabel\n"))) == 2


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("gray => grey\n", [("gray", "grey", "")]),
        ("Our synonyms\n\nField,Value,Phrase\ncolor,grey,gray\n", [("gray", "grey", "color")]),
        ((EXPORTS / "rasa_lookup.yml").read_text(), [("gray", "grey", "")]),
        ('{"synonyms_set": [{"id": "1", "synonyms": "gray => grey"}]}', [("gray", "grey", "")]),
        ('[{"input": "gray", "synonyms": ["grey"]}]', [("gray", "grey", "")]),
        ('[{"synonyms": ["a", "b"]}]', [("a", "b", ""), ("b", "a", "")]),
    ],
    ids=lambda value: str(value)[:16],
)
def test_synonyms(write, content, expected):
    assert synonyms.read_source(write(content)) == expected
