"""`hucrf report`."""

from __future__ import annotations

import logging
from pathlib import Path

from hucrf.cli import shared
from hucrf.cli.options import MANY, Arguments, Flag, UsageError, Verb
from hucrf.data import files

log = logging.getLogger(__name__)


def run(arguments: Arguments) -> None:
    """Write one HTML page on a run, scored on the labelled FILE or else on the run's --dev."""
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
    fields = {
        "name": home.path.resolve().name,
        "tested": ", ".join(Path(path).name for path in arguments.files) or "the development set",
        "metrics": home.metrics(),
        "findings": home.read(workdir.FINDINGS),
        "config": keys.flatten(described.get("config", {})),
        "ablations": ablations,
        "clicked": shared.click_scores(arguments) if arguments.clicks else None,
    }
    output = arguments.output or home.path / "report.html"
    with files.open_output(output) as stream:
        stream.write(report.render(tagger, gold, fields))
    if output != files.STDIN:
        log.info("the report is in %s", output)


FLAGS = [
    shared.MODEL,
    Flag("output", "FILE", "Where to write; by default, report.html in the work directory."),
    Flag("ablate", "", "Train again without each source, and show what it added."),
    *shared.CLICK_SCORING,
    *shared.READING,
]
VERB = Verb("--model DIR [FILE] [flags]", run, FLAGS, files=(0, MANY))
