"""The CPU kernels against `hucrf.chain`, and against the JAX programs that train the model."""

import concurrent.futures
import os
import shutil
import subprocess
import sys
from pathlib import Path

import hypothesis
import numpy as np
import pytest
from hypothesis import strategies as st

import hucrf
from hucrf import chain, kernels
from hucrf.cli.demo import EXAMPLE
from hucrf.data import files
from hucrf.data.labels import LabelSet
from hucrf.pipeline.stages import calibration
from hucrf.tagger import paths
from hucrf.text.tokenizer import Tokenizer
from hucrf.word_cache import WordCache

ODD = ["", "?", "👍 Red hat!", "sci-fi\u00a0(1999), by  O'Neil", "买红鞋42码", "a " * 70, " jaws"]
TEXTS = [*ODD, *files.read_lines(EXAMPLE / "unlabelled.txt")[:40]]
ROWS, LENGTH = 12, 7


@pytest.mark.parametrize("labels", [LabelSet(("a", "b", "c")), LabelSet(tuple("abcdefg"), True)])
@hypothesis.given(
    seed=st.integers(0, 2**32),
    scales=st.tuples(*[st.sampled_from([0.1, 2.0, 15.0, 80.0, 3000.0])] * 2),
)
def test_paths_and_span_probabilities_are_those_of_the_chain(labels, seed, scales):
    rng, size = np.random.default_rng(seed), labels.gap
    emissions = rng.normal(0, scales[0], (ROWS, LENGTH, size)).astype(np.float32)
    transitions = rng.normal(0, scales[1], (size + 1, size + 1)).astype(np.float32)
    lengths = rng.integers(0, LENGTH + 1, ROWS)
    steps = np.where(labels.legal, transitions, -np.inf)
    whole = chain.Chain(emissions, steps[:-1, :-1], steps[-1, :-1], steps[:-1, -1], lengths)
    real, bounds = np.arange(LENGTH) < lengths[:, None], np.r_[0, lengths.cumsum()]

    laid_out = paths.Transitions.of(labels, transitions, 1.0)
    path, factors = paths.decode(laid_out, kernels.padded(emissions[real]), bounds)
    assert path.tolist() == np.asarray(chain.viterbi(whole)[0])[real].tolist()

    # The probability of a span is that of the lattice which holds every path with that span.
    places = real.nonzero()[1].copy()
    found, probabilities = paths.spans(laid_out.labels, path, factors, bounds, places, places + 1)
    chosen = {row: (*span, p) for row, *span, p in zip(*found, probabilities, strict=True)}
    lattice = np.ones(emissions.shape, bool)
    for row, (start, end, kind, _) in chosen.items():
        lattice[row, start:end] = np.eye(size, dtype=bool)[path[bounds[row] :][start:end]]
        lattice[row, end : end + 1] &= np.arange(size) != (-1 if labels.plain else 2 * kind + 2)
    expected = np.exp(chain.log_likelihood(whole, lattice))[list(chosen)]
    tolerance = 1e-4 + 4e-6 * max(scales)  # float32 scores are no more precise than that
    assert [span[-1] for span in chosen.values()] == pytest.approx(expected, abs=tolerance)


def assert_agrees_with_jax(tagger):
    assert tagger._tagging.compiled
    by_jax = tagger.tag(TEXTS, nbest=1)
    assert any(result.spans for result in by_jax)
    # The second time, the words are familiar.
    one_by_one = [[tagger.tag([text])[0] for text in TEXTS] for _ in range(2)]
    for results in (tagger.tag(TEXTS), *one_by_one):
        for ours, theirs in zip(results, by_jax, strict=True):
            assert [span[:4] for span in ours.spans] == [span[:4] for span in theirs.spans]
            expected = pytest.approx([span.probability for span in theirs.spans], abs=5e-4)
            assert [span.probability for span in ours.spans] == expected


@pytest.mark.parametrize("temperature", [1.0, 2.5, 0.002])
def test_a_linear_model_at_any_temperature(tagger, temperature):
    assert_agrees_with_jax(hucrf.Tagger(calibration.with_temperature(tagger._model, temperature)))


