import concurrent.futures
import gc
import json
import lzma
import multiprocessing
import pickle
import shutil
import tarfile
from pathlib import Path

import psutil
import pytest

import hucrf
from hucrf.text import packing
from tests import tool_shop

QUERIES = ["scary movies by hitchcock", "tom hanks", "zzq qqz", "👍", "👍 westerns  from\t1960"]


def same(found, expected):
    assert [[s[:4] for s in r.spans] for r in found] == [[s[:4] for s in r.spans] for r in expected]
    first, second = ([s.probability for r in side for s in r.spans] for side in (found, expected))
    assert first == pytest.approx(second, abs=1e-5)


def test_the_main_job(tagger):
    (result,) = tagger.tag(["Scary movies by Hitchcock?"])
    assert [span[:4] for span in result.spans] == [
        (0, 5, "genre", "Scary"),
        (16, 25, "director", "Hitchcock"),
    ]


def test_a_query_is_tagged_alike_alone_and_in_any_batch(tagger):
    texts = ["", *QUERIES, " ", "?", " ".join(QUERIES * 8)]
    alone = [tagger.tag([text])[0] for text in texts]
    same(tagger.tag(texts * 1000), alone * 1000)
    assert alone[0] == hucrf.Tagged("", [])
    assert tagger.tag([]) == []
    for text, result in zip(texts, alone, strict=True):
        assert all(text[s.start : s.end] == s.text and 0 < s.probability <= 1 for s in result.spans)


def test_span_probabilities_are_sums_over_all_readings(tagger):
    empty, *results = tagger.tag(["", "tom hanks", "zzq qqz", "jaws"], nbest=100)
    assert empty.alternatives == [([], 1.0)]
    # Five types: six tags can start a query, and each B- has one more that may follow it.
    assert [len(result.alternatives) for result in results] == [41, 41, 6]
    same(results, tagger.tag([result.text for result in results]))
    for result in results:
        probabilities = [probability for _, probability in result.alternatives]
        assert sum(probabilities) == pytest.approx(1, abs=1e-4)
        assert probabilities == sorted(probabilities, reverse=True)
        assert result.alternatives[0].spans == result.spans
        for span in (span for spans, _ in result.alternatives for span in spans):
            holding = [p for spans, p in result.alternatives if span[:3] in [s[:3] for s in spans]]
            assert span.probability == pytest.approx(sum(holding), abs=1e-4)


def test_an_overlong_line_is_tagged_in_pieces(tagger, caplog):
    long, short = tagger.tag(["movies by hitchcock " * packing.MAX_TOKENS, QUERIES[0]])
    assert long.spans[-1].end == len(long.text) - 1
    same([short], tagger.tag(QUERIES[:1]))
    assert "in pieces" in caplog.text


@pytest.mark.slow
def test_threads_and_spawned_processes_agree(tagger):
    calls = [QUERIES, QUERIES * 3]  # in NumPy, and compiled
    expected = list(map(tagger.tag, calls))
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        assert list(pool.map(tagger.tag, calls * 20)) == expected * 20
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(tagger.tag, calls) == expected


def test_memory_is_flat_over_many_loads(workdir):
    sizes = []
    for repeats in (20, 200):
        for number in range(repeats):
            hucrf.Tagger.load(workdir).tag(QUERIES * (1 + number % 3))
        gc.collect()
        sizes.append(psutil.Process().memory_info().rss)
    assert sizes[1] - sizes[0] < 8e6


@pytest.mark.parametrize("texts", ["one query", [None], [["a", "b"]]])
def test_queries_must_be_a_list_of_strings(tagger, texts):
    with pytest.raises(hucrf.InputError, match=r"list of queries|must be a string"):
        tagger.tag(texts)


def test_an_unseen_gold_label_is_a_named_miss(tagger, caplog):
    scores = tagger.evaluate([{"tokens": ["big"], "tags": ["B-size"]}])
    assert scores.per_label["size"] == (0, 0, 0, 1)
    assert "size" in caplog.text


def test_plain_tags_give_every_token_a_span():
    records = [{"tokens": ["New York", "is", "n't", "?"], "tags": ["NNP", "VBZ", "RB", "?"]}]
    tagger = hucrf.train(records)
    assert [s.label for s in tagger.tag(["York isn't?"])[0].spans] == ["NNP", "VBZ", "RB", "?"]
    assert tagger.evaluate(records).f1 == tagger.evaluate(records).token_accuracy == 1


@pytest.mark.parametrize(
    ("pattern", "damage", "message"),
    [
        ("model.json", lambda b: b[:-9], "damaged"),
        ("model.json", lambda b: b.replace(b"hanks", b"banks"), "altered"),
        ("model.json", lambda b: json.dumps({**json.loads(b), "format": 99}).encode(), "upgrade"),
        ("*.safetensors", lambda b: b[:-1], "truncated"),
    ],
)
def test_a_damaged_model_is_refused(workdir, tmp_path, pattern, damage, message):
    (path,) = shutil.copytree(workdir, tmp_path / "copy").glob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(hucrf.InputError, match=message):
        hucrf.Tagger.load(path.parent)


