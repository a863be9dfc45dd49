"""CRFsuite as its users set it up: twelve features built in Python.

As a script it trains on a column file and imports nothing else, for timing a whole process:
`python -m benchmarks.crfsuite lbfgs|ap DATA MODEL`.
"""

import re
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import pycrfsuite

SETTINGS = {"lbfgs": {"c2": 0.1, "max_iterations": 100}, "ap": {"max_iterations": 10}}
_SHAPES = {
    c: "X" if chr(c).isupper() else "x" if chr(c).islower() else "d"
    for c in range(0x250)
    if chr(c).isalnum()
}
_WORD = re.compile(r"\w+").findall
_REPEATS = re.compile(r"(?<=(.))\1+")


def features(words: Sequence[str]) -> list[list[str]]:
    lower = ["<s>", "<s>", *(word.lower() for word in words), "</s>", "</s>"]
    return [
        [
            "bias",
            "w-2=" + lower[n],
            "w-1=" + lower[n + 1],
            "w=" + lower[n + 2],
            "w+1=" + lower[n + 3],
            "w+2=" + lower[n + 4],
            f"left={lower[n + 1]}|{lower[n + 2]}",
            f"right={lower[n + 2]}|{lower[n + 3]}",
            "prefix=" + lower[n + 2][:3],
            "suffix3=" + lower[n + 2][-3:],
            "suffix2=" + lower[n + 2][-2:],
            "shape=" + _REPEATS.sub("", word.translate(_SHAPES)),
        ]
        for n, word in enumerate(words)
    ]


class WithCatalog:
    """`features`, and for each field where its values' words and its whole values stand."""

    def __init__(self, values: Iterable[tuple[str, str]]) -> None:
        self._of_word: dict[str, set[str]] = {}
        self._trie: dict = {}
        for field, value in values:
            node = self._trie
            for place, word in enumerate(_WORD(value.lower().replace("'", ""))):
                self._of_word.setdefault(word, set()).add(
                    f"{field} {'later' if place else 'first'}"
                )
                node = node.setdefault(word, {})
            node.setdefault(None, set()).add(field)

    def __call__(self, words: Sequence[str]) -> list[list[str]]:
        found, lower = features(words), [word.lower() for word in words]
        for start, word in enumerate(lower):
            found[start] += self._of_word.get(word, ())
            node, stop = self._trie, start
            while stop < len(lower) and (node := node.get(lower[stop])):
                stop += 1
                for field in node.get(None, ()):
                    for place in range(start, stop):
                        found[place].append(f"{'I' if place > start else 'B'}-{field}")
        return found


def train(
    algorithm: str,
    rows: Iterable[tuple[Sequence[str], Sequence[str]]],
    model: Path,
    features: Callable = features,
) -> None:
    trainer = pycrfsuite.Trainer(algorithm, verbose=False)
    for words, tags in rows:
        trainer.append(features(words), tags)
    trainer.set_params({**SETTINGS[algorithm], "feature.possible_transitions": True})
    trainer.train(str(model))


def load(model: Path) -> pycrfsuite.Tagger:
    tagger = pycrfsuite.Tagger()
    tagger.open(str(model))
    return tagger


def f1(model: Path, gold: Sequence) -> float:
    """Span F1 on hucrf records."""
    import hucrf
    from hucrf.data import labelled

    tagger = load(model)
    predicted = [{"tokens": r.tokens, "tags": tagger.tag(features(r.tokens))} for r in gold]
    return hucrf.score(gold, labelled.read_source(predicted)).f1


def best_f1(records: Sequence, gold: Sequence) -> float:
    """The F1 of the better of the two trainers."""
    import tempfile

    rows = [(r.tokens, r.tags or [span.label for span in r.spans]) for r in records]
    with tempfile.TemporaryDirectory() as folder:
        for algorithm in SETTINGS:
            train(algorithm, rows, Path(folder, algorithm))
        return max(f1(Path(folder, algorithm), gold) for algorithm in SETTINGS)


if __name__ == "__main__":
    blocks = Path(sys.argv[2]).read_text("utf-8").strip().split("\n\n")
    columns = (
        zip(*(line.split("\t") for line in block.split("\n")), strict=True) for block in blocks
    )
    train(sys.argv[1], map(tuple, columns), Path(sys.argv[3]))
