"""Questions for parts of speech, written as the newswire of CoNLL-2000 is."""

import random
import re

import hucrf
from hucrf.data import files
from hucrf.text import folding

_SOURCES = ("simple_questions", "paralex", "wiki_tables")
# QuestionBank tags some marks as themselves, where the Penn Treebank has one tag for them all.
_TAGS = {"?": ".", "!": ".", "`": "``", "'": "''"}
_TOKEN = re.compile(
    r"""(?ix) n't\b | '(?:s|re|ve|ll|d|m)\b | `` | ''  # what the Treebank splits off
    | (?:[a-z]\.){2,} | (?:mr|mrs|dr|st|jr|vs|no|inc)\.(?=\ \S)  # abbreviations keep their stops
    | \w+(?=n't\b) | \w+(?:(?:[-/&]|[.,:](?=\d)|'(?!(?:s|re|ve|ll|d|m)\b))\w+)* | \S"""
)
_BRACKETS = {"(": "-LRB-", ")": "-RRB-"}


def bank(repaired: bool = True) -> list[hucrf.Record]:
    """Our copy has `<` for each apostrophe, and so `<<` for a closing quote."""
    return hucrf.read_labelled(
        [
            {
                "tokens": [s.text.replace("<", "'") if repaired else s.text for s in record.spans],
                "tags": [_TAGS.get(span.label, span.label) for span in record.spans],
            }
            for record in hucrf.datasets.load("questionbank", "all")
        ]
    )


def as_newswire(question: str) -> str:
    """With the Treebank's tokens, a capital at the start, and a mark at the end.

    Names that were written in lower case stay so.
    """
    quoted = re.sub(r'(?<!\S)"(?=\S)', "`` ", question.replace("’", "'")).replace('"', " '' ")
    tokens = [_BRACKETS.get(token, token) for token in _TOKEN.findall(quoted)]
    text = " ".join(tokens if tokens[-1] in "?.!" else [*tokens, "?"])
    return text[0].upper() + text[1:]


def raw() -> list[str]:
    """Distinct questions that QuestionBank lacks, shuffled so that any first few are a sample."""
    paths = (hucrf.datasets.path(f"unlabelled/questions/{name}.txt") for name in _SOURCES)
    lines = [line for path in paths for line in files.read_lines(path) if line.strip()]
    texts = list(map(as_newswire, [*lines, *hucrf.datasets.queries("trec")]))
    found = dict(zip(_keys(texts), texts, strict=True))
    for key in _keys([record.text for record in bank()]):
        found.pop(key, None)
    return random.Random(0).sample(list(found.values()), len(found))


def _keys(texts: list[str]) -> list[str]:
    plain = [text.replace("-LRB-", "").replace("-RRB-", "") for text in texts]
    return [key.replace(" ", "") for key in folding.fold_all(plain)]
