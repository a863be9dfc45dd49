import subprocess
import sys

import numpy as np
import pytest

import hucrf
from hucrf.cli.demo import EXAMPLE
from hucrf.data import files
from hucrf.pipeline.stages import calibration

ODD = ["", "?", "👍 Red hat!", "sci-fi\u00a0(1999), by  O'Neil", "买红鞋42码", "a " * 70, "jaws"]
TEXTS = [*ODD, *files.read_lines(EXAMPLE / "unlabelled.txt")[:40]]


def assert_paths_agree(tagger):
    for alone, batched in zip(tagger._tag_singly(TEXTS), tagger.tag(TEXTS), strict=True):
        assert [span[:4] for span in alone.spans] == [span[:4] for span in batched.spans]
        probabilities = [span.probability for span in batched.spans]
        assert [span.probability for span in alone.spans] == pytest.approx(probabilities, abs=2e-4)


@pytest.mark.parametrize("temperature", [1.0, 2.5, 0.002])
def test_one_query_in_numpy_matches_the_compiled_batch(tagger, temperature):
    assert_paths_agree(hucrf.Tagger(calibration.with_temperature(tagger._model, temperature)))


def test_they_match_with_layers_vectors_lexicons_and_clusters(write):
    words, rng = sorted({w for text in TEXTS for w in text.split()}), np.random.default_rng(0)
    vectors = write("".join(f"{w} {' '.join(map(str, rng.normal(size=6)))}\n" for w in words))
    config = {
        "features.vectors": vectors,
        "model.units": 7,
        "source_selection.folds": 0,
        "train.epochs": 3,
    }
    tagger = hucrf.train(
        EXAMPLE / "labelled.txt",
        lexicon={"actor": ["tom hanks"], "title": ["jaws"]},
        clusters=write("01\tmovies\t2\n10\tby\t2\n", "paths"),
        preset="accurate",
        config=config | {"features.ngrams": ((-3, 0, 1),)},
    )
    assert tagger._single.tag("jaws")
    assert_paths_agree(tagger)


def test_they_match_with_plain_tags():
    rows = [{"tokens": t.split(), "tags": [f"T{len(w) % 3}" for w in t.split()]} for t in TEXTS[7:]]
    assert_paths_agree(hucrf.train(rows, config={"train.epochs": 2}))


def test_a_few_lines_are_tagged_without_jax(workdir):
    script = "import sys, hucrf.cli.main as m; m.main(sys.argv[1:]); print('jax' in sys.modules)"
    command = [sys.executable, "-c", script, "tag", "--model", workdir, "--format", "pretty"]
    done = subprocess.run(command, input="from 1994\n", capture_output=True, text=True, check=True)
    assert done.stdout == "from [1994]year\nFalse\n"
