import functools
import os
import signal
import socket
import subprocess
import sys
import time

import jax
import numpy as np
import pytest

import hucrf
from hucrf import chain, devices, hosts, topics
from hucrf.cli.demo import EXAMPLE
from hucrf.cli.tag import _share
from hucrf.config import loading
from hucrf.features.gazetteer import Gazetteer
from hucrf.models import scorer
from hucrf.tagger import decoding, exporting
from hucrf.text.tokenizer import Tokenizer
from hucrf.training import fit, stepping
from hucrf.training.checkpoints import Checkpoints
from hucrf.training.perceptron import Perceptron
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


def prepared(changes):
    records = hucrf.read_labelled(EXAMPLE / "labelled.txt")
    config, lexicon = loading.resolve("fast", changes), Gazetteer.build(["a"], [("a", "jaws", 1)])
    model, examples = fit.prepare(records, config, Tokenizer(), gazetteers={"lexicon": lexicon})
    rng = np.random.default_rng(0)
    params = {name: rng.normal(size=p.shape).astype(p.dtype) for name, p in model.params.items()}
    stack, _ = next(stepping._stacks(examples, examples.plan(128, None), hosts.Sharding()))
    return model.with_params(params), config, jax.tree.map(lambda part: part[0], stack)


def training_and_tagging(changes):
    """A step of Adagrad, one of the perceptron, and the JAX tagger, each with its arguments."""
    model, config, batch = prepared(changes)
    shape = model.architecture
    for trainer in (
        fit.adagrad_of(shape, True, config),
        Perceptron(shape, config.train, config.dropout),
    ):
        step = functools.partial(trainer.step, exact=False)
        yield step, (trainer.init(model.params), batch, np.uint32(0))

    def tag(params, inputs):
        potentials = scorer.score(shape, params, inputs)
        return decoding.decode.__wrapped__(shape.labels, shape.schedule, potentials, None, False)

    yield tag, (model.params, batch.inputs)


@pytest.mark.slow
def test_both_schedules_give_the_same_loss_updates_and_tags_and_one_has_no_loop():
    both = (training_and_tagging({"model.schedule": s}) for s in ("sequential", "associative"))
    for pair in zip(*both, strict=True):
        lowered = [jax.jit(function).lower(*arguments) for function, arguments in pair]
        loops = [program.as_text().count("stablehlo.while") for program in lowered]
        assert loops[0] > 0 == loops[1]
        results = (p.compile()(*arguments) for p, (_, arguments) in zip(lowered, pair, strict=True))
        for one, other in zip(*map(jax.tree.leaves, results), strict=True):
            np.testing.assert_allclose(one, other, rtol=1e-3, atol=2e-3)


def test_determinism_is_asked_of_the_compiler_only_inside_its_block(monkeypatch):
    asked, jit = [], jax.jit
    double = devices.program()(lambda x: 2 * x)
    devices._compiler_options(False, False)

    def recorded(function, compiler_options):
        asked.append(compiler_options.get("xla_gpu_deterministic_ops"))
        return jit(function, compiler_options=compiler_options)

    monkeypatch.setattr(jax, "jit", recorded)
    with devices.deterministic(True):
        assert double(1) == 2
    assert (double(2), asked) == (4, [True, None])


def test_an_accelerator_that_jax_does_not_use_is_noticed(tmp_path):
    assert devices.missing_extra(tmp_path) is None
    (tmp_path / "nvidia0").touch()
    unasked = jax.default_backend() == "cpu" and jax.config.jax_platforms != "cpu"
    assert devices.missing_extra(tmp_path) == ("cuda" if unasked else None)


@pytest.mark.slow
def test_a_signal_to_one_host_saves_the_run_and_ends_both(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    processes = [start(1, "endless", tmp_path, port, n) for n in (0, 1)]
    try:
        metrics = tmp_path / "metrics.jsonl"
        while not (metrics.exists() and metrics.read_text()):
            assert [process.poll() for process in processes] == [None, None]
            time.sleep(0.05)
        processes[1].terminate()
        assert [process.wait(300) for process in processes] == [-signal.SIGTERM] * 2
    finally:
        for process in processes:
            process.kill()
    assert Checkpoints(tmp_path / "checkpoints", 0).exist()


def programs():
    for hidden in ("layers", "binary"):
        yield from training_and_tagging({"model.hidden": hidden, "model.units": 4})
    yield decoding.word_tables.__wrapped__, (np.ones((2, 3)), {"direct": np.ones((3, 4))})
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


@pytest.mark.slow
@pytest.mark.parametrize("platform", ["tpu", "cuda"])
def test_programs_lower_for_accelerators_in_full_precision_with_no_callback(platform):
    products = 0
    exported = [jax.export.export(jax.jit(f), platforms=[platform])(*a) for f, a in programs()]
    for artifact in [*exported, exporting.export(prepared({"model.hidden": "layers"})[0], 8)]:
        lines = [
            line for line in artifact.mlir_module().splitlines() if not line.startswith("#loc")
        ]
        assert not any("callback" in line for line in lines)
        dots = [line for line in lines if "stablehlo.dot_general" in line]
        assert [line for line in dots if "HIGHEST" not in line] == []
        products += len(dots)
    assert products
