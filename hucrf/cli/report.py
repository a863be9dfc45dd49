"""`hucrf report`."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Any

from hucrf.cli import shared
from hucrf.cli.options import MANY, Arguments, Flag, UsageError, Verb
from hucrf.data import files

log = logging.getLogger(__name__)


def run(arguments: Arguments) -> None:
    """Write one HTML page on a model: whether search got better, and what to mend first.

    Search is scored on --judgements or --clicks. Spans are scored on the labelled queries in FILE,
    or else on the --dev file of the training run. --queries shows what needs attention in a log.
    """
    from hucrf.analysis import attention, report
    from hucrf.config import keys
    from hucrf.pipeline import inputs
    from hucrf.runs import workdir
    from hucrf.tagger import Tagger

    tagger, home = Tagger.load(arguments.model), workdir.Workdir(Path(arguments.model))
    gold = inputs.read_labels(arguments.files, shared.read_options(arguments))
    gold = gold or home.records("dev")
    if arguments.ablate and not gold:
        raise UsageError("--ablate needs a labelled FILE to score on")
    described, ablations = home.read(workdir.RUN), {}
    if arguments.ablate:
        from hucrf.analysis import ablation

        ablations = ablation.without_each(described, gold)
    clicked = shared.click_scores(arguments) if arguments.clicks else None
    searched = {"clicks": clicked["search"]} if clicked else {}
    searched |= {"judgements": shared.judged_scores(arguments)} if arguments.judgements else {}
    counts, trained_on = shared.query_counts(arguments), home.records("labelled")
    seen = [
        basis
        for basis in searched
        if any(home.was_given(basis, path) for path in getattr(arguments, basis))
    ]
    texts = {record.text.lower() for record in trained_on}
    is_same = any(home.was_given("labelled", path) for path in arguments.files)
    fields: dict[str, Any] = {
        "seen": seen,
        "seen_labels": sum(is_same or record.text.lower() in texts for record in gold),
        "attention": attention.survey(tagger, counts) if counts else None,
        "name": home.path.resolve().name,
        "tested": ", ".join(Path(path).name for path in arguments.files) or "the development set",
        "metrics": home.metrics(),
        "findings": home.read(workdir.FINDINGS),
        "config": keys.flatten(described.get("config", {})),
        "ablations": ablations,
        "clicked": clicked,
        "searched": searched,
    }
    is_flattered = report.is_flattered(fields["seen_labels"], gold)
    for name in [*seen, "labelled queries"] if is_flattered else seen:
        log.warning("the model was trained on these %s, so expect lower scores on new ones", name)
    output = arguments.output or home.path / "report.html"
    with files.open_output(output) as stream:
        stream.write(report.render(tagger, gold, fields))
    if output != files.STDIN:
        log.info("the report is in %s", output)


FLAGS = [
    shared.MODEL,
    Flag("output", "FILE", "Where to write; by default, report.html beside the model."),
    Flag("ablate", "", "Train again without each source in turn, to show what it adds."),
    shared.QUERIES,
    *shared.CLICK_SCORING,
    *shared.READING,
]
EXAMPLE = """
    hucrf report --model shop --clicks later_clicks.csv --queries queries.txt
    hucrf report --model shop held_out.txt --output report.html
"""
VERB = Verb("--model DIR [FILE] [flags]", run, FLAGS, files=(0, MANY), example=EXAMPLE)
