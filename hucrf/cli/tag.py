"""`hucrf tag`."""

from __future__ import annotations

import functools
import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from hucrf.cli import shared
from hucrf.cli.options import MANY, Arguments, Flag, UsageError, Verb, group
from hucrf.data import files

if TYPE_CHECKING:
    from hucrf.data.records import Tagged
    from hucrf.tagger import Tagger


def run(arguments: Arguments) -> None:
    """Mark the slots in each query: which words are a brand, a color, and so on.

    Queries come from FILE or standard input, one on each line, and each gets one result. To get the
    catalog's values for those words, use `hucrf parse`.
    """
    if arguments.nbest and arguments.format == "conll":
        raise UsageError("--format conll has no room for --nbest; use --format jsonl or pretty")
    host, hosts = shared.connect(arguments)
    from hucrf import spark
    from hucrf.tagger import Tagger

    tagger, paths = Tagger.load(arguments.model), shared.query_files(arguments)
    work = functools.partial(_tag_lines, tagger, arguments.nbest, arguments.format)
    by_file = (files.line_blocks(path, arguments.encoding, shared.LONGEST_LINE) for path in paths)
    blocks = (lines for of_file in by_file for lines in of_file)
    with spark.cluster(arguments.engine, arguments.master) as cluster:
        for text in spark.engine(cluster)(work, _share(blocks, host, hosts)):
            sys.stdout.write(text)
            sys.stdout.flush()


def _share(blocks: Iterable[list[str]], host: int, hosts: int) -> Iterator[list[str]]:
    """Host i of n takes lines i, i + n, and so on."""
    for lines in blocks:
        yield lines[host::hosts]
        host = (host - len(lines)) % hosts


def _tag_lines(tagger: Tagger, nbest: int | None, layout: str, lines: list[str]) -> str:
    return render(tagger, tagger.tag(lines, nbest), layout)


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


FLAGS = [
    *group("Input", shared.MODEL, shared.ENCODING),
    *group(
        "Output",
        Flag("format", "NAME", "How to write the results.", "jsonl", ("jsonl", "conll", "pretty")),
        Flag("nbest", "N", "Also list the N likeliest ways to tag each query.", lowest=1),
    ),
    *shared.ENGINE,
    *shared.HOSTS,
]
EXAMPLE = """
    echo "acme rain jacket" | hucrf tag --model shop --format pretty
    hucrf tag --model shop queries.txt > tagged.jsonl
"""
VERB = Verb("--model DIR [FILE] [flags]", run, FLAGS, files=(0, MANY), example=EXAMPLE)
