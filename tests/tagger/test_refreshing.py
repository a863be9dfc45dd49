"""A refresh loses nothing in silence."""

import csv
import shutil

import pytest

import hucrf
from hucrf.runs import workdir
from tests.tool_shop import PRODUCTS, QUICK


@pytest.fixture
def model(shop, tmp_path):
    return shutil.copytree(shop / "run", tmp_path / "run")


def export(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def size(folder):
    return hucrf.Tagger.load(folder).search(["under $1000"])[0].total


@pytest.mark.parametrize(
    ("column", "cell"),
    [("price", None), ("price", "ask us"), ("price", "0.00"), ("brand", ""), ("sku", None)],
)
def test_a_lost_field_is_refused(parser, column, cell):
    rows = [{k: v for k, v in (p | {column: cell}).items() if v is not None} for p in PRODUCTS]
    with pytest.raises(hucrf.InputError, match=f"the model searches {column}, which this catalog"):
        parser.with_catalog(rows)


def test_a_price_may_change_its_name(parser):
    rows = [{("Price USD" if k == "price" else k): v for k, v in p.items()} for p in PRODUCTS]
    assert parser.with_catalog(rows).parse(["under $50"])[0].filters[0].field == "Price USD"


def test_a_short_export_warns_or_is_refused_and_can_be_undone(model, run, tmp_path):
    flags = [
        "refresh",
        "--model",
        model,
        "--catalog",
        export(tmp_path / "short.csv", PRODUCTS[::3]),
    ]
    assert "has no previous model" in run("refresh", "--model", model, "--undo").err
    refused = run(*flags, "--max-loss", "0.5")
    assert (refused.status, size(model)) == (1, 204)
    assert "has 68 products, and the model has 204: a loss of over 50%" in refused.err
    assert "warning: " in run(*flags).err
    sizes = [size(model)]
    for _ in range(2):
        assert run("refresh", "--model", model, "--undo").status == 0
        sizes.append(size(model))
    assert sizes == [68, 204, 68]
    assert run(*flags, "--undo").status == run(*flags, "--max-loss", "20").status == 2


def test_the_model_is_read_under_the_lock(model, run, shop, monkeypatch):
    def load(folder, real=hucrf.Tagger.load):
        with pytest.raises(hucrf.InputError, match="in use by another run"), workdir.claim(folder):
            pass
        return real(folder)

    monkeypatch.setattr(hucrf.Tagger, "load", load)
    assert run("refresh", "--model", model, "--catalog", shop / "catalog.csv").status == 0


def test_training_knows_that_the_model_is_no_longer_its_own(model, run, shop, tmp_path):
    sources = {"catalog": shop / "catalog.csv", "synonyms": shop / "synonyms.txt"}
    run("refresh", "--model", model, "--catalog", export(tmp_path / "new.csv", PRODUCTS[1:]))
    with pytest.raises(hucrf.InputError, match="has been refreshed with another catalog"):
        hucrf.train(**sources, workdir=model, config=QUICK)
    run("refresh", "--model", model, "--undo")
    assert (
        hucrf.train(**sources, workdir=model, config=QUICK).search(["under $1000"])[0].total == 204
    )
