"""Five iterations of Algorithm II on generated graphs, against SciPy's sparse products."""

import functools
import resource

import numpy as np
import scipy.sparse

from benchmarks import common
from hucrf.lexicons import propagation

CLASSES, ITERATIONS = 10, 5


def by_scipy(matrix: scipy.sparse.csr_array, back: scipy.sparse.csr_array, f: np.ndarray) -> object:
    volumes = back @ (matrix @ np.ones(len(f), np.float32))
    scale = np.maximum(volumes, 1)[:, None] ** -0.5
    for _ in range(ITERATIONS):
        held = matrix @ (scale * f)
        held /= np.maximum(held.sum(1, keepdims=True), 1e-30)
        f = back @ held
        f /= np.maximum(f.sum(1, keepdims=True), 1e-30)
    return f


def row(edges: int) -> list[object]:
    rng, phrases, count = np.random.default_rng(0), edges // 5, edges // 10
    lists = np.sort(rng.integers(count, size=edges, dtype=np.int32))
    members = rng.integers(phrases, size=edges, dtype=np.int32)
    start = np.zeros((phrases, CLASSES), np.float32)
    start[np.arange(0, phrases, 100), rng.integers(CLASSES, size=phrases // 100)] = 1
    arranged = propagation.arrange(members, lists, phrases)
    kept = [np.ones((side.size, 1), np.float32) for side in reversed(arranged)]

    def ours() -> np.ndarray:
        return np.asarray(propagation.algorithm_two(arranged, start, *kept, ITERATIONS, 0.0))

    cold = common.seconds(ours)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    shape = arranged[0].size, phrases
    matrix = scipy.sparse.csr_array((np.ones(edges, bool), (lists, members)), shape)
    matrix = matrix.astype(np.float32)
    theirs = functools.partial(by_scipy, matrix, matrix.T.tocsr(), start)
    warm, peer = common.in_turns([ours, theirs], 1)
    return [f"{edges:,}", cold, warm, peer, f"{peer / warm:.2f}", peak]


def main() -> None:
    heading = ["Edges", "Seconds, with compiling", "Again", "SciPy", "Times as fast", "Peak GB"]
    common.table(heading, map(row, (5_000_000, 15_000_000, 50_000_000)))
