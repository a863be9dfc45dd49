"""The runs that are stored here. Paths are relative to a folder that holds a copy of `inputs`."""

from pathlib import Path

HERE = Path(__file__).parent
PRESETS = (
    *("fast", "accurate", "crf", "pocrf", "hucrf", "pohucrf", "hucrf_plus", "pohucrf_plus"),
    *("sgd_crf", "self_crf", "ssl_graph", "ssl_mtr", "r_ssl_graph", "r_ssl_mtr"),
)
QUERIES = [
    "scary movies by hitchcock from the 1960s",
    "Show me comedies with Julia Roberts!",
    "who directed the big sleep?",
    "humphrey bogart noir",
    "spielberg",
    "bladerunner",
    "thriler with tom hnaks",
    "films with Amélie Roux",
    "is janet leigh in psycho",
    "westerns 1992",
    "",
]
NEW_CATALOG = {
    "title": ["Night Ferry"],
    "year": ["2031"],
    "director": ["Amélie Roux"],
    "actor": ["Tom Hnaks"],
    "genre": ["Thriler"],
}
_SOURCES = {
    "labelled": "inputs/labelled.txt",
    "catalog": "inputs/catalog.csv",
    "pages": "inputs/page.html",
    "clicks": "inputs/clicks.tsv",
    "lists": "inputs/lists.jsonl",
    "lexicon": "inputs/lexicon.tsv",
    "unlabelled": "inputs/unlabelled.txt",
}
# Small models that keep every source. The keys are spelled as in release 0.1.0.
_SMALL = {
    "weighing.folds": 0,
    "model.units": 4,
    "pretrain.classes": 4,
    "catalog.swaps": 2,
    "lists.folds": 2,
    "rounds.raw_for_each_label": 0.0,
    "topics.sweeps": 10,
    "topics.burn_in": 5,
    "train.iterations": 20,
}


def _run(preset, changes=()):
    config = _SMALL | ({} if "_crf" in preset or "ssl" in preset else {"features.clusters": 8})
    if preset == "accurate":
        config |= {"features.vectors": "inputs/vectors.txt", "features.vector_size": 4}
    return {**_SOURCES, "preset": preset, "config": config | dict(changes)}


# The arguments of `hucrf.train` for each archive.
RUNS = {preset: _run(preset) for preset in PRESETS} | {
    "selected": _run("fast", {"weighing.folds": 3}) | {"dev": "inputs/held_out.txt"},
    "interrupted": _run("fast", {"train.checkpoint_seconds": 0.0}),
    "interrupted_labels": {
        "labelled": _SOURCES["labelled"],
        "config": {"train.checkpoint_seconds": 0.0},
    },
}
FINISHED = ("fast", "accurate", "selected")
INTERRUPTED = ("interrupted", "interrupted_labels")
PICKLED = ("fast", "accurate")
SEQUENCES = [[{"word": "red"}, {"word": "hat", "length": 3}], [{"word": "hat"}]]
SEQUENCE_LABELS = [["B-colour", "O"], ["O"]]
