"""`hucrf suggest`."""

from __future__ import annotations

import contextlib
import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING

from hucrf.cli import shared
from hucrf.cli.options import MANY, Arguments, Flag, UsageError, Verb, group
from hucrf.data import files, writing
from hucrf.data.labelled import inline, label_studio
from hucrf.errors import InputError

if TYPE_CHECKING:
    from hucrf import Tagged

log = logging.getLogger(__name__)


def run(arguments: Arguments) -> None:
    """Choose the raw queries in FILE that are most worth labelling next.

    They come with the model's own guesses. Correct those, and pass the file to `hucrf train
    --labelled`. With --wrong, it lists labels that you already have and that look mistaken.
    """
    if arguments.wrong and (arguments.files or arguments.unlabelled):
        raise UsageError("--wrong reads only labelled queries; name them with --labelled")
    from hucrf.analysis import label_errors, suggestions
    from hucrf.pipeline import inputs
    from hucrf.runs import workdir
    from hucrf.tagger import Tagger

    tagger, options = Tagger.load(arguments.model), shared.read_options(arguments)
    records = inputs.read_labels(arguments.labelled, options)
    records = records or workdir.Workdir(Path(arguments.model)).records("labelled")
    if arguments.wrong:
        found = label_errors.find(tagger._model, records)[: arguments.count]
        results = [error.proposed for error in found]
        more = [
            {"origin": r.origin, "labelled": writing.as_pretty(r.text, r.spans), "score": score}
            for r, _, score in found
        ]
        log.info("%d of %d labelled queries look wrong", len(found), len(records))
    else:
        paths = [*arguments.files, *arguments.unlabelled] or [files.STDIN]
        texts = inputs.read_texts(paths, options)
        done = (record.text for record in records)
        results = tagger.tag(suggestions.choose(tagger._model, texts, arguments.count, done))
        more = [{}] * len(results)
        log.info(
            "chose %d queries. Their labels are the model's guesses: correct them, and then pass "
            "the file to `hucrf train --labelled`",
            len(results),
        )
    plain = {"plain": True} if tagger._model.architecture.labels.plain else {}
    with files.open_output(arguments.output) as stream:
        if arguments.format == "label-studio":
            tasks = list(map(label_studio.task, results))
            stream.write(json.dumps(tasks, ensure_ascii=False, indent=1) + "\n")
            log.info(
                "paste this into Label Studio as the labelling interface:\n%s",
                label_studio.interface(tagger.labels),
            )
            return
        for result, fields in zip(results, more, strict=True):
            if arguments.format == "jsonl":
                stream.write(writing.json_line({**result.to_json(), **plain, **fields}))
            elif arguments.format == "inline":
                stream.write(_inline(result))
            else:
                before = f"{fields['origin']}\n- {fields['labelled']}\n+ " if fields else ""
                stream.write(f"{before}{writing.as_pretty(result.text, result.spans)}\n")


def _inline(result: Tagged) -> str:
    """The query as `[words](slot)` on a line; or nothing, if that would be read back wrongly."""
    text = line = result.text
    for span in reversed(result.spans):
        line = f"{line[: span.start]}[{span.text}]({span.label}){line[span.end :]}"
    with contextlib.suppress(InputError):
        read = [
            (item["text"], [span["label"] for span in item["spans"]])
            for _, item in inline.items(line.splitlines(), "")
        ]
        if read == [(text.strip(), [span.label for span in result.spans])]:
            return f"{line}\n"
    log.warning("%r is left out, since --format inline cannot hold it; jsonl can", text)
    return ""


FORMATS = ("jsonl", "inline", "label-studio", "pretty")
FLAGS = [
    *group(
        "Input",
        shared.MODEL,
        shared.UNLABELLED.but("The raw queries to choose from; the same as FILE."),
        shared.QUERY_COLUMN,
        shared.LABELLED.but("The queries that you have labelled; by default, those trained on."),
    ),
    *group(
        "Output",
        Flag("count", "N", "How many queries to list.", 50, lowest=1),
        Flag("wrong", "", "List labelled queries whose labels are probably wrong."),
        Flag("format", "NAME", "How to write them; inline is easiest to edit.", "jsonl", FORMATS),
        shared.OUTPUT,
    ),
    *shared.READING,
]
EXAMPLE = """
    hucrf suggest --model shop queries.txt --format inline --output to_label.txt
    hucrf suggest --model shop --wrong --format pretty
"""
VERB = Verb("--model DIR (FILE | --wrong) [flags]", run, FLAGS, files=(0, MANY), example=EXAMPLE)
