"""Check the devices at hand against NumPy in float64, and time them. Needs no data."""

import functools
from collections.abc import Iterator

import jax
import numpy as np
import scipy.special

import hucrf
from benchmarks import common
from hucrf import chain, topics
from hucrf.cli.demo import EXAMPLE
from hucrf.data import files
from hucrf.hosts import Sharding


def by_numpy(emissions: np.ndarray, transitions: np.ndarray, combine: object) -> np.ndarray:
    totals = emissions[:, 0].astype(float)
    for scores in emissions.swapaxes(0, 1)[1:]:
        totals = combine(totals[..., None] + transitions, 1) + scores
    return combine(totals, 1)


def checked(name: str, work: object, is_right: object) -> list[object]:
    if not is_right(work()):
        raise SystemExit(f"{name}: wrong result on {jax.default_backend()}")
    (seconds,) = common.in_turns([lambda: jax.block_until_ready(work())], 3)
    return [name, "right", 1000 * seconds]


def rows() -> Iterator[list[object]]:
    rng = np.random.default_rng(0)
    arrays = [rng.normal(size=shape).astype(np.float32) for shape in ((32, 128, 25), (25, 25))]
    for schedule in ("sequential", "associative"):
        questions = {
            "Log Z": (
                functools.partial(chain.log_partition, schedule=schedule),
                scipy.special.logsumexp,
            ),
            "Viterbi": (lambda c, s=schedule: chain.viterbi(c, schedule=s)[1], np.max),
        }
        for name, (ask, combine) in questions.items():
            work = functools.partial(jax.jit(ask), chain.Chain(*arrays))
            close = functools.partial(np.allclose, b=by_numpy(*arrays, combine), rtol=1e-5)
            yield checked(f"{name}, {schedule}", work, close)
    labelled, texts = EXAMPLE / "labelled.txt", files.read_lines(EXAMPLE / "unlabelled.txt") * 40
    train = functools.partial(hucrf.train, labelled)
    yield checked("Training on the demo", train, lambda tagger: tagger.evaluate(labelled).f1 > 0.99)
    tagger = train()

    def as_alone(results: list[hucrf.Tagged]) -> bool:
        alone = [span.probability for text in texts[:50] for span in tagger.tag([text])[0].spans]
        return np.allclose([s.probability for r in results[:50] for s in r.spans], alone, atol=1e-4)

    yield checked(
        f"Tagging {len(texts):,} queries in JAX", lambda: tagger.tag(texts, nbest=1), as_alone
    )
    planted = rng.integers(3, size=20_000).repeat(5)
    observed = np.where(np.arange(len(planted)) < 200, planted, -1)
    words = planted * 50 + rng.integers(50, size=len(planted))
    corpus = topics.Corpus(words, np.arange(0, len(words) + 1, 10), observed)
    settings, blank = topics.Settings("hmtm", sweeps=30, burn_in=20), np.ones((150, 3)) / 3
    yield checked(
        "30 Gibbs sweeps of 100,000 tokens",
        lambda: topics.fit(corpus, blank, None, settings, spread=Sharding.over(True)),
        lambda found: (found.tag_given_word.argmax(1) == np.arange(150) // 50).mean() > 0.95,
    )


def by_length(length: int) -> list[object]:
    rng = np.random.default_rng(0)
    arrays = [rng.normal(size=shape).astype(np.float32) for shape in ((4, length, 9), (9, 9))]

    def work(schedule: str) -> object:
        def total(*scores: jax.Array) -> jax.Array:
            return chain.log_partition(chain.Chain(*scores), schedule=schedule).sum()

        run, placed = jax.jit(jax.value_and_grad(total, (0, 1))), jax.device_put(arrays)
        return lambda: jax.block_until_ready(run(*placed))

    times = common.in_turns([work("sequential"), work("associative")], 7)
    return [length, *(f"{1000 * taken:.2f}" for taken in times)]


def main() -> None:
    name = f"{jax.device_count()} × {jax.devices()[0].device_kind}"
    common.table([name, "Result", "Milliseconds"], rows())
    common.table(["Length", "Sequential, ms", "Associative"], map(by_length, (16, 256, 4096)))
