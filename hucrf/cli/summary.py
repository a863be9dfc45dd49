"""What `hucrf train` says last: what the model learned from, how good it is, what to run next."""

from __future__ import annotations

import shlex
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hucrf.cli.options import Arguments
from hucrf.features import strata
from hucrf.models.model import Model
from hucrf.pipeline.stages.filters import FEWEST_QUERIES
from hucrf.runs import workdir
from hucrf.tagger import Tagger

_WIDTH, _MOST_NAMES = 88, 12
_NOTABLY_SEEN = 0.1  # two samples of one log share a few queries by chance
_EXAMPLES = {
    "labelled": "labelled queries",
    "noisily labelled": "queries with noisy labels (--weak)",
    "weakly labelled": "queries labelled automatically, by their clicks or by the catalog",
    "synonyms": "example queries generated from your synonyms",
    "generated": "example queries generated from the catalog",
}
_FEATURES = {"lexicon": "the phrases of your lexicon", strata.NAME: "a lexicon grown from lists"}
_RANKINGS = {
    "learned": "the ranking learned from your data",
    "default": "the default ranking",
    "tuned_bm25": "tuned BM25",
}
_BASES = {
    "held-out": "on {} labelled queries that were set aside.",
    "dev": (
        "on {} queries of --dev. They also chose when to stop training, so new queries may score "
        "a little lower."
    ),
    "cross-validation": (
        "by cross-validation on {} of your labelled queries. It holds for new queries only if "
        "those were a random sample: queries from `hucrf suggest` are harder than most."
    ),
}


def describe(tagger: Tagger, arguments: Arguments) -> str:
    """The closing words of the finished run that these arguments of `hucrf train` name."""
    model, findings = tagger._model, workdir.Workdir(Path(arguments.workdir)).read(workdir.FINDINGS)
    sections = {
        "It learned from": list(_sources(model, findings)),
        "What it finds": list(_abilities(model, arguments)),
        "How good it is": [
            _accuracy(model, findings, arguments),
            *_on_clicks(findings),
            *_ranking(findings),
        ],
    }
    parts = [f"The model is in {arguments.workdir}."]
    parts += [
        "\n".join([f"{heading}:", *map(_indented, lines)])
        for heading, lines in sections.items()
        if lines
    ]
    steps = (f"  # {purpose}\n  {line}" for purpose, line in _steps(model, findings, arguments))
    return "\n\n".join([*parts, "\n".join(["Next:", *steps])])


def _indented(text: str) -> str:
    return textwrap.indent(textwrap.fill(text, _WIDTH - 2, break_on_hyphens=False), "  ")


def _sources(model: Model, findings: dict[str, Any]) -> Iterator[str]:
    if not (used := findings.get("used")):  # An earlier release made this run.
        return
    if model.filters and "catalog" in used["sources"]:
        yield f"{model.filters.index.size:,} catalog records"
    for kind, words in _EXAMPLES.items():
        if count := used["examples"].get(kind):
            yield f"{count:,} {words}"
    if count := used["raw queries"]:
        yield f"{count:,} raw queries"
    yield from (words for name, words in _FEATURES.items() if name in used["sources"])
    if unused := [flag for flag, found in findings.get("sources", {}).items() if not found["kept"]]:
        yield f"but not from {_listed(unused)}, which did not help on your labels"


def _abilities(model: Model, arguments: Arguments) -> Iterator[str]:
    yield f"Slots: {_listed(list(model.architecture.labels.types))}"
    if model.filters is None:
        if arguments.catalog or arguments.pages:
            yield "Filters: none, since no column of the catalog matches those slots; see --map"
        else:
            yield "Filters: none, since they need a --catalog"
        return
    ranges = dict.fromkeys(column.field for column in model.filters.columns)
    fields = [field for field in model.filters.index.fields if field not in ranges]
    yield f"Filters: {_listed([*fields, *(f'{field} (ranges)' for field in ranges)]) or 'none'}"


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")


