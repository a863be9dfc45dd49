"""Whatever release 0.1.0 wrote must open, and whatever it offered must still be there."""

import dataclasses
import json
import logging
import pickle
import shutil
import tarfile
from pathlib import Path

import pytest

import hucrf
from hucrf.config import keys, loading
from tests.release import runs, surface

RELEASED = json.loads((runs.HERE / "surface.json").read_text())


@pytest.fixture
def unpack(tmp_path, monkeypatch, caplog):
    """Unpack an archive beside a copy of its inputs, and return its folder and expected output."""
    shutil.copytree(runs.HERE / "inputs", tmp_path / "inputs")
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "hucrf")

    def unpack(name):
        with tarfile.open(runs.HERE / f"{name}.tar.xz") as archive:
            archive.extractall(name, filter="data")
        return Path(name), json.loads(Path(name, "expected.json").read_text())

    return unpack


def assert_tags_alike(tagger, expected, tolerance=2e-4):
    """In bulk and one query at a time, since those take different paths."""
    singly = [tagger.tag([query])[0] for query in runs.QUERIES]
    for results in (tagger.tag(runs.QUERIES), singly):
        for result, record in zip(results, expected, strict=True):
            assert result.text == record["text"]
            assert [span.to_json() for span in result.spans] == [
                span | {"probability": pytest.approx(span["probability"], abs=tolerance)}
                for span in record["spans"]
            ]


@pytest.mark.parametrize("preset", runs.PRESETS)
def test_a_stored_model_tags_alike_and_takes_a_new_catalog(preset, unpack):
    folder, expected = unpack(preset)
    tagger = hucrf.Tagger.load(folder)
    assert_tags_alike(tagger, expected["tagged"])
    tagger.with_catalog(runs.NEW_CATALOG).save("refreshed")
    assert_tags_alike(hucrf.Tagger.load("refreshed"), expected["refreshed"])


@pytest.mark.parametrize("name", runs.FINISHED)
def test_a_finished_run_is_known_as_such_and_can_be_reported_on(name, unpack, caplog, run):
    folder, expected = unpack(name)
    assert_tags_alike(hucrf.train(**runs.RUNS[name], workdir=folder), expected["tagged"])
    assert "already holds this run's model" in caplog.text
    assert "Click funnel" in run("report", "--model", folder, "--output", "-").out


def test_the_refresh_command_works_on_an_old_work_directory(unpack, run, write):
    folder, expected = unpack("fast")
    catalog = write(json.dumps({column: values[0] for column, values in runs.NEW_CATALOG.items()}))
    assert run("refresh", "--model", folder, "--catalog", catalog).status == 0
    assert expected["refreshed"] != expected["tagged"]
    assert_tags_alike(hucrf.Tagger.load(folder), expected["refreshed"])


def test_a_stored_run_remembers_a_setting_that_was_renamed(unpack):
    folder, _ = unpack("fast")
    arguments = runs.RUNS["fast"]
    config = arguments["config"] | {"weighing.folds": 2}
    with pytest.raises(hucrf.InputError, match="folds was 0 and is now 2"):
        hucrf.train(**arguments | {"config": config}, workdir=folder)


HIDDEN_UNITS = {"train.margin": 1000, "train.effort": 0.7, "train.batch_tokens": 128}
HIDDEN_UNITS |= {"model.units": 300, "dropout.feature": 0, "train.late_average": False}


@pytest.mark.parametrize(
    ("preset", "former", "absent"),
    [
        ("hucrf", HIDDEN_UNITS, ("train", "late_average")),
        ("ssl_mtr", {"rounds.transitions": 0.25}, ("model", "encoder")),
    ],
)
def test_a_run_is_known_after_its_preset_was_tuned_anew(preset, former, absent, tmp_path, caplog):
    arguments = {"labelled": runs.HERE / "inputs/labelled.txt", "workdir": tmp_path}
    hucrf.train(**arguments, preset=preset, config=former)
    run = json.loads((tmp_path / "run.json").read_text())
    del run["config"][absent[0]][absent[1]]
    (tmp_path / "run.json").write_text(json.dumps(run))
    with caplog.at_level(logging.INFO, "hucrf"):
        hucrf.train(**arguments, preset=preset)
    assert "already holds this run's model" in caplog.text
    with pytest.raises(hucrf.InputError, match="units was 300 and is now 64"):
        hucrf.train(**arguments, preset=preset, config={"model.units": 64})


