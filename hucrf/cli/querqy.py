"""`hucrf querqy`."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Any

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Verb
from hucrf.data import files
from hucrf.errors import InputError

log = logging.getLogger(__name__)


def run(arguments: Arguments) -> None:
    """Turn the synonym, filter, boost and delete rules of Querqy's rules.txt into overrides.

    Each line that cannot be imported is named. With --model, so is each that needs a field which
    the catalog lacks.
    """
    if arguments.output != files.STDIN and Path(arguments.output).is_file():
        raise InputError(f"{arguments.output} exists; write to a new file, and then join the two")
    import yaml

    from hucrf.data import yaml_lists
    from hucrf.query import querqy
    from hucrf.query.overrides import Overrides
    from hucrf.query.targets import Finder
    from hucrf.tagger import Tagger

    (path,) = arguments.files
    name = files.name_of(path)
    if len(lines := files.read_lines(path, arguments.encoding)) > yaml_lists.MAX_LINES:
        raise InputError(f"{name}: over the limit of {yaml_lists.MAX_LINES:,} lines")
    model = arguments.model and Tagger._load_alone(arguments.model)
    finder = Finder(model._searcher.statistics) if model else None

    def checked(entry: dict[str, Any]) -> str:
        text = yaml.safe_dump([entry], sort_keys=False, allow_unicode=True, default_flow_style=None)
        try:
            (rule,) = Overrides.of("", text).rules
            if finder:
                finder.bound(rule)
        except InputError as error:
            raise InputError(str(error).partition(": ")[2]) from None
        return text

    entries, skipped = querqy.convert(lines, checked)
    written = []
    for number, entry in entries:
        try:
            written.append(f"# line {number}\n{checked(entry)}")
        except InputError as cause:
            skipped.append(querqy.Skipped(querqy.Line(number, lines[number - 1]), str(cause)))
    for line, why in sorted(skipped):
        log.warning("%s:%d: `%.80s` is not imported, since %s", name, *line, why)
    if not written:
        raise InputError(f"{name}: no rule could be imported; is this Querqy's rules.txt?")
    with files.open_output(arguments.output) as stream:
        stream.writelines(written)
    log.info("wrote %d override(s), and left out %d line(s)", len(written), len(skipped))


FLAGS = [
    shared.MODEL.but("The model whose fields the rules must use.", required=False),
    shared.OUTPUT,
    shared.ENCODING,
]
EXAMPLE = """
    hucrf querqy rules.txt --model shop --output imported.yaml
"""
VERB = Verb("FILE [flags]", run, FLAGS, files=(1, 1), example=EXAMPLE)
