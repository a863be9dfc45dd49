import json
import subprocess
import sys

import numpy as np
import pytest

import hucrf
from hucrf.cli.demo import EXAMPLE
from hucrf.data import files
from hucrf.tagger import posteriors

FRESH = """
import sys, jax, numpy as np
call = jax.export.deserialize(bytearray(open("tagger.jaxexport", "rb").read())).call
inputs = dict(np.load("inputs.npz"))
found = call(inputs)
assert (call({k: v[:1] for k, v in inputs.items()})["paths"] == found["paths"][:1]).all()
assert "hucrf" not in sys.modules
np.savez("found.npz", **found)
"""


@pytest.mark.slow
@pytest.mark.parametrize("hidden", ["none", "layers", "transformer"])
def test_a_fresh_process_gets_the_same_paths(hidden, run, tmp_path, write, tiny_bert):
    config = {"model.hidden": hidden, "model.units": 8, "source_selection.folds": 0}
    if hidden == "transformer":
        config |= {"model.hidden": "none", "model.encoder": hidden, "transformer.name": tiny_bert}
    tagger = hucrf.train(EXAMPLE / "labelled.txt", lexicon={"genre": ["noir"]}, config=config)
    tagger.save(tmp_path)
    texts = ["play jaws", "", *files.read_lines(EXAMPLE / "unlabelled.txt")[:20]]
    flags = ["--model", tmp_path, "--output", tmp_path, "--queries", write("\n".join(texts))]
    assert "--length of at least" in run("export", *flags, "--length", 2).err
    assert run("export", *flags, "--length", 60).status == 0
    subprocess.run([sys.executable, "-c", FRESH], cwd=tmp_path, check=True)
    model, found = tagger._model, dict(np.load(tmp_path / "found.npz"))
    tokens = model.tokenizer.split(texts)
    expected = posteriors.beliefs(model, model.featurizer.encode(tokens), tokens.bounds)
    real = found["paths"] >= 0
    assert found["paths"][real].tolist() == expected.path.tolist()
    np.testing.assert_allclose(found["marginals"][real], expected.marginals[:, :-1], atol=1e-4)
    assert json.loads((tmp_path / "tagger.json").read_text())["tags"][0] == "O"
