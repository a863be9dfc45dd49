"""`hucrf querqy`."""

from __future__ import annotations

import logging

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Verb
from hucrf.data import files
from hucrf.errors import InputError

log = logging.getLogger(__name__)


def run(arguments: Arguments) -> None:
    """Turn the synonym, filter, boost and delete rules of Querqy's rules.txt into overrides.

    Each line that cannot be imported is named. `hucrf check --overrides FILE` then names the fields
    and values that your catalog lacks.
    """
    import yaml

    from hucrf.data import querqy, yaml_lists
    from hucrf.query.overrides import Overrides

    (path,), name = arguments.files, files.name_of(arguments.files[0])
    if len(lines := files.read_lines(path, arguments.encoding)) > yaml_lists.MAX_LINES:
        raise InputError(f"{name}: over the limit of {yaml_lists.MAX_LINES:,} lines")
    (entries, skipped), written = querqy.convert(lines), []
    for (first, *numbers), entry in entries:
        text = yaml.safe_dump([entry], sort_keys=False, allow_unicode=True, default_flow_style=None)
        try:
            Overrides.of("", text)
            written.append(f"# line {first}\n{text}")
        except InputError as error:
            cause = str(error).partition(": ")[2]
            skipped += [querqy.Skipped(n, lines[n - 1].strip(), cause) for n in numbers]
    for line, text, cause in sorted(skipped):
        log.warning("%s:%d: not imported, since %s: %.80s", name, line, cause, text)
    if not written:
        raise InputError(f"{name}: no rule could be imported; is this Querqy's rules.txt?")
    with files.open_output(arguments.output) as stream:
        stream.writelines(written)
    log.info("wrote %d override(s), and left out %d line(s)", len(written), len(skipped))


EXAMPLE = """
    hucrf querqy rules.txt --output overrides.yaml
"""
VERB = Verb("FILE [flags]", run, [shared.OUTPUT, shared.ENCODING], files=(1, 1), example=EXAMPLE)