def test_a_stored_model_of_the_first_format_gives_its_stored_output():
    """Never write these files again: every release must open them as they are."""
    folder = Path(__file__).with_name("format_1")
    expected = list(map(json.loads, (folder / "expected.jsonl").read_text("utf-8").splitlines()))
    tagger, texts = hucrf.Tagger.load(folder), [record["text"] for record in expected]
    for results in (tagger.tag(texts), tagger.tag(texts * 9)):
        for result, record in zip(results, expected, strict=False):
            spans = [pytest.approx(span, abs=1e-4) for span in record["spans"]]
            assert result.to_json()["spans"] == spans
    assert tagger.with_catalog({"actor": ["A B"], "genre": ["Noir"]}).labels == tagger.labels


def test_a_stored_model_of_the_second_format_gives_its_stored_filters():
    """It has a value index, filters and a packed table. Never write these files again."""
    folder = Path(__file__).with_name("format_2")
    assert json.loads((folder / "model.json").read_bytes())["packed"]
    tagger = hucrf.Tagger.load(folder)
    for record in map(json.loads, (folder / "expected.jsonl").read_text("utf-8").splitlines()):
        found = tagger.parse([record["text"]], threshold=0.6)[0].to_json()
        assert found["keywords"] == record["keywords"]
        for key in ("spans", "filters", "boosts"):
            for ours, stored in zip(found[key], record[key], strict=True):
                assert ours == stored | {
                    "probability": pytest.approx(stored["probability"], abs=1e-4)
                }


def test_a_model_of_the_second_format_searches_once_it_is_refreshed():
    """The pickle is the same model, as that release pickled it, with one result of `parse`."""
    folder = Path(__file__).with_name("format_2")
    pickled, parsed = pickle.loads(lzma.decompress((folder / "tagger.pickle.xz").read_bytes()))
    assert isinstance(parsed.filters[0], hucrf.Filter)
    for tagger in (hucrf.Tagger.load(folder), pickled):
        assert list(map(str, tagger.parse([parsed.text])[0].filters)) == list(
            map(str, parsed.filters)
        )
        with pytest.raises(hucrf.InputError, match="hucrf refresh"):
            tagger.search([parsed.text])
        refreshed = tagger.with_catalog(tool_shop.PRODUCTS)
        assert refreshed.labels == tagger.labels
        wanted = [p for p in tool_shop.PRODUCTS if p["name"].lower().startswith("norvalt cordless")]
        hits = refreshed.search([parsed.text], 100)[0].hits
        assert {hit.id for hit in hits} == {p["sku"] for p in wanted if p["price"] < 50}


def test_a_model_of_the_first_format_searches_once_it_is_refreshed():
    tagger = hucrf.Tagger.load(Path(__file__).with_name("format_1"))
    films = [
        {"title": "Up", "actor": "Ed Asner", "genre": "Family"},
        {"title": "Heat", "actor": "Al Pacino", "genre": "Crime"},
    ]
    (results,) = tagger.with_catalog(films).search(["pacino"])
    assert [(hit.id, hit.title) for hit in results.hits] == [("2", "Heat")]


def test_each_refresh_of_the_first_format_keeps_its_slots_and_takes_the_new_values():
    tagger = hucrf.Tagger.load(Path(__file__).with_name("format_1"))
    like_titles = [{"actor": f"A{n} B", "genre": f"A{n} B pro model {n}"} for n in range(30)]
    first = tagger.with_catalog(like_titles)
    second = first.with_catalog(like_titles[:3])
    one, other = (t._model.featurizer.gazetteers["catalog"] for t in (first, second))
    assert sum(map(len, one.arrays.values())) > sum(map(len, other.arrays.values()))


@pytest.mark.parametrize("number", [3, pytest.param(4, marks=pytest.mark.slow)])
def test_a_stored_model_gives_its_stored_products(number, tmp_path):
    """Both have products and an index, 3 clicks, and 4 a transformer. Never write them again."""
    with tarfile.open(Path(__file__).with_name(f"format_{number}.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    tagger = hucrf.Tagger.load(tmp_path)
    for record in map(json.loads, (tmp_path / "expected.jsonl").read_text("utf-8").splitlines()):
        spans = [pytest.approx(span, abs=1e-4) for span in record["spans"]]
        assert tagger.tag([record["text"]])[0].to_json()["spans"] == spans
        assert tagger.search([record["text"]], 1)[0].hits[0].title == record["first"]


@pytest.mark.slow
def test_unknown_words_emoji_and_unspaced_text(tagger):
    (unknown,) = tagger.tag(["zzq qqz"], nbest=2)
    assert all(0 < alternative.probability <= 1 for alternative in unknown.alternatives)
    assert tagger.tokenize("👍") == ["👍"]
    rows = [
        {"text": "👍 red hat", "spans": [[2, 5, "colour"]]},
        {"text": "买红鞋42码", "spans": [[3, 5, "size"]]},
    ]
    results = hucrf.train(rows).tag([row["text"] for row in rows])
    assert [r.spans[0][:4] for r in results] == [(2, 5, "colour", "red"), (3, 5, "size", "42")]
