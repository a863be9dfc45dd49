import json
import shutil

import pytest

import hucrf
from hucrf.cli.demo import EXAMPLE
from hucrf.runs.workdir import claim

LABELLED = EXAMPLE / "labelled.txt"


def test_what_a_work_directory_holds(workdir):
    assert json.loads((workdir / "config.json").read_text())["train"]["trainer"] == "adagrad"
    assert json.loads((workdir / "model.json").read_text())["format"] == 4
    assert len(list(workdir.glob("*.safetensors"))) == 1
    assert not (workdir / "checkpoints").exists()  # so short a run needs none
    assert (workdir / "metrics.jsonl").stat().st_size


def test_another_run_is_refused_until_overwritten(workdir, tmp_path):
    copy = shutil.copytree(workdir, tmp_path / "run")
    before = (copy / "model.json").read_bytes()
    with pytest.raises(hucrf.InputError, match=r"seed was 0 and is now 3; --labelled changed"):
        hucrf.train(EXAMPLE / "held_out.txt", workdir=copy, seed=3)
    with pytest.raises(hucrf.InputError, match="no column 'typo'"):
        hucrf.train(
            LABELLED,
            workdir=copy,
            catalog={"a": ["b"]},
            options=hucrf.ReadOptions(map={"typo": "x"}),
            overwrite=True,
        )
    hucrf.train(LABELLED, workdir=copy)
    assert (copy / "model.json").read_bytes() == before
    hucrf.train(LABELLED, workdir=copy, seed=3, overwrite=True)
    assert (copy / "model.json").read_bytes() != before
    assert len(list(copy.glob("*.safetensors"))) == 1


def test_a_full_disk_spares_the_previous_model(workdir, tmp_path, monkeypatch, tagger):
    copy = shutil.copytree(workdir, tmp_path / "run")
    other = hucrf.train(LABELLED, seed=3)

    room = [None]

    def fsync(_):
        if not room:
            raise OSError(28, "No space left on device")
        room.pop()

    monkeypatch.setattr("os.fsync", fsync)
    with pytest.raises(hucrf.InputError, match=r"model\.json: No space"):
        other.save(copy)
    monkeypatch.undo()
    assert hucrf.Tagger.load(copy).tag(["tom hanks"]) == tagger.tag(["tom hanks"])


def test_other_files_are_not_overwritten(write):
    path = write("{}", "config.json")
    with pytest.raises(hucrf.InputError, match=r"already holds config\.json"):
        hucrf.train(LABELLED, workdir=path.parent)


def test_two_runs_cannot_share_a_directory(tmp_path):
    with claim(tmp_path), pytest.raises(hucrf.InputError, match="in use"):
        hucrf.train(LABELLED, workdir=tmp_path)
