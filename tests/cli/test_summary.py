import json
import re
import zlib

import pytest

from hucrf.cli.demo import EXAMPLE
from tests.cli.test_help import commands, parse

LABELLED, HELD_OUT, CATALOG = (EXAMPLE / n for n in ("labelled.txt", "held_out.txt", "catalog.csv"))


@pytest.fixture
def train(run, tmp_path):
    """The summary on one line, once the commands that it offers have proved valid."""

    def train(*flags):
        outcome = run("train", "--workdir", tmp_path / "my run", *flags)
        assert (outcome.status, outcome.out) == (0, "")
        offered = commands(outcome.err.split("Next:")[1])
        assert {parse(*command).model for command in offered} == {str(tmp_path / "my run")}
        return " ".join(outcome.err.split("The model is in")[1].split())

    return train


def figures(text):
    return map(int, re.search(r"about (\d+) out of 100 .*?: (\d+) to (\d+)", text).groups())


def test_the_score_on_dev_is_what_eval_gives_and_a_rerun_repeats_it(train, run, tmp_path):
    text = train("--labelled", LABELLED, "--dev", HELD_OUT)
    scores = json.loads(run("eval", "--model", tmp_path / "my run", HELD_OUT, "--json").out)
    f1, low, high = figures(text)
    assert low < f1 == round(100 * scores["f1"]) < high
    assert f"{len(LABELLED.read_text().splitlines())} labelled queries" in text
    assert "Filters: none" in text
    assert train("--labelled", LABELLED, "--dev", HELD_OUT) == text


def test_training_labels_are_never_passed_off_as_a_test(train):
    assert "Unknown: no labelled queries were kept out" in train("--labelled", LABELLED)


@pytest.mark.slow
def test_without_labels_the_quality_is_unknown(train):
    text = train("--catalog", CATALOG, "--config.generation.queries=200")
    assert "Unknown: there were no labelled queries" in text
    assert f"{len(CATALOG.read_text().splitlines()) - 1} catalog records" in text
    assert "year (ranges)" in text


@pytest.mark.slow
def test_cross_validation_sees_through_labels_that_cannot_be_learned(train, write):
    words = [f"{a}{b}{c}ox" for a in "bdfg" for b in "aeiu" for c in "lmnrs"]
    slots = ["actor" if zlib.crc32(word[::-1].encode()) % 5 < 2 else "director" for word in words]
    labelled = write("".join(f"[{w}]({s})\n" for w, s in zip(words, slots, strict=True)))
    flags = ["--config.source_selection.folds=0", "--config.generation.queries=0"]
    text = train("--labelled", labelled, "--catalog", CATALOG, *flags)
    assert "by cross-validation on 80 of" in text
    assert max(figures(text)) < 80


def test_dev_queries_that_were_trained_on_are_owned_up_to(train, write):
    text = train("--labelled", LABELLED, "--dev", LABELLED)
    assert "Unknown: every query to test it on is also in --labelled" in text
    mixed = write(HELD_OUT.read_text() + "".join(LABELLED.read_text().splitlines(True)[:5]))
    text = train("--labelled", LABELLED, "--dev", mixed, "--overwrite")
    assert "also trained on 5 of them" in text


def test_eval_warns_of_a_file_that_was_trained_on(train, run, tmp_path):
    train("--labelled", LABELLED)
    logs = [run("eval", "--model", tmp_path / "my run", path).err for path in (LABELLED, HELD_OUT)]
    assert ["was trained on" in log for log in logs] == [True, False]


def test_a_catalog_that_gives_no_filters_is_not_asked_for_again(train, write):
    catalog = write("maker,shade\nQuillon,teal\nNorvalt,ochre\n", "catalog.csv")
    assert "no column of the catalog matches" in train("--labelled", LABELLED, "--catalog", catalog)


@pytest.mark.slow
def test_clicks_that_were_set_aside_score_the_filters(train, write, tmp_path):
    brands = ["Quillon", "Norvalt", "Halden"]
    rows = "".join(f"P{n},{brands[n % 3]}\n" for n in range(30))
    clicks = "".join(f"{brands[n % 3]} part{n},P{n % 30}\n" for n in range(900))
    flags = ["--catalog", write(f"sku,brand\n{rows}", "catalog.csv")]
    flags += ["--clicks", write(f"query,sku\n{clicks}", "clicks.csv")]
    text = train(*flags, "--config.generation.queries=100")
    found = json.loads((tmp_path / "my run/findings.json").read_text())["filters"]["clicks"]
    assert "Its slot F1 is unknown" in text
    assert f"Of {found['queries']} clicked queries that were set aside" in text
    assert "keep 100% of the clicks. They also set" in text
