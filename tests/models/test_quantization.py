import dataclasses

import numpy as np
import pytest

import hucrf
from hucrf.models import quantization


def with_large_table(model, dtype):
    table = np.random.default_rng(0).laplace(0, 0.3, (4000, 32)).astype(dtype)
    return dataclasses.replace(model, params=model.params | {"large": table})


def saved_and_opened(model, folder):
    hucrf.Tagger(model).save(folder)
    size = sum(path.stat().st_size for path in folder.glob("*.safetensors"))
    return hucrf.Tagger.load(folder)._model.params["large"], size


@pytest.mark.parametrize("dtype", [np.float32, np.float16])
def test_rounding_is_slight_and_saving_loses_nothing(tagger, tmp_path, dtype):
    exact = with_large_table(tagger._model, dtype)
    rounded, table = quantization.rounded(exact), exact.params["large"]
    assert 0 < np.abs(rounded.params["large"] - table).max() <= np.abs(table).max() / 127
    assert rounded.params["transitions"] is exact.params["transitions"]

    opened, large = saved_and_opened(exact, tmp_path / "exact")
    assert opened.tobytes() == table.tobytes()
    opened, small = saved_and_opened(rounded, tmp_path / "rounded")
    assert opened.tobytes() == rounded.params["large"].tobytes()
    assert large - small > table.nbytes - table.size  # under a byte for each weight


def test_training_ends_with_the_rounding(monkeypatch):
    monkeypatch.setattr(quantization, "_LEAST_ENTRIES", 50)
    records = [{"tokens": ["red", "hats"], "tags": ["B-color", "B-item"]}] * 4
    for wanted in (True, False):
        model = hucrf.train(records, config={"train.quantize": wanted, "train.epochs": 2})._model
        assert bool(quantization.pack(model.params["direct"])) == wanted
