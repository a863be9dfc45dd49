"""`hucrf check`."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, UsageError, Verb, group
from hucrf.errors import InputError

Json = dict[str, Any]
_MOST_EMPTIED = 0.05


def run(arguments: Arguments) -> None:
    """Check a model before it goes live, and exit with 1 if it should not.

    --expect runs your own expectations. --against with --queries shows whose results change, and
    fails if over 5% of the searches lose all their products. --queries alone lists what needs
    attention. The overrides are checked in any case.
    """
    most = shared.share(arguments, "max-changed")
    if arguments.against and not arguments.queries:
        raise UsageError("--against needs --queries, a log of queries to run through both models")
    if most is not None and not arguments.against:
        raise UsageError("--max-changed needs --against")
    from hucrf.analysis import attention, comparison, expectations
    from hucrf.tagger import Tagger

    expected = expectations.read(arguments.expect) if arguments.expect else []
    counts, tagger = shared.query_counts(arguments), shared.tagger(arguments)
    tagger.search([])
    rulebook = tagger._planner and tagger._planner.rulebook
    found: Json = {"warnings": rulebook.warnings if rulebook else []}
    lines, causes = list[str](), list[str]()
    if expected:
        outcomes = expectations.check(tagger, expected)
        failed = [outcome._asdict() for outcome in outcomes if outcome.failures]
        found["expectations"] = {"checked": len(outcomes), "failed": failed}
        lines += _of_expectations(arguments.expect, len(outcomes), failed)
        if failed:
            causes.append(f"{len(failed):,} of its expectations failed")
    if arguments.against:
        found["against"] = changes = comparison.compare(
            tagger, Tagger.load(arguments.against), counts
        )
        lines += _of_changes(changes, arguments.top)
        if changes["emptied_share"] > _MOST_EMPTIED:
            causes.append(f"{changes['emptied_share']:.1%} of the searches lose all their products")
        if most is not None and changes["changed_share"] > most:
            causes.append(f"{changes['changed_share']:.1%} of the searches change, over {most:.1%}")
    elif counts:
        found["attention"] = attention.survey(tagger, counts)
        lines += _of_attention(found["attention"], arguments.top)
    text = "\n".join(lines).strip() or "the model opens and searches"
    print(
        json.dumps(found | {"passed": not causes}, ensure_ascii=False) if arguments.json else text
    )
    if causes:
        raise InputError(f"{arguments.model} should not go live: {'; '.join(causes)}")


def _of_expectations(name: str, count: int, failed: list[Json]) -> Iterator[str]:
    for case in failed:
        yield from (f"{name}:{case['line']}: {case['query']}: {why}" for why in case["failures"])
    yield f"{count - len(failed):,} of {count:,} expectations hold\n"


def _of_changes(found: Json, top: int) -> Iterator[str]:
    changed, share = found["changed"], found["changed_share"]
    yield f"{len(changed):,} of {found['queries']:,} queries change, {share:.1%} of the searches"
    for case in changed[:top]:
        yield f"\n{_counted(case)}{case['text']}"
        pairs = {"products": [f"{total:,}" for total in case["total"]]}
        pairs["filters"] = ["; ".join(own) or "none" for own in case.get("filters", ())]
        pairs["first"] = [
            " ".join(hit.values()) if hit else "none" for hit in case.get("first", ())
        ]
        yield from (f"{name:>17}: {' -> '.join(p)}" for name, p in pairs.items() if len({*p}) > 1)
        if entered := case.get("entered"):
            yield f"{'first ten':>17}: {len(entered)} new"
    yield from _more(changed, top)


def _of_attention(found: Json, top: int) -> Iterator[str]:
    yield f"{found['no_result_share']:.1%} of the searches find nothing"
    lists = {
        "Queries with no result": ("no_result", "{text}"),
        "Unknown words": ("unknown_words", "{word}, as in `{example}`"),
        "Doubtful conditions": (
            "doubtful",
            "{condition}, from `{text}`, is {fate} at {probability:.2f}, as in `{example}`",
        ),
    }
    for heading, (key, line) in lists.items():
        yield f"\n{heading}" if found[key] else f"\n{heading}: none"
        for case in found[key][:top]:
            guess = f", is read as `{case['read']}`" if case.get("read") else ""
            yield _counted(case) + line.format(**case) + guess
        yield from _more(found[key], top)


def _counted(case: Json) -> str:
    return f"{case['count']:>6,.0f}  "


def _more(cases: list[Json], top: int) -> Iterator[str]:
    if len(cases) > top:
        yield f"and {len(cases) - top:,} more; --top or --json lists them"


FLAGS = [
    *group(
        "What to check",
        shared.MODEL,
        shared.OVERRIDES,
        Flag("expect", "FILE", "A YAML file of queries, each with what it must return."),
        shared.QUERIES,
        Flag("against", "DIR", "The model that it would replace."),
        Flag("max-changed", "SHARE", "Fail if more of the searches change, such as 0.05."),
    ),
    *group(
        "Output",
        Flag("top", "N", "The most cases to print of each kind.", 20),
        Flag("json", "", "Print all cases, as JSON."),
    ),
    *group("If a file is misread", shared.QUERY_COLUMN, shared.ENCODING),
]
EXAMPLE = """
    hucrf check --model new --expect expected.yaml
    hucrf check --model new --against live --queries queries.txt
    hucrf check --model live --queries queries.txt
"""
VERB = Verb(
    "--model DIR [--expect FILE] [--against DIR] [--queries FILE] [flags]",
    run,
    FLAGS,
    example=EXAMPLE,
)
