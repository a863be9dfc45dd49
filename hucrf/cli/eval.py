"""`hucrf eval`."""

from __future__ import annotations

import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, UsageError, Verb, group
from hucrf.data import labelled
from hucrf.errors import InputError

if TYPE_CHECKING:
    from hucrf.evaluation import Scores

log = logging.getLogger(__name__)

_SYSTEMS = {"hucrf": "hucrf", "tuned_bm25": "tuned BM25", "plain_bm25": "plain BM25"}


def run(arguments: Arguments) -> None:
    """Score a model's search on judgements or clicks, or its spans on labelled queries.

    Use data that training never saw. Search is scored beside plain and tuned BM25, in the same
    engine. With clicks, the filters are scored too: a good one keeps the clicked records and
    removes most others. A span counts as right only if its start, end and slot all match the label.
    """
    if bool(arguments.model) == bool(arguments.predicted):
        raise UsageError("give either --model or --predicted")
    given = sum(map(bool, (arguments.files, arguments.clicks, arguments.judgements)))
    if given != 1 or (arguments.predicted and not arguments.files):
        raise UsageError(
            "give either a labelled FILE to score on, or --clicks or --judgements with --model"
        )
    if arguments.judgements:
        found = shared.judged_scores(arguments)
        _warn_if_trained_on(arguments.model, "judgements", arguments.judgements)
        print(json.dumps(found, ensure_ascii=False) if arguments.json else search_table(found))
        return
    if arguments.clicks:
        found = shared.click_scores(arguments)
        _warn_if_trained_on(arguments.model, "clicks", arguments.clicks)
        tables = f"{search_table(found['search'])}\n\n{click_table(found)}"
        print(json.dumps(found, ensure_ascii=False) if arguments.json else tables)
        return
    options, (path,) = shared.read_options(arguments), arguments.files
    gold = labelled.read(path, options)
    if not gold:
        raise InputError(f"{path}: there is no data to score; name a labelled file")
    if arguments.model:
        from hucrf.tagger import Tagger

        scores = Tagger.load(arguments.model).evaluate(gold)
        _warn_if_trained_on(arguments.model, "labelled", [path])
    else:
        from hucrf.evaluation import score

        predicted = labelled.read(arguments.predicted, options)
        gold = [record for record in gold if record.text.strip()]
        predicted = [record for record in predicted if record.text.strip()]
        try:
            scores = score(gold, predicted)
        except InputError as error:
            raise InputError(f"{arguments.predicted} does not match {path}: {error}") from None
    mode = "strict" if arguments.strict else "conlleval"
    print(json.dumps({**scores.to_json(), "mode": mode}) if arguments.json else table(scores, mode))


def _warn_if_trained_on(model: str, flag: str, paths: list[str]) -> None:
    from hucrf.runs.workdir import Workdir

    for path in paths:
        if Workdir(Path(model)).was_given(flag, path):
            log.warning("the model was trained on %s, so expect lower scores on new queries", path)


def table(scores: Scores, mode: str) -> str:
    support = sum(row.support for row in scores.per_label.values())
    rows = [*scores.per_label.items(), ("all spans", (*scores[:3], support))]
    width = max(len(name) for name, _ in rows)
    lines = [f"{'':<{width}}  precision  recall      F1  support"]
    lines += [
        f"{name:<{width}}  {100 * precision:9.2f}  {100 * recall:6.2f}  {100 * f1:6.2f}  {count:7d}"
        for name, (f1, precision, recall, count) in rows
    ]
    return "\n".join(
        [*lines, f"\ntoken accuracy {100 * scores.token_accuracy:.2f}; scoring mode: {mode}"]
    )


def search_table(scores: dict[str, Any]) -> str:
    def gain(found: dict[str, float | None]) -> str:
        mean, low, high = (f"{100 * (value or 0):+.1f}" for value in found.values())
        return mean if found["low"] is None else f"{mean} ({low} to {high})"

    lines = [f"Search, on {scores['queries']:,} queries", ""]
    lines.append(f"{'':<24}{'nDCG@10':>24}{'hiding, % of queries':>24}")
    for system, row in scores["systems"].items():
        lines.append(f"{_SYSTEMS[system]:<24}" + "".join(f"{100 * f:>24.1f}" for f in row.values()))
    for system, row in scores["against"].items():
        name = f"hucrf less {_SYSTEMS[system]}"
        lines.append(f"{name:<24}" + "".join(f"{gain(found):>24}" for found in row.values()))
    lines += ["", "In brackets are 95% intervals, paired over queries."]
    if scores["worst"]:
        lines += ["", "The queries that lose most to tuned BM25:"]
    for case in scores["worst"][:10]:
        ours, tuned = case["hucrf"], case["tuned_bm25"]
        figures = f"{100 * ours['ndcg']:.0f} against {100 * tuned['ndcg']:.0f}"
        first = " ".join(ours["first"].split())[:60] or "nothing"
        hiding = ", hiding" if ours["hiding"] else ""
        lines.append(f"  {case['text']}  ->  {first}  ({figures}{hiding})")
    return "\n".join(lines)


def click_table(scores: dict[str, Any]) -> str:
    rows = [("all filters", scores), *scores["by_field"].items()]
    rows += [(f"at threshold {row['threshold']}", row) for row in scores["by_threshold"]]
    width = max(len(name) for name, _ in rows)
    lines = [
        f"Filters, on {scores['queries']} clicked queries, at threshold {scores['threshold']}",
        "",
    ]
    lines.append(f"{'':<{width}}  queries filtered       clicks kept   catalog removed")
    for name, row in rows:
        shares = (row[key] for key in ("filtered", "clicks_kept", "catalog_removed"))
        cells = ("-" if share is None else f"{share:.1%}" for share in shares)
        lines.append(f"{name:<{width}}" + "".join(f"{cell:>18}" for cell in cells))
    if scores["worst"]:
        lines += ["", "The filters that lose the most clicks:"]
    lines += [
        f"  {case['text']}  ->  {case['filters']}  ({case['clicks_lost']:g} of {case['clicks']:g})"
        for case in scores["worst"][:10]
    ]
    return "\n".join(lines)


FLAGS = [
    *group(
        "What to score",
        shared.MODEL.but(required=False),
        Flag(
            "predicted",
            "FILE",
            "In place of a model: any tagger's output for the queries of FILE, in the same order.",
        ),
    ),
    *group(
        "Output",
        Flag("json", "", "Print the scores as JSON, from 0 to 1."),
        Flag(
            "strict",
            "",
            "Drop spans with ill-formed tags, such as I-brand after O. By default they are "
            "repaired, as conlleval does.",
        ),
    ),
    *shared.CLICK_SCORING,
    *shared.READING,
]
EXAMPLE = """
    hucrf eval --model shop held_out.txt
    hucrf eval --model shop --clicks later_clicks.csv
    hucrf eval --model shop --judgements judgements.csv
"""
VERB = Verb(
    "(--model DIR | --predicted FILE) (FILE | --judgements FILE | --clicks FILE) [flags]",
    run,
    FLAGS,
    files=(0, 1),
    example=EXAMPLE,
)