@pytest.mark.parametrize(
    "config",
    [
        {"model.hidden": "layers", "features.vector_window": 0},
        pytest.param({"model.hidden": "layers"}, marks=pytest.mark.slow),
        pytest.param({"model.hidden": "none"}, marks=pytest.mark.slow),
        {"model.hidden": "binary", "model.units": 70},
        pytest.param({"model.hidden": "hard", "model.direct": False}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_hidden_units_with_vectors_lexicons_and_clusters(write, config):
    words, rng = sorted({w for text in TEXTS for w in text.split()}), np.random.default_rng(0)
    vectors = write("".join(f"{w} {' '.join(map(str, rng.normal(size=6)))}\n" for w in words))
    usual = {"features.vectors": vectors, "features.ngrams": ((-3, 0, 1), (0, 1)), "model.units": 7}
    tagger = hucrf.train(
        EXAMPLE / "labelled.txt",
        lexicon={"actor": ["tom hanks"], "title": ["jaws"]},
        clusters=write("01\tmovies\t2\n10\tby\t2\n", "paths"),
        config=usual | {"source_selection.folds": 0, "train.epochs": 3} | config,
    )
    assert_agrees_with_jax(tagger)


@pytest.mark.slow
def test_plain_tags():
    rows = [{"tokens": t.split(), "tags": [f"T{len(w) % 3}" for w in t.split()]} for t in TEXTS[7:]]
    assert_agrees_with_jax(hucrf.train(rows, config={"train.epochs": 2}))


@hypothesis.given(st.text("ab S's.,-’ \t\u00a0红鞋1", max_size=20))
@hypothesis.example("红鞋红 it's bas")
def test_one_text_is_split_as_many_are(text):
    fitted = Tokenizer(kept=frozenset({"a.", "红鞋"}), suffixes=("'s", "as"), segmented=True)
    for tokenizer in (Tokenizer(), fitted):
        one, many = tokenizer.split_one(text), tokenizer.split([text])
        assert (one.strings(0), one.offsets(0)) == (many.strings(0), many.offsets(0))


def test_threads_and_large_batches_get_the_same_answers(tagger):
    texts = [f"{TEXTS[n % len(TEXTS)]} w{n}" for n in range(7000)]
    shared = hucrf.Tagger(tagger._model)
    shared._tagging.compiled._words = WordCache(50)  # so that it is emptied while others read it
    with concurrent.futures.ThreadPoolExecutor(8) as threads:
        results = list(threads.map(lambda text: shared.tag([text])[0], texts))
    assert results == tagger.tag(texts)
    assert len(shared._tagging.compiled._words) < 100


def test_lines_are_tagged_without_jax(workdir):
    script = "import sys, hucrf.cli.main as m; m.main(sys.argv[1:]); print('jax' in sys.modules)"
    command = [sys.executable, "-c", script, "tag", "--model", workdir, "--format", "pretty"]
    done = subprocess.run(command, input="from 1994\n", capture_output=True, text=True, check=True)
    assert done.stdout == "from [1994]year\nFalse\n"


@pytest.mark.slow
def test_an_install_and_a_home_that_cannot_be_written(workdir, tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(Path(hucrf.__file__).parent, tmp_path / "hucrf", ignore=ignored)
    # Root may write anywhere, but it cannot make a folder where a file stands.
    for folder in [package, *filter(Path.is_dir, package.rglob("*"))]:
        (folder / "__pycache__").touch()
    home = {name: str(package / "py.typed") for name in ("HOME", "XDG_CACHE_HOME")}
    done = subprocess.run(
        [sys.executable, "-m", "hucrf", "tag", "--model", workdir, "--format", "pretty"],
        input="from 1994\n",
        env={**os.environ, **home, "NUMBA_CACHE_DIR": "", "PYTHONPATH": str(tmp_path)},
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.stdout, done.stderr) == ("from [1994]year\n", "")
    assert not list(tmp_path.rglob("*.nbi"))
