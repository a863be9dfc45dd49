"""`hucrf extract`."""

from __future__ import annotations

import json

from hucrf.cli import shared
from hucrf.cli.options import MANY, Arguments, Flag, UsageError, Verb, group
from hucrf.data import files


def run(arguments: Arguments) -> None:
    """Turn saved web pages into records, for `hucrf train --catalog`.

    PAGES are HTML files, folders, tar or WARC files. Pages with schema.org markup need nothing
    else. For a site without it, give the values on a few pages as --examples.
    """
    from hucrf import extraction
    from hucrf.extraction import rule_files

    _check(arguments)
    wrappers = dict(rule_files.read(arguments.rules)) if arguments.rules else {}
    if arguments.examples:
        learned = extraction.learn(arguments.files, arguments.examples, arguments.encoding)
        for site, wrapper in learned.items():
            wrappers[site] = {**wrapper, **wrappers.get(site, {})}
    if arguments.save_rules:
        rule_files.write(arguments.save_rules, wrappers)
    with files.open_output(arguments.output) as stream:
        for record in extraction.apply(arguments.files, wrappers, arguments.encoding):
            stream.write(json.dumps(record, ensure_ascii=False) + "\n")


def _check(arguments: Arguments) -> None:
    if arguments.save_rules and not arguments.examples:
        raise UsageError("--save-rules needs --examples to learn from")
    if arguments.save_rules == arguments.output:
        raise UsageError("--save-rules and --output name the same file")
    if arguments.examples and files.STDIN in arguments.files:
        raise UsageError("learning reads the pages more than once, so give files and not -")


FLAGS = [
    shared.OUTPUT,
    shared.ENCODING,
    *group(
        "For sites without markup",
        Flag("examples", "FILE", 'Values to learn rules from: {"page": "1.html", "title": "Up"}.'),
        Flag("rules", "FILE", "Rules that were saved earlier, or written by hand."),
        Flag("save-rules", "FILE", "Where to write the rules, as TOML."),
    ),
]
EXAMPLE = """
    hucrf extract pages/ --output catalog.jsonl
    hucrf extract pages/ --examples five.jsonl --save-rules rules.toml
"""
VERB = Verb("PAGES... [flags]", run, FLAGS, files=(1, MANY), example=EXAMPLE)
