"""`hucrf demo`."""

from __future__ import annotations

from pathlib import Path

from hucrf.cli import tag
from hucrf.cli.options import Arguments, Flag, Verb
from hucrf.data import files

EXAMPLE = Path(__file__).parents[1] / "demo"


def run(arguments: Arguments) -> None:
    """Train on a small, made-up set of movie queries, catalog and clicks, then tag and score."""
    from hucrf.pipeline.api import train

    print(
        "This example is made up: model-written queries and labels, and simulated "
        f"clicks.\nFiles: {EXAMPLE}\n"
    )
    sources = {"catalog": EXAMPLE / "catalog.csv", "clicks": EXAMPLE / "clicks.tsv"}
    tagger = train(EXAMPLE / "labelled.txt", workdir=arguments.workdir, **sources)  # type: ignore[arg-type]
    print(tag.render(tagger, tagger.tag(files.read_lines(EXAMPLE / "queries.txt")), "pretty"))
    for name, model in (
        ("labels alone", train(EXAMPLE / "labelled.txt")),
        ("labels, catalog and clicks", tagger),
    ):
        print(
            f"Span F1 on other made-up queries, from {name}: "
            f"{100 * model.evaluate(EXAMPLE / 'held_out.txt').f1:.1f}"
        )
    if arguments.workdir:
        print(f'Try: echo "westerns from the 1970s" | hucrf tag --model {arguments.workdir}')


VERB = Verb(
    "[flags]", run, [Flag("workdir", "DIR", "Keep the model here. With none, nothing is written.")]
)
