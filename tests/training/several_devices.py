"""Run as a script: train, tag and sample on all devices, and save what came out.

Arguments: the output file, and for several hosts a work directory, a port and this host's number.
With `endless` for the file, it trains until it is signalled.
"""

import functools
import sys

import jax
import numpy as np

import hucrf
from hucrf import hosts, topics
from hucrf.cli.demo import EXAMPLE
from hucrf.data import files

CONFIG = {"train.epochs": 3, "train.batch_tokens": 96}


def results(workdir=None):
    tagger = hucrf.train(EXAMPLE / "labelled.txt", config=CONFIG, workdir=workdir)
    batch = hucrf.train(EXAMPLE / "labelled.txt", preset="crf", config={"train.iterations": 3})
    own = hucrf.train(
        EXAMPLE / "labelled.txt", config=CONFIG | {"model.encoder": "hucrf.nn:Scorer"}
    )
    spans = [
        span
        for r in tagger.tag(files.read_lines(EXAMPLE / "unlabelled.txt"), 1)
        for span in r.spans
    ]
    rng = np.random.default_rng(0)
    corpus = topics.Corpus(rng.integers(20, size=800), np.arange(0, 801, 8), np.full(800, -1))
    settings = topics.Settings("hmtm", sweeps=2, burn_in=0)
    fitted = topics.fit(
        corpus, np.ones((20, 3)) / 3, None, settings, spread=hosts.Sharding.over(True)
    )
    return {
        "adagrad": tagger._model.params["direct"],
        "encoder": own._model.params["encoder/direct"],
        "lbfgs": batch._model.params["direct"],
        "spans": np.array([(span.start, span.end, span.probability) for span in spans]),
        "counts": fitted.counts.emissions,
    }


if __name__ == "__main__":
    output, workdir, *cluster = [*sys.argv[1:], None]
    if workdir:
        # Gloo would listen on the address of the machine's name.
        backend = jax._src.lib._jax
        on_loopback = functools.partial(backend.make_gloo_tcp_collectives, hostname="127.0.0.1")
        backend.make_gloo_tcp_collectives = on_loopback
        hosts.connect(f"127.0.0.1:{cluster[0]}", 2, int(cluster[1]))
    if output == "endless":
        hucrf.train(EXAMPLE / "labelled.txt", config={"train.epochs": 10**6}, workdir=workdir)
    found = results(workdir)
    if workdir:
        resumed = hucrf.train(EXAMPLE / "labelled.txt", config=CONFIG, workdir=workdir)
        np.testing.assert_array_equal(resumed._model.params["direct"], found["adagrad"])
    np.savez(output, devices=jax.device_count(), **found)