@pytest.mark.slow
def test_an_interrupted_run_with_a_catalog_starts_again_and_says_so(unpack, caplog):
    folder, _ = unpack("interrupted")
    tagger = hucrf.train(**runs.RUNS["interrupted"], workdir=folder)
    assert "training starts again" in caplog.text
    fresh = hucrf.train(**runs.RUNS["interrupted"])
    assert_tags_alike(tagger, [result.to_json() for result in fresh.tag(runs.QUERIES)])


@pytest.mark.slow
def test_an_interrupted_run_resumes_to_the_model_that_it_would_have_given(unpack, caplog):
    name = "interrupted_labels"
    folder, expected = unpack(name)
    tagger = hucrf.train(**runs.RUNS[name], workdir=folder)
    assert int(caplog.text.split("resuming from step ")[1].split()[0]) > 0
    # Training goes on here, and another processor may round differently.
    assert_tags_alike(tagger, expected["tagged"], tolerance=0.02)


def dataclasses_in(value):
    if dataclasses.is_dataclass(value):
        yield value
        value = vars(value)
    for part in value.values() if isinstance(value, dict) else ():
        yield from dataclasses_in(part)


@pytest.mark.parametrize("name", runs.PICKLED)
def test_a_pickled_tagger_opens_whole(name, unpack):
    tagger = pickle.loads((unpack("pickles")[0] / f"{name}.pickle").read_bytes())
    for part in dataclasses_in(tagger._model):
        # A field that is newer than the pickle needs a plain default, which the class supplies.
        assert [f.name for f in dataclasses.fields(part) if not hasattr(part, f.name)] == []
    expected = unpack(name)[1]
    assert_tags_alike(tagger, expected["tagged"])
    assert_tags_alike(tagger.with_catalog(runs.NEW_CATALOG), expected["refreshed"])
    tagger.save("saved")
    assert_tags_alike(hucrf.Tagger.load("saved"), expected["tagged"])


def test_a_pickled_estimator_predicts_alike(unpack):
    folder, expected = unpack("pickles")
    crf = pickle.loads((folder / "estimator.pickle").read_bytes())
    assert crf.predict(runs.SEQUENCES).tolist() == runs.SEQUENCE_LABELS
    for found, items in zip(crf.predict_marginals(runs.SEQUENCES), expected, strict=True):
        assert found == [pytest.approx(item, abs=1e-5) for item in items]


def test_every_name_takes_the_arguments_that_it_took():
    names = surface.describe()["names"]
    assert RELEASED["names"].keys() <= names.keys()
    for name, before in RELEASED["names"].items():
        positional = [p[:2] for p in before if p[1].startswith("POSITIONAL")]
        assert [p[:2] for p in names[name][: len(positional)]] == positional, name
        assert {p[0] for p in before} <= {p[0] for p in names[name]}, name
        assert {p[0] for p in names[name] if p[2]} <= {p[0] for p in before if p[2]}, name
    for kind in (hucrf.Span, hucrf.Tagged, hucrf.Alternative):
        assert list(kind._fields) == [p[0] for p in RELEASED["names"][f"hucrf.{kind.__name__}"]]


def test_every_verb_takes_the_flags_that_it_took():
    verbs = surface.describe()["flags"]
    for verb, before in RELEASED["flags"].items():
        for flag, (choices, repeated, _) in before.items():
            assert set(choices) <= set(verbs[verb][flag][0]), (verb, flag)
            assert verbs[verb][flag][1] >= repeated, (verb, flag)
        assert all(before[flag][2] for flag, (*_, required) in verbs[verb].items() if required)


def test_every_config_key_can_still_be_read_and_set():
    assert RELEASED["config"].keys() <= surface.describe()["config"].keys()
    resolved = keys.flatten(loading.resolve("crf", RELEASED["config"]))
    for key, value in RELEASED["config"].items():
        assert json.dumps(resolved[keys.present_name(key)]) == json.dumps(value), key
