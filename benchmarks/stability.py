"""How many other queries change when a model gets a few more labels or clicks."""

import csv
import random
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import hucrf
from benchmarks import common, grocery, shops
from hucrf.analysis import comparison
from hucrf.pipeline import new_clicks

OTHERS, NEW_QUERIES = 1000, 10
# Model-labelled, since the shop has no labels.
CORRECTIONS = """[dewalt](brand) drill
bottle opener
[ge](brand) fridge filter
red oak flooring
[ryobi](brand) saw blade
"""


def changed(new: hucrf.Tagger, old: hucrf.Tagger, texts: Sequence[str]) -> list[float]:
    """In percent: in any way, in their filters, and in their first product."""
    cases = comparison.compare(new, old, dict.fromkeys(texts, 1))["changed"]
    kinds = ("text", "filters", "first")
    return [100 * sum(kind in case for case in cases) / len(texts) for kind in kinds]


def of_grocery() -> Iterator[list[object]]:
    sources = {"catalog": grocery.source("catalog.jsonl")}
    sources["unlabelled"] = grocery.source("unlabelled.txt")
    labelled = hucrf.read_labelled(grocery.source("labelled_500_0.jsonl"))
    raw = sorted(set(sources["unlabelled"].read_text("utf-8").lower().splitlines()))
    old, new = (hucrf.train(labelled[:size], **sources) for size in (100, 105))
    yield ["`grocery`", "`train` on 105 labels, not 100", *changed(new, old, _some(raw, OTHERS))]


def of_shop(shop: str, folder: Path) -> Iterator[list[object]]:
    """The other queries are training queries whose clicks no model gets."""
    rows, catalog = shops.rows(shop, "clicks.csv"), shops.path(shop, "catalog.csv")
    chosen = _some(sorted({row[0] for row in rows[1:]}), NEW_QUERIES + OTHERS)
    others, logs = chosen[NEW_QUERIES:], [folder / "fewer.csv", folder / "more.csv"]
    for path, left_out in zip(logs, (set(chosen), set(others)), strict=True):
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(row for row in rows if row[0] not in left_out)
    old, new = (hucrf.train(catalog=catalog, clicks=log) for log in logs)
    model = new_clicks.added(
        old._model, {"catalog": catalog, "clicks": logs[1]}, hucrf.ReadOptions(), {}
    )
    more = f"the clicks of {NEW_QUERIES} more queries"
    yield [f"`{shop}`", f"`refresh` with {more}", *changed(hucrf.Tagger(model), old, others)]
    yield [f"`{shop}`", f"`train` with {more}", *changed(new, old, others)]
    if shop == "hardware":
        (folder / "labels.txt").write_text(CORRECTIONS)
        old = hucrf.train(catalog=catalog)
        new = hucrf.train(folder / "labels.txt", catalog=catalog)
        yield [f"`{shop}`", "`train` on 5 labels, not none", *changed(new, old, others)]
        new = hucrf.train(catalog=catalog, seed=1)
        yield [f"`{shop}`", "`train` with another seed", *changed(new, old, others)]


def _some(texts: Sequence[str], count: int) -> list[str]:
    return random.Random(0).sample(texts, count)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        parts = [*(of_shop(shop, Path(folder)) for shop in shops.WITH_CLICKS), of_grocery()]
        heading = [
            "Shop",
            "Change",
            "Other queries changed, %",
            "Their filters",
            "Their first product",
        ]
        common.table(heading, (row for part in parts for row in part))
