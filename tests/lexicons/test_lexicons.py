import json

import pytest

import hucrf
from hucrf.data import lexicons
from hucrf.features.strata import Strata
from hucrf.lexicons import diagnostics, lists, seeds
from hucrf.text.tokenizer import Tokenizer

PAGE = """<body class="has-sidebar"><nav><ul><li>Home<li>About</ul></nav>
<ul class="main-menu"><li>Shop<li>Help</ul>
<ul><li><a href="#a">1 Cast</a><li><a href="#b">2 Plot</a></ul>
<ol class="references"><li>Smith 1999<li>Jones 2001</ol>
<ul><li><a href="/t">Tom Hanks</a> as Forrest<li>Amélie Roux (voice)<sup>[1]</sup><li>Tom Hanks</ul>
<table><tr><th>Year<th>Title<th>Cast
<tr><td rowspan=2>1999<td><i>Alpha</i><td><a href=/a>Ann</a>, <a href=/b>Bob</a>
<tr><td>"Beta"<td>Cy<br>Di
<tr><td colspan=3>Later films
<tr><td>2001<td>The <b>Last</b> One<td></table>
<ul><li>This item is a whole sentence of prose, and no name at all.<li>Short</ul>"""
FRUITS, CITIES = (
    ["apple", "pear", "plum", "fig", "lime", "kiwi", "date"],
    ["oslo", "rome", "lima", "bern", "kiev", "baku"],
)
LISTS = [FRUITS, FRUITS[::-1][1:], FRUITS[1:], CITIES, CITIES[1:], [*CITIES, "nice"], ["see", "a"]]
QUERIES = [f"see [{w}](fruit)" for w in FRUITS[:4]] + [f"see [{w}](city)" for w in CITIES[:4]]


@pytest.fixture
def inputs(write):
    ready = write("".join(json.dumps(items) + "\n" for items in LISTS), "lists.jsonl")
    return "--lists", ready, "--labelled", write("\n".join(QUERIES), "queries.txt")


def test_lists_and_columns_are_harvested_and_furniture_is_not(write):
    assert list(lists.read([write(PAGE, "page.html")])) == [
        ["amelie roux", "tom hanks"],
        ["1999", "2001"],
        ["alpha", "beta", "the last one"],
        ["ann", "bob", "cy", "di"],
    ]


def test_ready_lists_take_several_forms_and_a_bad_line_is_named(write):
    good = '["B", "a"]\n\n{"url": "u", "items": ["x", 1999.0, null]}\n'
    assert list(lists.read([write(good, "l.jsonl")])) == [["a", "b"], ["1999", "x"]]
    assert list(lists.read([write('[["a", "b"],\n["c", "d"]]', "l")])) == [["a", "b"], ["c", "d"]]
    with pytest.raises(hucrf.InputError, match=r"l\.jsonl:4: not a list of phrases"):
        list(lists.read([write(good + '"text"\n', "l.jsonl")]))


def test_seeds_are_distributions_with_a_negative_class(write):
    text = "buy [Apple](brand) now\n[apple](shop)\n[apple](brand)\n[cheap](order) apple"
    found = seeds.gather(seeds.of_records(hucrf.read_labelled(write(text))), ["brand", "shop"])
    assert dict(zip(found.phrases, found.distributions.tolist(), strict=True)) == {
        "apple": [0.5, 0.25, 0.25],
        **{phrase: [0, 0, 1] for phrase in ("buy", "cheap", "now")},
    }


@pytest.mark.slow
def test_the_written_lexicon_can_be_edited_and_trained_with(run, inputs, tmp_path):
    path, report = tmp_path / "lexicon.tsv", tmp_path / "found.json"
    assert run("lexicon", *inputs, "--output", path, "--diagnostics", report).status == 0
    found = {entry.phrase: entry[1:3] for entry in lexicons.read(path)}
    assert found == dict.fromkeys(FRUITS, ("fruit", 1)) | dict.fromkeys(CITIES, ("city", 1))
    assert json.loads(report.read_text())["held out"]["spans"] == 8
    path.write_text(path.read_text() + "zzz\tcity\n")
    assert run("train", *inputs[2:], "--lexicon", path, "--workdir", tmp_path / "run").status == 0
    results = hucrf.Tagger.load(tmp_path / "run").tag(["see kiwi", "see baku", "see zzz"])
    assert [result.spans[0].label for result in results] == ["fruit", "city", "city"]


