"""`hucrf eval`."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, UsageError, Verb
from hucrf.data import labelled
from hucrf.errors import InputError

if TYPE_CHECKING:
    from hucrf.evaluation import Scores


def run(arguments: Arguments) -> None:
    """Score a model, or a file of predictions, against the labelled FILE."""
    if bool(arguments.model) == bool(arguments.predicted):
        raise UsageError("give either --model or --predicted")
    options, (path,) = shared.read_options(arguments), arguments.files
    gold = labelled.read(path, options)
    if not gold:
        raise InputError(f"{path}: there is no data to score; name a labelled file")
    if arguments.model:
        from hucrf.tagger import Tagger

        scores = Tagger.load(arguments.model).evaluate(gold)
    else:
        from hucrf.evaluation import score

        predicted = labelled.read(arguments.predicted, options)
        try:
            scores = score(*([r for r in side if r.text.strip()] for side in (gold, predicted)))
        except InputError as error:
            raise InputError(f"{arguments.predicted} does not match {path}: {error}") from None
    mode = "strict" if arguments.strict else "conlleval"
    print(json.dumps({**scores.to_json(), "mode": mode}) if arguments.json else table(scores, mode))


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


FLAGS = [
    Flag("model", "DIR", "The work directory of a finished run."),
    Flag("predicted", "FILE", "Predictions for the same queries, in any labelled layout."),
    Flag("json", "", "Print the scores as JSON, in fractions of 1."),
    Flag("strict", "", "Drop spans whose tags are ill formed; conlleval repairs them."),
    *shared.READING,
]
VERB = Verb("(--model DIR | --predicted FILE) FILE [flags]", run, FLAGS, files=(1, 1))
