"""Gibbs sweeps against tomotopy's LDA at 25 topics, each on one core."""

import jax
import numpy as np

import hucrf
from benchmarks import common
from hucrf import chain, topics
from hucrf.text.tokenizer import Tokenizer

TOPICS, SWEEPS, LABELLED = 25, 20, 500
SETS = ("mit_movie_trivia", *common.QUERY_SETS)


def with_labels(words: np.ndarray, bounds: np.ndarray) -> tuple[topics.Corpus, np.ndarray]:
    """Made-up labels and features: a sweep costs the same whatever they are."""
    features = np.random.default_rng(0).dirichlet(np.full(TOPICS, 0.1), words.max() + 1)
    observed = np.full(len(words), -1, np.int16)
    observed[: bounds[LABELLED]] = features[words[: bounds[LABELLED]]].argmax(1)
    return topics.Corpus(words, bounds, observed), features


def speeds() -> None:
    import tomotopy

    texts = [record.text.lower() for name in SETS for record in hucrf.datasets.load(name, "train")]
    tokens = Tokenizer().split(texts)
    corpus, features = with_labels(tokens.ids, tokens.bounds)
    peer = tomotopy.LDAModel(k=TOPICS, seed=0)
    for text in range(len(texts)):
        peer.add_doc(tokens.strings(text))
    peer.train(0, workers=1)

    def ours(kind: str, sampler: str, sweeps: int, queries: int) -> tuple[int, object]:
        settings, end = topics.Settings(kind, sampler, sweeps, sweeps // 2), corpus.bounds[queries]
        part = topics.Corpus(
            corpus.words[:end], corpus.bounds[: queries + 1], corpus.observed[:end]
        )
        return sweeps * end, lambda: topics.fit(part, features, None, settings)

    shape = (256, 64, TOPICS)
    steps = chain.Chain(jax.numpy.zeros(shape), jax.numpy.zeros((256, 63, TOPICS, TOPICS)))
    sample = jax.jit(lambda steps: chain.sample(steps, jax.random.key(0), 1))
    works = {
        "tomotopy LDA": (SWEEPS * len(tokens.ids), lambda: peer.train(SWEEPS, workers=1)),
        "MTR, fast": ours("mtr", "fast", SWEEPS, len(texts)),
        "LDA, fast": ours("lda", "fast", SWEEPS, len(texts)),
        "MTR, collapsed, on 2,000 queries": ours("mtr", "collapsed", 2, 2000),
        "Draws alone from the chain core, a matrix a position": (
            shape[0] * shape[1],
            lambda: jax.block_until_ready(sample(steps)),
        ),
    }
    amounts, runs = zip(*works.values(), strict=True)
    common.in_turns(runs, 1)  # compiles
    rates = np.divide(amounts, common.in_turns(runs, 3))
    heading = f"{len(tokens.ids):,} tokens, {len(tokens.words):,} words"
    common.table(
        [heading, "Million tokens a second", f"Against tomotopy ({tomotopy.isa})"],
        ([n, f"{r / 1e6:.2f}", f"{r / rates[0]:.2f}"] for n, r in zip(works, rates, strict=True)),
    )


def main() -> None:
    with common.one_core():
        speeds()
