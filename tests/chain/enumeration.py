"""The chain by brute force, in float64 NumPy. It shares no code with the library."""

import itertools

import numpy as np
from scipy.special import logsumexp


class Row:
    """Every legal path of one row of a chain, with its score and probability."""

    def __init__(self, chain, row):
        emissions = np.asarray(chain.emissions[row], float)
        self.width, self.labels = emissions.shape
        self.length = self.width if chain.lengths is None else int(chain.lengths[row])
        every = itertools.product(range(self.labels), repeat=self.length)
        scores = {path: _score(chain, row, emissions, path) for path in every}
        self.scores = {path: score for path, score in scores.items() if score > -np.inf}
        self.log_z = logsumexp(list(self.scores.values())) if self.scores else -np.inf
        self.probabilities = {p: np.exp(score - self.log_z) for p, score in self.scores.items()}

    def counts(self, weights=None):
        """Label and transition counts, with paths weighted by `weights` or their probability."""
        single = np.zeros((self.width, self.labels))
        pairs = np.zeros((self.width - 1, self.labels, self.labels))
        for path, weight in (self.probabilities if weights is None else weights).items():
            for t, label in enumerate(path):
                single[t, label] += weight
                if t:
                    pairs[t - 1, path[t - 1], label] += weight
        return single, pairs

    def entropy(self):
        return -sum(p * np.log(p) for p in self.probabilities.values() if p > 0)

    def span(self, begin, inside, start, width):
        wanted = (begin, *[inside] * (width - 1))
        end = start + width
        return sum(
            p
            for path, p in self.probabilities.items()
            if path[start:end] == wanted and path[end : end + 1] != (inside,)
        )


def _score(chain, row, emissions, path):
    transitions = np.asarray(chain.transitions, float)
    score = 0.0
    for t, label in enumerate(path):
        if chain.allowed is not None and not chain.allowed[row][t][label]:
            return -np.inf
        score += emissions[t, label]
        if t:
            matrix = transitions if transitions.ndim == 2 else transitions[row, t - 1]
            score += matrix[path[t - 1], label]
    if path and chain.start is not None:
        score += float(chain.start[path[0]])
    if path and chain.end is not None:
        score += float(chain.end[path[-1]])
    return score


def rows(chain):
    return [Row(chain, row) for row in range(len(chain.emissions))]
