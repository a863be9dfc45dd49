"""The chain against its peers, which must also give the same answers.

Each contestant has a process of its own, since dynamax changes a JAX setting on import. They take
turns, so only one is ever busy. SynJax is not on PyPI; install it from its repository on GitHub.
"""

import concurrent.futures
import contextlib
import functools
import importlib.util
import multiprocessing
import statistics
from collections.abc import Callable

import numpy as np

from benchmarks import common

SHAPES = ((256, 16, 25), (256, 16, 73), (32, 128, 25), (1, 4096, 8))
TASKS = ("log Z and gradients", "Viterbi")
ROUNDS = 5
# torch-struct holds batch x length x labels³ numbers, several times over.
_MOST_CUBED = 2e8
Work = Callable[[], tuple]


def ours(emissions: np.ndarray, transitions: np.ndarray, lengths: np.ndarray) -> tuple[Work, Work]:
    from hucrf import chain

    return _jitted(
        lambda e, t, n: chain.log_partition(chain.Chain(e, t, lengths=n)),
        lambda e, t, n: chain.viterbi(chain.Chain(e, t, lengths=n)).paths,
        (emissions, transitions, lengths),
    )


def log_space_scan(*arrays: np.ndarray) -> tuple[Work, Work]:
    import jax
    import jax.numpy as jnp

    def log_z(emissions: jax.Array, transitions: jax.Array, _: jax.Array) -> jax.Array:
        def step(alpha: jax.Array, scores: jax.Array) -> tuple:
            return jax.nn.logsumexp(alpha[:, :, None] + transitions, 1) + scores, None

        return jax.nn.logsumexp(
            jax.lax.scan(step, emissions[:, 0], emissions.swapaxes(0, 1)[1:])[0], 1
        )

    def viterbi(emissions: jax.Array, transitions: jax.Array, _: jax.Array) -> jax.Array:
        def step(best: jax.Array, scores: jax.Array) -> tuple:
            paths = best[:, :, None] + transitions
            return paths.max(1) + scores, paths.argmax(1)

        def back(label: jax.Array, pointers: jax.Array) -> tuple:
            return jnp.take_along_axis(pointers, label[:, None], 1)[:, 0], label

        best, pointers = jax.lax.scan(step, emissions[:, 0], emissions.swapaxes(0, 1)[1:])
        first, rest = jax.lax.scan(back, best.argmax(1), pointers, reverse=True)
        return jnp.concatenate([first[None], rest]).T

    return _jitted(log_z, viterbi, arrays)


def dynamax(*arrays: np.ndarray) -> tuple[Work, Work]:
    import jax
    import jax.numpy as jnp
    from dynamax.hidden_markov_model import inference

    def each_row(function: Callable) -> Callable:
        return lambda e, t, _: jax.vmap(lambda row: function(jnp.ones(len(t)), jnp.exp(t), row))(e)

    log_z = each_row(lambda *model: inference.hmm_filter(*model).marginal_loglik)
    return _jitted(log_z, each_row(inference.hmm_posterior_mode), arrays)


def synjax(*arrays: np.ndarray) -> tuple[Work, Work]:
    import jax
    import synjax

    def distribution(emissions: jax.Array, transitions: jax.Array, lengths: jax.Array) -> object:
        """It takes a score for each step into a position. Of the first, it reads only row 0."""
        is_later = jax.numpy.arange(emissions.shape[1])[:, None, None] > 0
        return synjax.LinearChainCRF(emissions[:, :, None] + is_later * transitions, lengths)

    return _jitted(
        lambda *given: distribution(*given).log_partition(),
        lambda *given: distribution(*given).argmax().sum(-2).argmax(-1),
        arrays,
    )


def pytorch_crf(emissions: np.ndarray, transitions: np.ndarray, _: np.ndarray) -> tuple[Work, Work]:
    import torch
    import torchcrf

    crf = torchcrf.CRF(len(transitions))
    zeros = torch.zeros(len(transitions))
    crf.load_state_dict(
        {
            "transitions": torch.tensor(transitions),
            "start_transitions": zeros,
            "end_transitions": zeros,
        }
    )
    scores = torch.tensor(emissions.swapaxes(0, 1).copy(), requires_grad=True)
    mask = torch.ones(scores.shape[:2], dtype=torch.bool)

    def gradients() -> tuple:
        total = crf._compute_normalizer(scores, mask).sum()
        by_emission, by_transition = torch.autograd.grad(total, (scores, crf.transitions))
        return total.detach(), by_emission.swapaxes(0, 1), by_transition

    return gradients, torch.no_grad()(lambda: (crf.decode(scores, mask),))


def torch_struct(
    emissions: np.ndarray, transitions: np.ndarray, _: np.ndarray
) -> tuple[Work, Work]:
    import torch
    from torch_struct import LinearChain, LogSemiring, MaxSemiring

    scores, steps = (torch.tensor(array, requires_grad=True) for array in (emissions, transitions))

    def edges() -> torch.Tensor:
        """It takes a score for each step, as [batch, position, label, label before]."""
        first = torch.nn.functional.pad(scores[:, :1], (0, 0, 0, scores.shape[1] - 2))
        return scores[:, 1:, :, None] + steps.T + first[:, :, None]

    def gradients() -> tuple:
        total = LinearChain(LogSemiring).sum(edges()).sum()
        return total.detach(), *torch.autograd.grad(total, (scores, steps))

    def viterbi() -> tuple:
        chosen = LinearChain(MaxSemiring).marginals(edges()).detach()
        return (torch.cat([chosen[:, :1].sum(2), chosen.sum(3)], 1).argmax(2),)

    return gradients, viterbi