def _accuracy(model: Model, findings: dict[str, Any], arguments: Arguments) -> str:
    remedy = "Pass other labelled queries as --dev, or score it with `hucrf eval`."
    if found := findings.get("accuracy"):
        if (seen := found.get("seen", 0)) == found["queries"]:
            return f"Unknown: every query to test it on is also in --labelled. {remedy}"
        f1, low, high = (f"{100 * found[name]:.0f}" for name in ("f1", "low", "high"))
        basis = _BASES[found["basis"]].format(f"{found['queries']:,}")
        if seen >= _NOTABLY_SEEN * found["queries"]:
            basis += f" It was also trained on {seen:,} of them, which raises the score."
        return f"Slot F1 is about {f1} out of 100 (95% interval: {low} to {high}), measured {basis}"
    if arguments.dev and "used" in findings:
        return "Unknown: no query of --dev has a slot marked."
    if not arguments.labelled:
        unknown = "Its slot F1 is unknown" if any(_on_clicks(findings)) else "Unknown"
        return f"{unknown}: there were no labelled queries to test it on."
    labelled = findings.get("used", {}).get("examples", {}).get("labelled", FEWEST_QUERIES)
    if model.filters and labelled < FEWEST_QUERIES:
        return f"Unknown: cross-validation takes {FEWEST_QUERIES} labelled queries. {remedy}"
    return f"Unknown: no labelled queries were kept out of training to test it on. {remedy}"


def _on_clicks(findings: dict[str, Any]) -> Iterator[str]:
    found = findings.get("filters", {}).get("clicks")
    if found and found["clicks_kept"] is not None:
        text = (
            f"Of {found['queries']:,} clicked queries that were set aside, {found['filtered']:.0%} "
            f"get a filter, and those filters keep {found['clicks_kept']:.0%} of the clicks."
        )
        if findings["filters"]["basis"] == "held-out clicks":
            text += (
                " They also set the filters' probabilities, so new queries may do a little worse."
            )
        yield text


def _ranking(findings: dict[str, Any]) -> Iterator[str]:
    if not (found := findings.get("ranking")):
        return
    if not found["queries"]:
        yield "Search uses the default ranking: there were too few queries to learn a better one."
        return
    scores = {name: f"{100 * ndcg:.0f}" for name, ndcg in found["ndcg"].items()}
    others = [f"{scores[name]} for {_RANKINGS[name]}" for name in scores if name != found["kept"]]
    text = (
        f"Search uses {_RANKINGS[found['kept']]}, which scores {scores[found['kept']]} out of 100 "
        f"on {found['queries']:,} queries that were set aside, against {' and '.join(others)}."
    )
    if max(found["ndcg"].values()) > found["ndcg"][found["kept"]]:
        text += " Neither is clearly better."
    yield text


def _steps(
    model: Model, findings: dict[str, Any], arguments: Arguments
) -> Iterator[tuple[str, str]]:
    flag, verb = f"--model {shlex.quote(arguments.workdir)}", "search" if model.filters else "tag"
    yield "try it", f'echo "a query" | hucrf {verb} {flag} --format pretty'
    if arguments.dev:
        yield "see its mistakes", f"hucrf report {flag}"
    elif arguments.labelled and "accuracy" not in findings:
        yield "score it on labelled queries that it never saw", f"hucrf eval {flag} LABELLED_FILE"
    elif model.filters and not arguments.labelled:
        purpose = "score its search on clicks that it never saw"
        yield purpose, f"hucrf eval {flag} --clicks CLICK_LOG"
    raw = [path for path in arguments.unlabelled if Path(path).is_file()]
    queries = shlex.quote(raw[0]) if raw else "QUERY_FILE"
    yield (
        "improve it: correct these labels, add them as --labelled, and train with --overwrite",
        f"hucrf suggest {flag} {queries} --format inline --output to_label.txt",
    )
    yield "serve it", f"hucrf serve {flag}"
