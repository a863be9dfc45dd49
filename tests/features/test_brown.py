import collections
import itertools
import math
import random

import numpy as np
import pytest

from hucrf import InputError
from hucrf.data import cluster_files
from hucrf.features import brown
from hucrf.text.tokenizer import Tokenizer

GROUPS = [["red", "blue", "green"], ["hat", "shoe", "coat"], ["for", "with"], ["men", "kids"]]


def likelihood(queries, classes):
    """The class-bigram log likelihood, up to a constant, counted directly."""
    rows = [["edge", *(classes[word] for word in query.split()), "edge"] for query in queries]
    pairs = collections.Counter(pair for row in rows for pair in itertools.pairwise(row))
    sizes = collections.Counter(name for row in rows for name in row[1:])
    return sum(n * math.log(n / sizes[a] / sizes[b]) for (a, b), n in pairs.items())


def random_queries(seed):
    rng = random.Random(seed)
    return [
        " ".join(rng.choices("abcdefghij", range(10, 0, -1), k=rng.randint(1, 6)))
        for _ in range(40)
    ]


def induced(queries, classes):
    return {c.word: c.bits for c in brown.induce(Tokenizer().split(queries), classes)}


def test_planted_classes_come_back_through_the_command(run, write, tmp_path):
    rng = random.Random(0)
    text = "\n".join(" ".join(map(rng.choice, GROUPS)) for _ in range(200))
    assert run("clusters", write(text), "--classes", 4, "--output", tmp_path / "paths").status == 0
    bits = cluster_files.read(tmp_path / "paths")
    assert [len({bits[word] for word in group}) for group in GROUPS] == [1] * 4
    assert len(set(bits.values())) == 4


@pytest.mark.parametrize("seed", range(3))
def test_no_single_move_improves_the_objective(seed):
    queries = random_queries(seed)
    classes = induced(queries, 4)
    moves = [{**classes, word: other} for word in classes for other in set(classes.values())]
    assert max(likelihood(queries, move) for move in moves) <= likelihood(queries, classes) + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_the_tree_is_that_of_greedy_merging(seed):
    queries = random_queries(seed)
    bits = induced(queries, 10)
    nodes = {
        frozenset(w for w in bits if bits[w].startswith(b[:n]))
        for b in bits.values()
        for n in range(11)
    }
    classes = {word: frozenset([word]) for word in bits}
    while len(groups := set(classes.values())) > 1:
        merges = [
            {word: a | b if group in (a, b) else group for word, group in classes.items()}
            for a, b in itertools.combinations(groups, 2)
        ]
        classes = merges[np.argmax([likelihood(queries, merge) for merge in merges])]
        assert set(classes.values()) <= nodes


def test_a_wrong_paths_file_is_named(write):
    with pytest.raises(InputError, match=":2: expected a bit string"):
        cluster_files.read(write("01\tred\t3\nblue\t10\t2\n"))
