"""Real web queries that crowd workers linked to films, and how precisely values project on them."""

import csv
import hashlib
import json
import subprocess
import sys
from collections.abc import Container, Iterator, Sequence
from pathlib import Path

import numpy as np

import hucrf
from benchmarks import intervals, movie_data
from hucrf.evaluation.uncertainty import Measured

_COLUMNS = {"title": "TITLE", "year": "YEAR", "director": "DIRECTOR", "actors": "ACTOR"}
_COLUMNS |= {"genres": "GENRE", "characters": "CHARACTER"}
# Model-labelled, before any projection was seen: a letter for each word of the 200 queries with the
# lowest MD5. X is a name that a film and its character share.
_LETTERS = {slot[0]: {slot} for slot in _COLUMNS.values()} | {"X": {"TITLE", "CHARACTER"}}
_LABELS = """
-X TDD TT-- -- -TTT TTT- -G--- TTTT TTT-- TT--Y AA TTAAA TTTY TTT XX- AAT TTTTT TT-- TTT----- --
X-- AATT TY ----- AATT TTTC TTT TTT- TTTT-- TT-- TTTTT- C-CC TTT- --TTT X-- TTTT- TTTT -GG- TTT
TTTT-- -T TA YTT TTTTT- -TT TTTT- TT- AAX TT- -TT -TT TTT TTAA TY TTTT- TT- C-TTT X- TTT- TTTT-
AAX TT- TTTTY TTTT AX TTT-- TT AATTTT TT TTTY TTC- TTY T--- TTT TT- -- -TT TTTTT TTTTTT- CT
TT- CC TTTTXX -- TTT TTTTT TTY TTTT -- XX- TTT-- -G- TTTT TTT- TTTTTTTT- TT TTT AATTTT TTT -TT
TTTT-- TTT XX- TTTT TT-- TTT -- TT- TTY DDDT TY TTTT- C- TTT- TT- AATTT TT- --TT -T TTTTT
--XX -TT AATT TCC TTT- -GG- XX- TTT TTT TC TTTT -T TTT-- TTT- TTTT- TTTTT---- TTTY TTT- TTTTCC TTT
TTT--Y TTT--- TT- XX- AAX --X TTT-- AATTTT TY T- AATTTT XX-- T-- AATTTTT TY TTTTTT- AATT TTTY- TT--
TTTTCC TTT- ---- TT- T- ---TT T- -TTTT TTT TTT-- TT T-- TTT- TY TTTT- ATTT TT GG- TTT TTTTY X-
---T AAT CTTTT CCC TT- TTTTTTT- TTTT TTTCC --- TTT- TTT- AATT TTY CTT TT- TT- AA-AA TT TT- -TT
"""
PROJECTION = ("Clicks", "Similarity", "Queries", "With a value, %", "Precision, %", "Recall, %")
Gold = dict[str, list[set[str]]]  # the right slots of each word of a query


def _rows(name: str) -> list[dict[str, str]]:
    with hucrf.datasets.path(f"shop_benchmark/films/{name}").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def write_catalog(path: Path) -> Path:
    """The movie benchmark's catalog, with the linked films added."""

    def record(row: dict[str, str]) -> dict[str, object]:
        roles = row["characters"].replace(" / ", "|").split("|")
        row["characters"] = "|".join(role.partition(" (")[0] for role in roles)
        cells = {slot: list(filter(None, row[name].split("|"))) for name, slot in _COLUMNS.items()}
        return {"url": f"https://linked.example/{row['id']}", **cells}

    added = "".join(json.dumps(record(row)) + "\n" for row in _rows("catalog.csv"))
    path.write_text(movie_data.source("catalog.jsonl").read_text("utf-8") + added, "utf-8")
    return path


def write_clicks(path: Path, without: Container[str] = ()) -> Path:
    kept = (row for row in _rows("clicks.csv") if row["query"] not in without)
    links = (f"{row['query']}\thttps://linked.example/{row['id']}\n" for row in kept)
    path.write_text("query\turl\n" + "".join(links), "utf-8")
    return path


def real_gold() -> Gold:
    queries = {row["query"] for row in _rows("clicks.csv")}
    ordered = sorted(queries, key=lambda query: hashlib.md5(query.encode()).digest())
    return {
        query: [_LETTERS.get(letter, {"O"}) for letter in letters]
        for query, letters in zip(ordered, _LABELS.split(), strict=False)
    }


def simulated_gold() -> Gold:
    lines = movie_data.source("clicks.tsv").read_text("utf-8").splitlines()
    clicked = {line.partition("\t")[0] for line in lines}
    return {
        record.text: [{slot} for _, slot in intervals.word_types(record, record.spans)]
        for record in hucrf.datasets.load("mit_movie", "train")
        if record.text in clicked
    }


def projection(catalog: Path, clicks: Path, gold: Gold, config: str) -> Iterator[object]:
    """The last cells of a row under `PROJECTION`. Precision and recall count words."""
    mined, funnel = catalog.with_name("mined.jsonl"), catalog.with_name("funnel.json")
    flags = ["--catalog", catalog, "--clicks", clicks, "--output", mined, "--funnel", funnel]
    config_file = Path(__file__).parents[1] / "configs" / f"{config}.py"
    command = [sys.executable, "-m", "hucrf", "mine", "--config", config_file, *flags]
    subprocess.run(command, check=True, capture_output=True)
    counts = json.loads(funnel.read_text())
    yield f"{counts['distinct queries']:,}"
    yield 100 * counts["queries projected"] / counts["distinct queries"]
    spans = {record.text: record.spans for record in hucrf.read_labelled(mined)}
    right, projected, named = _word_counts(gold, [spans.get(query, []) for query in gold])
    yield intervals.within(right, projected)
    yield intervals.within(right, named)


def word_f1(gold: Gold, tagged: Sequence[hucrf.Tagged]) -> Measured:
    right, found, named = _word_counts(gold, [result.spans for result in tagged])
    return Measured.ratio(200 * right, found + named)


def _word_counts(gold: Gold, spans: Sequence[Sequence[hucrf.Span]]) -> np.ndarray:
    """For each query, its words with a right slot, with any slot, and with one in the gold."""
    counts = np.zeros((len(gold), 3))
    for row, (query, slots), found in zip(counts, gold.items(), spans, strict=True):
        words = intervals.word_types(hucrf.Record(query, []), found)
        for (_, slot), true in zip(words, slots, strict=True):
            row += slot != "O" and slot in true, slot != "O", "O" not in true
    return counts.T
