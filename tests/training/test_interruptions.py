import json
import signal
import struct
import subprocess
import sys
import time

import numpy as np
import pytest
from tensorboardX.proto.event_pb2 import Event
from tensorboardX.record_writer import masked_crc32c

import hucrf
from hucrf.cli.demo import EXAMPLE
from hucrf.data.labelled import streaming
from hucrf.training import shards

LABELLED = EXAMPLE / "labelled.txt"


@pytest.mark.slow
@pytest.mark.parametrize(("sent", "seconds"), [(signal.SIGTERM, 999), (signal.SIGKILL, 0)])
def test_a_signalled_run_resumes_to_the_same_model(sent, seconds, tmp_path, run):
    flags = ["train", "--labelled", LABELLED, "--workdir", tmp_path, "--config.train.epochs=150"]
    command = [
        sys.executable,
        "-m",
        "hucrf",
        *flags,
        f"--config.train.checkpoint_seconds={seconds}",
    ]
    with subprocess.Popen(list(map(str, command))) as process:
        metrics = tmp_path / "metrics.jsonl"
        while process.poll() is None and not (
            metrics.exists() and metrics.read_text().count("\n") > 2
        ):
            time.sleep(0.005)
        process.send_signal(sent)
    assert process.returncode == -sent
    assert int(run(*flags).err.split("resuming from step ")[1].split()[0]) > 0
    unbroken = hucrf.train(LABELLED, config={"train.epochs": 150})._model.params
    assert (hucrf.Tagger.load(tmp_path)._model.params["direct"] == unbroken["direct"]).all()


def test_tensorboard_events_hold_the_metrics_and_the_run_its_versions(workdir):
    content, events = next(workdir.glob("events.out.tfevents.*")).read_bytes(), []
    while content:
        size, check = struct.unpack("<QI", content[:12])
        body, (body_check,) = content[12 : 12 + size], struct.unpack_from("<I", content, 12 + size)
        assert (check, body_check) == (masked_crc32c(content[:8]), masked_crc32c(body))
        events.append(Event.FromString(body))
        content = content[16 + size :]
    lines = list(map(json.loads, (workdir / "metrics.jsonl").read_text().splitlines()))
    assert events[0].file_version == "brain.Event:2"
    for event, line in zip(events[1:], lines, strict=True):
        values = {value.tag: value.simple_value for value in event.summary.value}
        assert (event.step, values["loss"]) == (line["step"], pytest.approx(line["loss"]))
    assert json.loads((workdir / "run.json").read_text())["versions"]["numpy"] == np.__version__


@pytest.mark.slow
def test_records_beyond_memory_are_all_learnt_from(write, monkeypatch):
    monkeypatch.setattr(streaming, "CHUNK", 40)
    reads, read = [], shards.Shard.read
    monkeypatch.setattr(shards.Shard, "read", lambda *given: reads.append(1) or read(*given))
    kinds = ["a", "b"] * 50 + ["late"] * 20
    rows = [
        {"tokens": ["see", f"w{n}"], "tags": ["?", f"B-{kind}"]} for n, kind in enumerate(kinds)
    ]
    path = write("\n".join(map(json.dumps, rows)), "weak.jsonl")
    tagger = hucrf.train(path, config={"train.max_in_memory": 10})
    assert len(reads) >= 3
    assert [r.spans[-1].label for r in tagger.tag([f"see w{n}" for n in range(120)])] == kinds


@pytest.mark.slow
def test_mined_clicks_beyond_memory_train_about_as_well():
    sources = {"catalog": EXAMPLE / "catalog.csv", "clicks": EXAMPLE / "clicks.tsv"}
    config = {"source_selection.folds": 0, "filters.folds": 0}
    held, streamed = (
        hucrf.train(LABELLED, **sources, config=config | {"train.max_in_memory": limit})
        for limit in (1000, 30)
    )
    queries = [line.split("\t")[0] for line in sources["clicks"].read_text().splitlines()]
    expected = [hucrf.Record(result.text, result.spans) for result in held.tag(queries)]
    assert hucrf.score(expected, streamed.tag(queries)).token_accuracy > 0.97
    held_out = EXAMPLE / "held_out.txt"
    assert streamed.evaluate(held_out).f1 > held.evaluate(held_out).f1 - 0.03
