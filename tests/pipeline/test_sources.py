import json
import logging
import random

import numpy as np
import pytest

import hucrf
from hucrf import chain
from hucrf.cli.demo import EXAMPLE
from hucrf.evaluation.calibration import Outcomes
from hucrf.pipeline.stages import calibration
from hucrf.tagger import scoring

LABELLED, CATALOG, CLICKS = (EXAMPLE / n for n in ("labelled.txt", "catalog.csv", "clicks.tsv"))


def stages_in(caplog, **arguments):
    caplog.clear()
    with caplog.at_level(logging.INFO, "hucrf"):
        hucrf.train(LABELLED, catalog=CATALOG, overwrite=True, **arguments)
    return {m.partition(":")[0] for m in caplog.messages if ": reusing the work" in m}


@pytest.mark.slow
def test_a_rerun_redoes_only_what_changed(tmp_path, write, caplog):
    clicks = write(CLICKS.read_text(), "clicks.tsv")
    config = {"source_selection.folds": 0, "train.epochs": 1, "clicks.narrowing": 0}
    common = {"workdir": tmp_path / "run", "clicks": clicks, "lists": EXAMPLE / "lists.jsonl"}
    assert stages_in(caplog, config=config, **common) == set()
    plan = (
        "read the catalog; label queries by their clicks; grow lexicons; generate example queries"
    )
    assert f"plan: {plan}; train; learn the ranking" in caplog.messages
    config["train.learning_rate"] = 0.2
    assert stages_in(caplog, config=config, **common) == {"catalog", "clicks", "lists"}
    clicks.write_text("".join(CLICKS.read_text().splitlines(True)[:-5]))
    next((tmp_path / "run/stages").glob("lists-*/grown-lexicon.tsv")).write_text("")
    assert stages_in(caplog, config=config, **common) == {"catalog"}
    assert len(list((tmp_path / "run/stages").glob("clicks-*"))) == 1


@pytest.mark.slow
def test_wrong_sources_are_named_and_cost_nothing(write, tmp_path, caplog):
    heading, *rows = (line.split("\t") for line in CLICKS.read_text().splitlines())
    targets = random.Random(0).sample([row[1:] for row in rows], len(rows))
    lines = [heading, *([row[0], *target] for row, target in zip(rows, targets, strict=True))]
    wrong = {
        "clicks": write("\n".join(map("\t".join, lines)), "shuffled.tsv"),
        "unlabelled": [f"flights to city {n} on day {n % 7}" for n in range(300)],
        "lexicon": {"actor": ["boeing", "airbus"]},
    }
    config = {"filters.folds": 0}
    tagger = hucrf.train(
        LABELLED, catalog=CATALOG, config=config, workdir=tmp_path / "run", **wrong
    )
    verdicts = json.loads((tmp_path / "run/findings.json").read_text())["sources"]
    assert [name for name, verdict in verdicts.items() if verdict["kept"]] == ["--catalog"]
    assert all(f"--{name} is not used" in caplog.text for name in wrong)
    plain = hucrf.train(LABELLED, catalog=CATALOG, config=config)
    assert (tagger._model.params["direct"] == plain._model.params["direct"]).all()


def test_another_domains_catalog_is_turned_down(data, caplog):
    games = next((data / "catalogs/video_games").glob("*.csv"))
    tagger = hucrf.train(data / "movie_benchmark/labelled_100_0.bio", catalog=games)
    assert "--catalog is not used" in caplog.text
    assert not tagger._model.featurizer.gazetteers


def test_calibration_error_on_a_worked_example():
    found = Outcomes(np.array([0.95, 0.95, 1.0, 0.25]), np.array([True, False, True, False]))
    assert found.error == pytest.approx((2.9 - 2 + 0.25) / 4)


def test_a_model_with_a_temperature_is_saved_and_exact(tagger, tmp_path):
    hucrf.Tagger(calibration.with_temperature(tagger._model, 3.0)).save(tmp_path)
    (result,) = hucrf.Tagger.load(tmp_path).tag(["from 1994"])
    tokens = tagger._model.tokenizer.split(["from 1994"])
    encoded = tagger._model.featurizer.encode(tokens)
    scorer = scoring.scorer_of(calibration.with_temperature(tagger._model, 1.0))
    ((_, plain),) = scoring.packed(scorer, encoded, tokens.bounds)
    expected = chain.marginals(chain.Chain(plain.unary / 3, plain.pairwise / 3))[0, 2]
    assert result.spans[0].probability == pytest.approx(float(expected.max()), abs=1e-5)
    assert result.spans[0].probability < tagger.tag(["from 1994"])[0].spans[0].probability


def test_held_out_labels_calibrate_an_overconfident_model(data):
    train, test = (hucrf.datasets.load("mit_movie", split) for split in ("train", "test"))
    config = {"train.trainer": "perceptron", "calibration.held_out": 400}
    errors = [
        Outcomes.of(test, hucrf.train(train[::4], config=c)._tag_records(test)).error
        for c in (config, config | {"calibration.enabled": False})
    ]
    assert errors[0] < 0.04 < 0.08 < errors[1]
