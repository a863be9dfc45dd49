"""`hucrf demo`."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import TYPE_CHECKING

from hucrf.cli import tag
from hucrf.cli.options import Arguments, Flag, UsageError, Verb
from hucrf.data import files
from hucrf.errors import InputError

if TYPE_CHECKING:
    from hucrf.tagger import Tagger

EXAMPLE = Path(__file__).parents[1] / "demo"


def run(arguments: Arguments) -> None:
    """Train on a small, made-up set of movie queries, catalog and clicks, then tag and filter.

    With --shop it trains nothing, and writes the files of the made-up shop that the manual's
    tutorial uses.
    """
    if arguments.shop and arguments.workdir:
        raise UsageError("--shop trains no model, so it takes no --workdir")
    if arguments.shop:
        _write_shop(Path(arguments.shop))
    else:
        _show_movies(arguments.workdir)


def _write_shop(folder: Path) -> None:
    originals = sorted((EXAMPLE / "shop").iterdir())
    for original in originals:
        copy = folder / original.name
        if copy.exists() and copy.read_bytes() != original.read_bytes():
            raise InputError(f"{copy} exists and would be replaced; give --shop a new folder")
    folder.mkdir(parents=True, exist_ok=True)
    for original in originals:
        shutil.copyfile(original, folder / original.name)
    print(f"Wrote a made-up shop to {folder}: {', '.join(path.name for path in originals)}")


def _show_movies(workdir: str | None) -> None:
    from hucrf.pipeline.api import train

    print(
        "This example is made up: model-written queries and labels, and simulated "
        f"clicks.\nFiles: {EXAMPLE}\n"
    )
    sources = {"catalog": EXAMPLE / "catalog.csv", "clicks": EXAMPLE / "clicks.tsv"}
    tagger = train(EXAMPLE / "labelled.txt", workdir=workdir, **sources)  # type: ignore[arg-type]
    print(tag.render(tagger, tagger.tag(files.read_lines(EXAMPLE / "queries.txt")), "pretty"))
    for name, model in (
        ("labels alone", train(EXAMPLE / "labelled.txt")),
        ("labels, catalog and clicks", tagger),
    ):
        print(
            f"Span F1 on other made-up queries, from {name}: "
            f"{100 * model.evaluate(EXAMPLE / 'held_out.txt').f1:.1f}"
        )
    print("\nTyped queries as filters, with the records that they find:\n")
    _show_filters(tagger)
    if workdir:
        print(f'Try: echo "westerns from the 1970s" | hucrf parse --model {workdir}')


def _show_filters(tagger: Tagger) -> None:
    """Run each query's WHERE clause on the catalog's own file."""
    import duckdb

    with duckdb.connect() as database:
        database.read_csv(str(EXAMPLE / "catalog.csv")).create("films")
        for parsed in tagger.parse(files.read_lines(EXAMPLE / "typed.txt")):
            sql = tagger.to_sql(parsed)
            query = f"SELECT title, year FROM films WHERE {sql['where']} ORDER BY year"
            found = database.execute(query, sql["parameters"]).fetchall()
            print(
                f"{parsed}\n  finds     {', '.join(f'{name} ({year})' for name, year in found)}\n"
            )


FLAGS = [
    Flag("workdir", "DIR", "Keep the model here. With none, nothing is written."),
    Flag("shop", "DIR", "Write the tutorial's catalog, clicks and queries into this folder."),
]
EXAMPLES = """
    hucrf demo
    hucrf demo --shop shop
"""
VERB = Verb("[flags]", run, FLAGS, example=EXAMPLES)
