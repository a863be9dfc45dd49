"""A linear-chain CRF with the parameters, methods and objective of sklearn-crfsuite's."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.optimize
import scipy.sparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from hucrf.sklearn import attributes, metrics
from hucrf.sklearn.chains import Chains

if TYPE_CHECKING:
    from jaxtyping import Float

    Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]

Sequences = Iterable[Iterable[Any]]
_ALGORITHMS = (None, "lbfgs", "l2sgd", "ap", "pa", "arow")


class CRF(BaseEstimator):
    """A linear-chain CRF that can replace `sklearn_crfsuite.CRF`.

    It minimises the negative log-likelihood plus c1 |w|₁ + c2 |w|², always by L-BFGS. The
    parameters after `delta` are accepted so that existing code runs, and do not affect training.

    Args:
        algorithm: Any of CRFsuite's names. "ap", "pa" and "arow" give a warning.
        min_freq: A feature whose total value in the training data is lower gets no weight.
        all_possible_states: Also learn weights for unseen pairs of an attribute and a label.
        all_possible_transitions: Also learn weights for unseen pairs of labels.
        c1: The L1 coefficient; 0 by default.
        c2: The L2 coefficient; 1 by default.
        max_iterations: The limit on iterations; 10,000 by default.
        num_memories: How many past updates L-BFGS keeps; 6 by default.
        epsilon: Stop when no component of the gradient is larger; 1e-5 by default.
        period: See `delta`; 10 by default.
        delta: Stop when an iteration's relative gain is below `delta / period`; 1e-5 by default.
    """

    def __init__(
        self,
        algorithm: str | None = None,
        min_freq: float | None = None,
        all_possible_states: bool | None = None,
        all_possible_transitions: bool | None = None,
        c1: float | None = None,
        c2: float | None = None,
        max_iterations: int | None = None,
        num_memories: int | None = None,
        epsilon: float | None = None,
        period: int | None = None,
        delta: float | None = None,
        linesearch: Any = None,
        max_linesearch: Any = None,
        calibration_eta: Any = None,
        calibration_rate: Any = None,
        calibration_samples: Any = None,
        calibration_candidates: Any = None,
        calibration_max_trials: Any = None,
        pa_type: Any = None,
        c: Any = None,
        error_sensitive: Any = None,
        averaging: Any = None,
        variance: Any = None,
        gamma: Any = None,
        verbose: bool = False,
        model_filename: Any = None,
        keep_tempfiles: bool = False,
        trainer_cls: Any = None,
    ) -> None:
        self.__dict__.update({name: value for name, value in locals().items() if name != "self"})

    def fit(self, X: Sequences, y: metrics.Labels, X_dev: Any = None, y_dev: Any = None) -> CRF:
        """Train the model, and return it.

        Args:
            X: Sequences of items, each a dict of features or a list of feature names.
            y: A sequence of labels for each sequence of `X`.
            X_dev: Accepted for compatibility, and ignored.
            y_dev: Accepted for compatibility, and ignored.
        """
        c1, c2 = self.c1 or 0.0, 1.0 if self.c2 is None else self.c2
        if self.algorithm not in _ALGORITHMS or min(c1, c2) < 0:
            raise ValueError(f"algorithm must be one of {_ALGORITHMS}, and c1 and c2 at least 0")
        if self.algorithm not in _ALGORITHMS[:3] or self.model_filename:
            warnings.warn("hucrf trains by L-BFGS, and keeps its model by pickling", stacklevel=2)
        columns: dict[str, int] = {}
        (rows, bounds), y = attributes.matrix(X, columns, grow=True), list(map(list, y))
        if np.diff(bounds).tolist() != list(map(len, y)) or not bounds[-1]:
            raise ValueError("X and y must hold the same, nonzero number of items in each sequence")
        numbers = {label: n for n, label in enumerate(dict.fromkeys(itertools.chain(*y)))}
        gold = np.array([numbers[label] for label in itertools.chain(*y)])
        self.classes_, self._columns = list(numbers), columns
        self._states, self._steps = self._optimum(rows, bounds, gold, c1, c2)
        return self

    def _optimum(
        self,
        rows: scipy.sparse.csr_array,
        bounds: np.ndarray,
        gold: np.ndarray,
        c1: float,
        c2: float,
    ) -> tuple[Float[np.ndarray, "A K"], Float[np.ndarray, "K K"]]:
        """Return the trained weights of the A attributes, [A, K], and of the transitions, [K, K].

        The gradient is the expected minus the observed feature counts. The observed counts never
        change, so they are computed once.
        """
        labels, chains, by_column = len(self.classes_), Chains(bounds), rows.T.tocsr()
        truth, inner = np.eye(labels, dtype=np.float32)[gold], np.ones(len(gold) + 1, bool)
        inner[bounds] = False
        pairs = truth[inner[1:]].T @ truth[inner[:-1]]
        counts = np.vstack([by_column @ truth, pairs])
        present = scipy.sparse.csr_array(
            (np.ones(rows.nnz), *(by_column.indices, by_column.indptr)), by_column.shape
        )
        seen = np.vstack(
            [
                (present @ truth > 0) | bool(self.all_possible_states),
                (pairs > 0) | bool(self.all_possible_transitions),
            ]
        )
        free = np.flatnonzero(seen & (counts >= (self.min_freq or 0)))
        table, observed = np.zeros_like(counts), counts.flat[free].astype(float)

        def objective(weights: np.ndarray) -> tuple[float, np.ndarray]:
            table.flat[free] = weights
            found = chains.expected(rows @ table[:-labels], table[-labels:])
            expected = np.vstack([by_column @ found.marginals, found.transitions]).flat[free]
            loss = found.log_partition - observed @ weights + c2 * weights @ weights
            return loss, expected - observed + 2 * c2 * weights

        if len(free):
            table.flat[free] = self._minimise(objective, len(free), c1)
        return table[:-labels], table[-labels:]

    def _minimise(self, objective: Objective, size: int, c1: float) -> np.ndarray:
        """Minimise `objective` plus the L1 penalty with SciPy's L-BFGS-B.

        With `c1`, each weight is written as u - v with u, v ≥ 0. The penalty c1 (u + v) is then
        differentiable, and the optimiser's bounds handle the constraint.
        """

        def split(parts: np.ndarray) -> tuple[float, np.ndarray]:
            loss, gradients = objective(parts[:size] - parts[size:])
            return loss + c1 * parts.sum(), np.r_[gradients, -gradients] + c1

        options = {
            "maxiter": self.max_iterations or 10_000,
            "maxcor": self.num_memories or 6,
            "gtol": self.epsilon or 1e-5,
            "ftol": (self.delta or 1e-5) / (self.period or 10),
        }
        found = scipy.optimize.minimize(
            split if c1 else objective,
            np.zeros(2 * size if c1 else size),
            jac=True,
            method="L-BFGS-B",
            bounds=scipy.optimize.Bounds(0, np.inf) if c1 else None,
            options=options,
        ).x
        return found[:size] - found[size:] if c1 else found

    def predict(self, X: Sequences) -> np.ndarray:
        """Return the most probable labels, as an object array with a list for each sequence."""
        scores, bounds = self._scores(X)
        path = Chains(bounds).best(scores, self._steps)
        return _by_sequence([self.classes_[label] for label in path.tolist()], bounds)

    def predict_marginals(self, X: Sequences) -> np.ndarray:
        """Return a list for each sequence, with a dict from label to probability for each item."""
        scores, bounds = self._scores(X)
        found = Chains(bounds).expected(scores, self._steps).marginals.tolist()
        return _by_sequence([dict(zip(self.classes_, row, strict=True)) for row in found], bounds)

    def predict_single(self, xseq: Iterable[Any]) -> list[str]:
        """Return the most probable labels of one sequence."""
        return self.predict([xseq])[0]

    def predict_marginals_single(self, xseq: Iterable[Any]) -> list[dict[str, float]]:
        """Return a dict from label to probability for each item of one sequence."""
        return self.predict_marginals([xseq])[0]

    def score(self, X: Sequences, y: metrics.Labels) -> float:
        """Return the accuracy over all items."""
        return metrics.flat_accuracy_score(y, self.predict(X))

    @property
    def state_features_(self) -> dict[tuple[str, str], float]:
        """The weight of each (attribute, label) that has one."""
        return self._nonzero(self._states, list(self._columns))

    @property
    def transition_features_(self) -> dict[tuple[str, str], float]:
        """The weight of each (label, next label) that has one."""
        return self._nonzero(self._steps, self.classes_)

    @property
    def attributes_(self) -> list[str]:
        """The names of the attributes that have a nonzero weight."""
        return list(dict.fromkeys(name for name, _ in self.state_features_))

    @property
    def num_attributes_(self) -> int:
        """How many attributes have a nonzero weight."""
        return len(self.attributes_)

    @property
    def size_(self) -> int:
        """The size of the weights, in bytes."""
        return self._states.nbytes + self._steps.nbytes

    def _scores(self, X: Sequences) -> tuple[Float[np.ndarray, "T K"], np.ndarray]:
        check_is_fitted(self, "classes_")
        rows, bounds = attributes.matrix(X, self._columns, grow=False)
        return rows @ self._states, bounds

    def _nonzero(self, table: np.ndarray, names: Sequence[str]) -> dict[tuple[str, str], float]:
        places = zip(*table.nonzero(), strict=True)
        return {(names[row], self.classes_[k]): float(table[row, k]) for row, k in places}


def _by_sequence(items: list[Any], bounds: np.ndarray) -> np.ndarray:
    parts = (items[start:stop] for start, stop in itertools.pairwise(bounds))
    return np.fromiter(parts, object, len(bounds) - 1)