def test_training_on_lists_tags_values_that_only_they_hold(inputs):
    tagger = hucrf.train(inputs[3], lists=LISTS)
    assert [r.spans[0].label for r in tagger.tag(["see kiwi", "see baku"])] == ["fruit", "city"]


@pytest.mark.parametrize("spelling", [True, False])
def test_a_grown_lexicon_matches_typos_and_beginnings_unless_told_not_to(
    spelling, inputs, tmp_path
):
    lists = [[*items, "pomegranate" if "pear" in items else "montevideo"] for items in LISTS[:-1]]
    hucrf.train(inputs[3], lists=lists, config={"features.spelling": spelling}).save(tmp_path / "m")
    results = hucrf.Tagger.load(tmp_path / "m").tag(["see pomgranate", "see montevid"])
    labels = [[span.label for span in result.spans] for result in results]
    assert (labels == [["fruit"], ["city"]]) == spelling


def test_absent_seeds_are_left_out_unless_asked_for(run, inputs, write):
    more = ("--seeds", write("paris\tcity\n", "seeds.tsv"))
    assert "paris" not in run("lexicon", *inputs, *more).out
    assert (
        "paris\tcity\t1" in run("lexicon", *inputs, *more, "--config.lists.absent_seeds=true").out
    )


def test_a_catalog_alone_gives_seeds(run, inputs, write):
    catalog = write("fruit,city\napple,oslo\npear,rome\nplum,lima\n", "catalog.csv")
    assert "kiwi\tfruit" in run("lexicon", *inputs[:2], "--catalog", catalog).out


def test_mistakes_are_named(run, inputs, write):
    assert "no seed has" in run("lexicon", *inputs, "--config.lists.classes=town").err
    outcome = run("lexicon", *inputs, "--config.lists.threshold=9")
    assert (outcome.status, outcome.out) == (1, "")
    with pytest.raises(hucrf.InputError, match=":2: the stratum is '11'"):
        list(lexicons.read(write("phrase\tclass\tstratum\na\tb\t11\n")))


def test_diagnostics_and_the_rule_baseline_on_a_worked_example(write):
    entries = [("red", "colour", 1), ("red", "brand", 3), ("red hat", "brand", 2)]
    lexicon = Strata.of(["brand", "colour"], [lexicons.Graded(*entry) for entry in entries])
    gold = hucrf.read_labelled(write("[red](colour) hat\n[red](brand) shoe\n[blue](colour)"))
    texts = [record.text for record in gold]
    found = diagnostics.measure(diagnostics.hits(lexicon, Tokenizer(), texts), gold)
    assert (found["spans"], found["spans covered"]) == (3, 2)
    assert [(row["true"], row["false"]) for row in found["by strata"]] == [(1, 1), (1, 2), (2, 3)]
    assert found["right class ranks"] == {"higher": 1, "equal": 0, "lower": 1}
    tagged = diagnostics.tag_by_rule(lexicon, Tokenizer(), gold, texts)
    assert [[s[2:4] for s in r.spans] for r in tagged] == [
        [("brand", "red hat")],
        [("colour", "red")],
        [],
    ]


@pytest.mark.slow
@pytest.mark.parametrize("source", ["lexicon", "catalog"])
def test_a_source_copied_from_the_labels_is_warned_of(source, write, caplog):
    values = [f"item{n}" for n in range(40)]
    path = write("\n".join(f"find [{value}](thing)" for value in values))
    hucrf.train(path, **{source: {"thing": values}})
    assert f"the {source} covers 100% of the training spans" in caplog.text
    caplog.clear()
    hucrf.train(path, **{source: {"thing": [f"item{n}" for n in range(400)]}})
    assert "covers" not in caplog.text
