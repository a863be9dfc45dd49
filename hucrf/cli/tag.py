"""`hucrf tag`."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, UsageError, Verb
from hucrf.data import files

if TYPE_CHECKING:
    from hucrf.data.records import Tagged
    from hucrf.tagger import Tagger


def run(arguments: Arguments) -> None:
    """Tag each line of FILE, or of standard input, and write one result for each."""
    if arguments.nbest and arguments.format == "conll":
        raise UsageError("columns hold one reading, so --nbest needs --format jsonl or pretty")
    from hucrf.tagger import Tagger

    tagger = Tagger.load(arguments.model)
    for path in arguments.files or [files.STDIN]:
        for lines in files.line_blocks(path, arguments.encoding):
            sys.stdout.write(render(tagger, tagger.tag(lines, arguments.nbest), arguments.format))
            sys.stdout.flush()


def render(tagger: Tagger, results: list[Tagged], layout: str) -> str:
    from hucrf.data import writing
    from hucrf.data.records import Record

    if layout == "jsonl":
        return writing.as_jsonl(results)
    if layout == "conll":
        model = tagger._model
        records = [Record(r.text, r.spans, plain=model.architecture.labels.plain) for r in results]
        return writing.as_conll(records, model.tokenizer)
    lines = []
    for text, spans, alternatives in results:
        lines.append(writing.as_pretty(text, spans))
        lines += [f"  {p:.3f}  {writing.as_pretty(text, other)}" for other, p in alternatives or ()]
    return "".join(f"{line}\n" for line in lines)


VERB = Verb(
    "--model DIR [FILE] [flags]",
    run,
    [
        Flag("model", "DIR", "The work directory of a finished run.", required=True),
        Flag("nbest", "N", "Also list up to N whole readings, best first.", lowest=1),
        Flag("format", "", "How to write the results.", "jsonl", ("jsonl", "conll", "pretty")),
        shared.ENCODING,
    ],
    files=(0, float("inf")),
)
