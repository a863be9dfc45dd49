"""`hucrf report`."""

from __future__ import annotations

import logging
from pathlib import Path

from hucrf.cli import shared
from hucrf.cli.options import MANY, Arguments, Flag, UsageError, Verb
from hucrf.data import files

log = logging.getLogger(__name__)


def run(arguments: Arguments) -> None:
    """Write one HTML page on a model: its scores, its mistakes and what each source added.

    The scores are on the labelled queries in FILE, or else on the --dev file of its training run.
    """
    from hucrf.analysis import report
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
    fields = {
        "name": home.path.resolve().name,
        "tested": ", ".join(Path(path).name for path in arguments.files) or "the development set",
        "metrics": home.metrics(),
        "findings": home.read(workdir.FINDINGS),
        "config": keys.flatten(described.get("config", {})),
        "ablations": ablations,
        "clicked": clicked,
        "searched": searched,
    }
    output = arguments.output or home.path / "report.html"
    with files.open_output(output) as stream:
        stream.write(report.render(tagger, gold, fields))
    if output != files.STDIN:
        log.info("the report is in %s", output)


FLAGS = [
    shared.MODEL,
    Flag("output", "FILE", "Where to write; by default, report.html beside the model."),
    Flag("ablate", "", "Train again without each source in turn, to show what it adds."),
    *shared.CLICK_SCORING,
    *shared.READING,
]
EXAMPLE = """
    hucrf report --model shop held_out.txt --output report.html
"""
VERB = Verb("--model DIR [FILE] [flags]", run, FLAGS, files=(0, MANY), example=EXAMPLE)
