import functools
import os
import socket
import subprocess
import sys

import jax
import numpy as np
import pytest

import hucrf
from hucrf import chain, hosts, topics
from hucrf.cli.demo import EXAMPLE
from hucrf.cli.tag import _share
from hucrf.config import loading
from hucrf.data.tokenizer import Tokenizer
from hucrf.training import fit, stepping
from tests.training import several_devices


@pytest.fixture(scope="module")
def on_one_device():
    return several_devices.results()


def start(devices, *arguments):
    variables = {k: v for k, v in os.environ.items() if "proxy" not in k.lower()}
    variables |= {"JAX_NUM_CPU_DEVICES": str(devices), "JAX_PLATFORMS": "cpu"}
    command = [sys.executable, several_devices.__file__, *map(str, arguments)]
    return subprocess.Popen(command, env=variables)


def assert_alike(path, expected, devices):
    with np.load(path) as found:
        assert found["devices"] == devices
        for name, array in expected.items():
            np.testing.assert_allclose(found[name], array, atol=2e-4, err_msg=name)


@pytest.mark.slow
def test_four_devices_match_one(on_one_device, tmp_path):
    assert start(4, tmp_path / "found.npz").wait(300) == 0
    assert_alike(tmp_path / "found.npz", on_one_device, 4)


@pytest.mark.slow
def test_two_hosts_match_one_device_and_resume_together(on_one_device, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    processes = [start(1, tmp_path / f"{n}.npz", tmp_path / "run", port, n) for n in (0, 1)]
    try:
        assert [process.wait(300) for process in processes] == [0, 0]
    finally:
        for process in processes:
            process.kill()
    for number in (0, 1):
        assert_alike(tmp_path / f"{number}.npz", on_one_device, 2)


def test_hosts_share_out_the_lines_to_tag():
    blocks = [list("ab"), list("cdef"), list("g")]
    shares = ["".join(map("".join, _share(blocks, host, 3))) for host in range(3)]
    assert shares == ["adg", "be", "cf"]


def programs():
    records, config = hucrf.read_labelled(EXAMPLE / "labelled.txt"), loading.resolve("fast")
    model, examples = fit.prepare(records, config, Tokenizer())
    trainer = fit.adagrad_of(model.architecture, True, config)
    stack, _ = next(stepping._stacks(examples, examples.plan(128, None), hosts.Spread()))
    step = functools.partial(stepping.steps, trainer, exact=False, spread=hosts.Spread())
    yield step, (trainer.init(model.params), stack, np.zeros(16, np.uint32), 0, 1)
    for schedule in ("sequential", "associative"):

        def infer(emissions, transitions, schedule=schedule):
            built = chain.Chain(emissions, transitions)
            return chain.marginals(built, schedule=schedule), chain.viterbi(
                built, schedule=schedule
            )

        yield infer, (np.zeros((2, 5, 3), np.float32), np.zeros((3, 3), np.float32))
    rows = topics.corpus.pack(topics.Corpus(np.arange(8), np.array([0, 8]), np.full(8, -1)))
    prior = topics.state.Counts(*(np.ones(shape, np.float32) for shape in ((8, 3), (4, 3), (8, 2))))
    state = topics.state.State(rows.observed, rows.words >= 0, prior)
    yield functools.partial(topics.fast.sweep, markov=True), (rows, state, prior, np.uint32(0))


@pytest.mark.parametrize("platform", ["tpu", "cuda"])
def test_programs_lower_for_accelerators_in_full_precision_with_no_callback(platform):
    products = 0
    for function, arguments in programs():
        text = jax.export.export(jax.jit(function), platforms=[platform])(*arguments).mlir_module()
        lines = [line for line in text.splitlines() if not line.startswith("#loc")]
        assert not any("callback" in line for line in lines)
        dots = [line for line in lines if "stablehlo.dot_general" in line]
        assert all("HIGHEST" in line for line in dots)
        products += len(dots)
    assert products
