"""`hucrf demo`."""

from __future__ import annotations

from pathlib import Path

from hucrf.cli import tag
from hucrf.cli.options import Arguments, Flag, Verb
from hucrf.data import files

EXAMPLE = Path(__file__).parents[1] / "demo"


def run(arguments: Arguments) -> None:
    """Train on a small, made-up set of movie queries, then tag and score some others."""
    from hucrf.recipe.run import train

    print(f"This example is made up: its queries and their labels are model-written.\nFiles: {EXAMPLE}\n")
    tagger = train(EXAMPLE / "labelled.txt", workdir=arguments.workdir)
    print(tag.render(tagger, tagger.tag(files.read_lines(EXAMPLE / "queries.txt")), "pretty"))
    print(f"Span F1 on held-out made-up queries: {100 * tagger.evaluate(EXAMPLE / 'held_out.txt').f1:.1f}")
    if arguments.workdir:
        print(f'Try: echo "westerns from the 1970s" | hucrf tag --model {arguments.workdir}')


VERB = Verb("[flags]", run, [Flag("workdir", "DIR", "Keep the model here. With none, nothing is written.")])