def _jitted(log_z: Callable, viterbi: Callable, arrays: tuple) -> tuple[Work, Work]:
    import jax

    arrays = jax.device_put(arrays)
    gradients = jax.jit(jax.value_and_grad(lambda *given: log_z(*given).sum(), (0, 1)))
    functions = (gradients, jax.jit(viterbi))
    return tuple(lambda f=f: jax.block_until_ready(jax.tree.leaves(f(*arrays))) for f in functions)


CONTESTANTS = {
    "hucrf": ours,
    "dynamax": dynamax,
    "log-space JAX scan": log_space_scan,
    "SynJax": synjax,
    "pytorch-crf": pytorch_crf,
    "torch-struct": torch_struct,
}


@functools.cache
def _works(name: str, shape: tuple[int, int, int]) -> tuple[Work, Work]:
    rng = np.random.default_rng(0)
    scores = [rng.standard_normal(size, np.float32) for size in (shape, (shape[2], shape[2]))]
    return CONTESTANTS[name](*scores, np.full(shape[0], shape[1]))


def _turn(name: str, shape: tuple[int, int, int], task: int) -> tuple[float, list[np.ndarray]]:
    work = _works(name, shape)[task]
    if name == "torch-struct" and np.prod(shape) * shape[2] ** 2 > _MOST_CUBED:
        return np.inf, []
    answers, once = list(map(np.asarray, work())), common.seconds(work)
    return once if once > 0.1 else common.in_turns([work], min(int(0.1 / once), 50))[0], answers


def _product_rate() -> float:
    """Operations a second in one large float32 matrix product."""
    import jax

    square, product = jax.numpy.ones((1536, 1536)), jax.jit(jax.numpy.dot)
    (taken,) = common.in_turns([lambda: product(square, square).block_until_ready()], 7)
    return 2 * len(square) ** 3 / taken


def _times(pools: dict, shape: tuple[int, int, int], task: int) -> list[float]:
    rounds = [
        [pool.submit(_turn, name, shape, task).result() for name, pool in pools.items()]
        for _ in range(ROUNDS)
    ]
    times = [statistics.median(t for t, _ in column) for column in zip(*rounds, strict=True)]
    for peer, (_, answers) in enumerate(rounds[0]):
        for found, expected in zip(rounds[0][0][1], answers, strict=bool(answers)):
            if task == 0:
                np.testing.assert_allclose(found, expected, rtol=1e-2, atol=5e-3)
            # The peers do not rescale, so on 4,096 tokens float32 turns a near tie or two.
            elif (found == expected).mean() < 0.998:
                times[peer] = np.nan
    assert np.isnan(times).sum() <= 1, "several peers find other paths than ours"
    return times


def _row(shape: tuple[int, int, int], times: np.ndarray) -> list[str]:
    def cell(time: float) -> str:
        if np.isfinite(time):
            return f"{1e3 * time:.2f} ({time / times[0]:.1f}×)"
        return "another path" if np.isnan(time) else "too large"

    return [str(shape), f"{1e3 * times[0]:.2f}", *map(cell, times[1:])]


def _summary(times: np.ndarray, rate: float) -> list[list[str]]:
    """Geometric means over the three batch shapes."""
    gradients, viterbi = times[:, :3]
    # Forward, backward and the transitions' counts are each one product for a position.
    operations = np.array([6 * rows * length * labels**2 for rows, length, labels in SHAPES[:3]])
    ratios = {
        "Log Z and gradients, against dynamax": gradients[:, 1] / gradients[:, 0],
        "The same, against the fastest of the others": gradients[:, 2:].min(1) / gradients[:, 0],
        "Viterbi, against the fastest of all": viterbi[:, 1:].min(1) / viterbi[:, 0],
    }
    share = statistics.geometric_mean(operations / gradients[:, 0] / rate)
    rows = [[name, f"{statistics.geometric_mean(values):.1f}×"] for name, values in ratios.items()]
    return [
        *rows,
        [f"Share of the matrix-product rate of {rate / 1e9:.0f} GFLOP/s", f"{share:.0%}"],
    ]


def main() -> None:
    context = multiprocessing.get_context("spawn")
    with contextlib.ExitStack() as stack:
        pools = {
            name: stack.enter_context(concurrent.futures.ProcessPoolExecutor(1, context))
            for name in CONTESTANTS
            if name != "SynJax" or importlib.util.find_spec("synjax")
        }
        times = np.array([[_times(pools, shape, task) for shape in SHAPES] for task in (0, 1)])
        rate = pools["hucrf"].submit(_product_rate).result()
    for title, found in zip(TASKS, times, strict=True):
        common.table([f"{title}, ms", *pools], map(_row, SHAPES, found))
    common.table(["Geometric mean of the three batch shapes", "hucrf"], _summary(times, rate))
