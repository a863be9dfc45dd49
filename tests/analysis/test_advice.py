import json

import numpy as np
import pytest

import hucrf
from hucrf.analysis import explanations, suggestions
from hucrf.cli.demo import EXAMPLE


def test_the_listed_features_account_for_a_linear_models_whole_score():
    config = {"source_selection.folds": 0, "catalog.swaps": 0}
    tagger = hucrf.train(EXAMPLE / "labelled.txt", catalog=EXAMPLE / "catalog.csv", config=config)
    found = explanations.explain(tagger, "scary movies by Alfred Hitchcock?")
    span = found["spans"][-1]
    names = [feature["feature"] for feature in span["features"]]
    assert (span["text"], span["label"]) == ("Alfred Hitchcock", "director")
    assert {"word-1 of 'by'", "catalog director: first of a match"} <= set(names)
    assert explanations.REST not in names
    assert ("catalog", "Alfred Hitchcock", "director") in [
        tuple(e.values())[:3] for e in span["entries"]
    ]
    assert all(0.9 < sum(token["marginals"].values()) < 1.001 for token in found["tokens"])


@pytest.mark.parametrize("query", ["westerns from 1999", "", "?"])
def test_explain_prints_text_and_json(run, workdir, tagger, query):
    assert "Alternatives" in run("explain", "--model", workdir, query).out
    spans = json.loads(run("explain", "--model", workdir, query, "--json").out)["spans"]
    assert [span["text"] for span in spans] == [span.text for span in tagger.tag([query])[0].spans]


def test_suggestions_balance_uncertainty_frequency_and_variety(tagger):
    sure = hucrf.read_labelled(EXAMPLE / "labelled.txt")[0].text
    pool = [sure, "qqa qqb qqc", *["zza zzb zzc"] * 3, "Zza zzb zzc!", "zzc zzb zza", "done query"]
    chosen = suggestions.choose(tagger._model, pool, 9, ["Done query"])
    assert chosen == ["zza zzb zzc", "qqa qqb qqc", "zzc zzb zza", sure]


def test_suggestions_go_through_label_studio_and_back(run, workdir, write, tagger, caplog):
    pool = write("👍 films by zzq from 1999\nwesterns with qqz\n" + "zzz\n")
    tasks = json.loads(run("suggest", "--model", workdir, pool, "--format", "label-studio").out)
    assert hucrf.read_labelled(write(json.dumps(tasks), "untouched.json")) == []
    for task in tasks:
        skipped = task["data"]["text"] == "zzz"
        task["annotations"] = [
            {"result": task["predictions"][0]["result"], "was_cancelled": skipped}
        ]
    records = hucrf.read_labelled(write(json.dumps(tasks), "export.json"))
    assert len(records) == 2
    assert hucrf.score(records, tagger.tag([record.text for record in records])).f1 == 1
    assert "1 example(s) are left out: unfinished" in caplog.text


def test_inline_suggestions_are_read_back_as_labels(run, workdir, write, tagger):
    texts = ["👍 films by zzq from 1999", "westerns (old) with qqz"]
    pool = write("\n".join([*texts, "- qqx films", "films [qqy](new)"]))
    found = run("suggest", "--model", workdir, pool, "--format", "inline")
    records = hucrf.read_labelled(write(found.out, "corrected.txt"))
    assert {record.text for record in records} == set(texts)
    assert hucrf.score(records, tagger.tag([record.text for record in records])).f1 == 1
    assert found.err.count("is left out") == 2


def test_label_studios_short_export_with_a_browsers_offsets(write):
    label = [{"start": 3, "end": 6, "text": "red", "labels": ["colour"]}]
    done = {"annotator": 1, "annotation_id": 7}
    rows = [{"text": "👍 red", "label": label, **done}, {"text": "hello", **done}]
    records = hucrf.read_labelled(write(json.dumps(rows), "min.json"))
    assert [[span[:4] for span in r.spans] for r in records] == [[(2, 5, "colour", "red")], []]


@pytest.mark.slow
def test_planted_mistakes_lead_the_list_of_wrong_labels(run, workdir, write):
    rng = np.random.default_rng(0)
    lines = [f"films from [{year}](year)" for year in rng.integers(1950, 2020, 40)]
    lines += [f"show [{genre}](genre) films" for genre in rng.choice(["war", "crime", "noir"], 40)]
    lines = [f"{line} {rng.integers(20)}x" for line in lines]  # copies would share a fold
    lines[4], lines[50] = "films from [1984](genre)", "show crime films"
    path = write("\n".join(lines))
    found = run("suggest", "--model", workdir, "--wrong", "--labelled", path).out.splitlines()
    assert {json.loads(line)["origin"] for line in found[:2]} == {f"{path}:5", f"{path}:51"}
