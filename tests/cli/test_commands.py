import gzip
import json
import os
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from hucrf.cli.demo import EXAMPLE
from hucrf.cli.main import VERBS

ROOT = Path(__file__).parents[2]


def test_train_tag_eval(run, write, tmp_path):
    config = write(
        "def get_config():\n    return {'train': {'epochs': 9, 'patience': 7}}\n", "c.py"
    )
    flags = ["--config", config, "--config.train.epochs=20", "--format_in", "inline"]
    trained = run(
        "train", "--labelled", EXAMPLE / "labelled.txt", "--workdir", tmp_path / "run", *flags
    )
    assert (trained.status, trained.out) == (0, "")
    saved = json.loads((tmp_path / "run/config.json").read_text())["train"]
    assert (saved["epochs"], saved["patience"]) == (20, 7)
    gold = write(run("convert", EXAMPLE / "held_out.txt").out, "gold.jsonl")
    queries = write("\n".join(json.loads(line)["text"] for line in gold.read_text().splitlines()))
    expected = json.loads(run("eval", "--model", tmp_path / "run", gold, "--json").out)
    assert 0.5 < expected["f1"] < 1
    for layout in ("jsonl", "conll"):
        tagged = write(
            run("tag", "--model", tmp_path / "run", queries, "--format", layout).out, "out"
        )
        assert json.loads(run("eval", "--predicted", tagged, gold, "--json").out) == expected
    assert "scoring mode: conlleval" in run("eval", "--model", tmp_path / "run", gold).out


def test_one_result_for_each_line(run, write, workdir):
    path = write("\nmovies by hitchcock\u2028\r\n\n")
    lines = run("tag", "--model", workdir, path, "--nbest", 2).out.split("\n")[:-1]
    first, second, _ = map(json.loads, lines)
    assert first == {"text": "", "spans": [], "alternatives": [{"spans": [], "probability": 1}]}
    assert list(second["spans"][0]) == ["start", "end", "label", "text", "probability"]
    assert len(second["alternatives"]) == 2
    assert "by [hitchcock]director" in run("tag", "--model", workdir, path, "--format=pretty").out


def test_a_pipe_gets_each_answer_at_once_and_may_close(workdir):
    command = [sys.executable, "-m", "hucrf", "tag", "--model", workdir]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, env={**os.environ, "LC_ALL": "C"}, **pipes) as process:
        process.stdin.write("amélie\n".encode())
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["text"] == "amélie"
        process.stdout.close()
        process.stdin.write(b"jaws\n")
        process.stdin.close()
        assert process.stderr.read() == b""


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["trian"], 2, "did you mean train"),
        (["tag"], 2, "--model is required"),
        (["tag", "--modle", "x"], 2, "unknown flag --modle; did you mean --model?"),
        (["predict"], 2, "did you mean parse"),
        (
            ["tag", "--model", "x", "--nbest", "0"],
            2,
            "--nbest takes a whole number from 1, not '0'",
        ),
        (["parse", "--format", "xml"], 2, "--format takes one of jsonl, pretty"),
        (["train", "--model", "x"], 2, "did you mean --workdir?"),
        (["train", "--epochs", "3"], 2, "--config.train.epochs"),
        (["eval", "--labelled", "x"], 2, "that needs no flag"),
        (["eval", "x"], 2, "either --model or --predicted"),
        (["train", "--workdir", "x", "--config.train.epoch=1"], 2, "train.epochs"),
        (["train", "--workdir", "x"], 1, "no data"),
        (["train", "--workdir", "x", "--labelled", "missing.bio"], 1, "missing.bio: No such file"),
        (["tag", "--model", "x"], 1, "no model here"),
    ],
)
def test_mistakes_get_one_line(run, arguments, status, message):
    outcome = run(*arguments)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (status, "", 1)
    assert message in outcome.err


def test_help_shows_only_our_flags_and_needs_no_jax():
    script = (
        "import sys\nfrom hucrf.cli.main import VERBS, main\nmain(['--help'])\n"
        "assert not any(main([verb, '--help']) for verb in VERBS)\nassert 'jax' not in sys.modules"
    )
    text = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert all(f"usage: hucrf {verb}" in text for verb in VERBS)
    assert "logtostderr" not in text


@pytest.mark.slow
def test_importing_changes_no_jax_setting():
    script = (
        "import importlib, pkgutil, jax\nbefore = dict(jax.config.values)\nimport hucrf\n"
        "for module in pkgutil.walk_packages(hucrf.__path__, 'hucrf.'):\n"
        "    importlib.import_module(module.name)\n"
        "print({k: v for k, v in before.items() if jax.config.values[k] != v})"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "{}\n"


@pytest.mark.slow
def test_the_wheel_runs_the_demo_outside_the_checkout(tmp_path):
    pip, site = [sys.executable, "-m", "pip", "-q"], tmp_path / "site"
    offline = ["--no-deps", "--no-index"]
    subprocess.run(
        [*pip, "wheel", *offline, "--no-build-isolation", "-w", tmp_path, ROOT], check=True
    )
    (wheel,) = tmp_path.glob("*.whl")
    assert "hucrf/datasets/sources.json" in zipfile.ZipFile(wheel).namelist()
    subprocess.run([*pip, "install", *offline, "--target", site, wheel], check=True)
    environment = {**os.environ, "PYTHONPATH": str(site)}
    text = subprocess.check_output(
        [site / "bin/hucrf", "demo"], cwd=tmp_path, env=environment, text=True
    )
    assert str(site) in text
    assert "made up" in text
    assert "[hitchcock]director" in text
    assert "finds     Vertigo (1958), " in text.split("hitchcok")[1]


def command_after(setup, *arguments):
    script = f"{setup}; from hucrf.cli.main import run; run()"
    return [sys.executable, "-c", script, *map(str, arguments)]


@pytest.mark.slow
def test_ctrl_c_ends_quietly(workdir):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    # A test run in the background starts with the signal ignored.
    heed = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    command = command_after(heed, "tag", "--model", workdir)
    with subprocess.Popen(command, bufsize=0, **pipes) as process:
        process.stdin.write(b"from 1994\n")
        assert b"1994" in process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert (process.wait(60), process.stderr.read()) == (130, b"")


@pytest.mark.slow
@pytest.mark.parametrize("unit", [b"a", b"a\n"])
def test_a_bomb_is_refused_under_a_memory_cap(unit, write):
    pytest.importorskip("resource")
    path = write(gzip.compress(unit * (8 << 20)) * 1000, "bomb.gz")
    cap = "import resource; resource.setrlimit(resource.RLIMIT_DATA, (1500 << 20,) * 2)"
    command = command_after(cap, "convert", path)
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "limit" in done.stderr
