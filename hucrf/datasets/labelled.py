"""The labelled public sets, by name and split."""

from __future__ import annotations

from hucrf.data import labelled
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record
from hucrf.datasets.locating import local, path
from hucrf.errors import InputError

_THREE = ("train", "dev", "test")
_FILES = {
    "mit_movie": {s: f"mit_movie/eng{s}.bio.txt" for s in ("train", "test")},
    "mit_movie_trivia": {s: f"mit_movie_trivia/trivia10k13{s}.bio" for s in ("train", "test")},
    "mit_restaurant": {s: f"mit_restaurant/restaurant{s}.bio" for s in ("train", "test")},
    "snips": {s: f"snips/{s}/seq.in" for s in _THREE},
    "atis": {s: f"atis/{s}/seq.in" for s in _THREE},
    "queryner": {s: f"queryner/{s.replace('dev', 'validation')}.json" for s in _THREE},
    "conll2000": {s: f"conll2000/{s}.txt" for s in ("train", "test")},
    "conll2000_pos": {s: f"conll2000/{s}.txt" for s in ("train", "test")},
    "ud_ewt": {s: f"ud_ewt/en_ewt-ud-{s}.conllu" for s in _THREE},
    "questionbank": {"all": "questionbank/4000qs.txt"},
    "ocr_letters": {f"fold{n}": "ocr_letters/ocr.mat" for n in range(10)},
}
NAMES = tuple(_FILES)

_QUERYNER_TYPES = (
    "UoM color condition content core_product_type creator department material modifier occasion "
    "origin price product_name product_number quantity shape time"
)
_OPTIONS = {
    "queryner": ReadOptions(
        label_names=["O", *(f"{p}-{t}" for t in _QUERYNER_TYPES.split() for p in "BI")]
    ),
    "conll2000_pos": ReadOptions(tag_column=2),
}
_EWT_GENRES = ("weblog", "email", "newsgroup", "answers", "reviews")


def load(name: str, split: str = "train") -> list[Record]:
    """Read a public set of labelled queries, downloading it if need be.

    Args:
        name: One of `hucrf.datasets.NAMES`, such as `mit_movie` or `snips`.
        split: `train`, `test`, or for some sets `dev`. `questionbank` has only `all`, and
            `ocr_letters` has `fold0` to `fold9`.

    Returns:
        A record for each query.
    """
    if name not in _FILES:
        raise InputError(f"unknown data set {name!r}; choose from {', '.join(NAMES)}")
    if split not in _FILES[name]:
        raise InputError(f"{name} has no split {split!r}; choose from {', '.join(_FILES[name])}")
    file = f"labelled/{_FILES[name][split]}"
    if name == "ocr_letters":
        return _ocr_letters(file, int(split.removeprefix("fold")))
    if (name, split) == ("ud_ewt", "train"):
        genres = [local(file.replace(".conllu", f".{genre}.conllu")) for genre in _EWT_GENRES]
        if all(genres):
            return labelled.read_source(genres)
    if file.endswith("seq.in"):
        path(file.replace("seq.in", "seq.out"))
    return labelled.read(path(file), _OPTIONS.get(name))


def _ocr_letters(file: str, fold: int) -> list[Record]:
    """A word is a record whose tokens are all `_`, and whose vectors are its pixels as ±1."""
    import numpy as np
    import scipy.io

    words = scipy.io.loadmat(path(file), struct_as_record=False, squeeze_me=True)["dataset"]
    items = [
        {
            "tokens": ["_"] * len(word.word),
            "tags": [chr(ord("a") + letter) for letter in word.word],
            "vectors": 2.0 * np.stack(list(word.pixels)).reshape(len(word.word), -1) - 1,
        }
        for word in words
        if word.fold == fold
    ]
    return labelled.read_source(items)
