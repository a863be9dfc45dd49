"""Records from pages: wrappers on SWDE, and schema.org markup on shop pages and samples."""

from __future__ import annotations

import collections
import dataclasses
import html
import json
import statistics
import tarfile
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from benchmarks import common
from hucrf import datasets
from hucrf.data import pages
from hucrf.extraction import induction, json_ld, markup, microdata, records, rules, text

EXAMPLE_PAGES = 5
Site = list[tuple[pages.Page, text.Fields]]
# The kinds of rule, and how many pages without values help to choose among them.
SYSTEMS: dict[str, tuple[Sequence[type], int]] = {
    "LR and HLRT alone": ([rules.Delimiters], 0),
    "DOM rules alone": ([rules.Selector], 0),
    "Both, chosen for each field": (induction.KINDS, 0),
    "Both, and agreement on other pages (`hucrf extract`)": (induction.KINDS, records.OTHER_PAGES),
}


@dataclasses.dataclass(frozen=True)
class FieldScore:
    """F1 over exact values, and over pages, where one right value makes a page right."""

    values: float
    pages: float


def main() -> None:
    _print_swde(swde_sites(datasets.path("pages/swde/swde.tar.gz")))
    shops = product_counts(
        datasets.path("pages/product_pages/product_pages.tar.gz"),
        datasets.path("pages/product_pages/ground-truth.json"),
    )
    rows = [[field, *counts, f"{counts[2] / counts[0]:.3f}"] for field, counts in shops.items()]
    common.table(["Field", "Pages annotated", "With a value read", "Right", "Accuracy"], rows)
    samples = sample_results(datasets.path("pages/markup_samples/markup_samples.tar.gz"))
    differing = ", ".join(name for name, same in samples.items() if not same) or "none"
    common.table(
        ["Expected parses", "Matched", "Differing"],
        [[len(samples), sum(samples.values()), differing]],
    )


def _print_swde(sites: dict[str, Site]) -> None:
    names, rows = sorted(sites), []
    for system, (kinds, others) in SYSTEMS.items():
        scores = {name: score_site(sites[name], kinds, others) for name in names}
        parts = [
            [score for name in part for score in scores[name].values()]
            for part in (names[::2], names[1::2], names)
        ]
        means = [statistics.fmean(score.values for score in part) for part in parts]
        means.append(statistics.fmean(score.pages for score in parts[-1]))
        rows.append([system, *(f"{mean:.3f}" for mean in means)])
    sizes = [f"({len(part)} fields)" for part in parts]
    titles = ["Development sites", "Held-out sites", "All sites"]
    header = ["Rules", *map(" ".join, zip(titles, sizes, strict=True)), "All sites, by page"]
    common.table(header, rows)


def _contents(archive: Path, *endings: str) -> Iterator[tuple[PurePosixPath, str]]:
    with tarfile.open(archive) as opened:
        for member in opened:
            if member.name.endswith(endings) and (stream := opened.extractfile(member)):
                yield PurePosixPath(member.name), stream.read().decode("utf-8-sig")


def swde_sites(archive: Path) -> dict[str, Site]:
    truth: dict[tuple[str, str], text.Fields] = collections.defaultdict(dict)
    for path, content in _contents(archive, ".txt"):
        site, field = path.stem.rsplit("-", 1)
        for line in filter(None, content.split("\r\n")[2:]):
            number, _, *values = line.split("\t")
            stated = (text.tidy(html.unescape(value)) for value in values if value != "<NULL>")
            truth[site, number][field] = text.distinct(stated)
    sites = collections.defaultdict(list)
    for page in sorted(pages.read(archive), key=lambda page: page.name):
        path = PurePosixPath(page.name)
        sites[path.parent.name].append((page, truth[path.parent.name, path.stem]))
    return sites


def score_site(site: Site, kinds: Sequence[type], others: int) -> dict[str, FieldScore]:
    """Fields that are neither on the remaining pages nor read off them have no score."""
    examples, rest = site[:EXAMPLE_PAGES], site[EXAMPLE_PAGES:]
    wrapper = induction.learn(examples, [page for page, _ in rest[:others]], kinds)
    # As in the command, a wrapper serves only the hosts of its examples.
    hosts = {page.site for page, _ in examples}
    found = [rules.apply(wrapper, page) if page.site in hosts else {} for page, _ in rest]
    scores = {}
    for field in examples[0][1]:
        pairs = [
            (set(read.get(field, [])), set(truth[field]))
            for read, (_, truth) in zip(found, rest, strict=True)
        ]
        if size := sum(len(read) + len(truth) for read, truth in pairs):
            right = [len(read & truth) for read, truth in pairs]
            filled = sum(bool(read) + bool(truth) for read, truth in pairs)
            scores[field] = FieldScore(2 * sum(right) / size, 2 * sum(map(bool, right)) / filled)
    return scores


def product_counts(archive: Path, truth_file: Path) -> dict[str, tuple[int, int, int]]:
    """Pages annotated, those of them with a value read, and those whose first value is right."""
    truth = json.loads(truth_file.read_bytes())
    found = [(markup.record(page), truth[Path(page.name).stem]) for page in pages.read(archive)]
    counts = {}
    for field in ("brand", "sku"):
        pairs = [(read.get(field), wanted[field]) for read, wanted in found if wanted.get(field)]
        right = [read[0] in wanted for read, wanted in pairs if read]
        counts[field] = len(pairs), len(right), sum(right)
    return counts


def sample_results(archive: Path) -> dict[str, bool]:
    """For each expected parse, whether ours has the same values under the same properties."""
    trees = {PurePosixPath(page.name).with_suffix(""): page.tree for page in pages.read(archive)}
    results = {}
    for path, content in _contents(archive, ".json", ".jsonld"):
        reader = json_ld if path.suffix == ".jsonld" else microdata
        expected = json.loads(content, parse_int=str, parse_float=str)
        found = reader.items(trees[path.with_suffix("")])
        results[str(path)] = sorted(_leaves(found)) == sorted(_leaves(expected))
    return results


def _leaves(value: Any, path: str = "") -> Iterator[tuple[str, str]]:
    """Values by their path of properties, in a form that both layouts of microdata share."""
    if isinstance(value, list):
        for part in value:
            yield from _leaves(part, path)
    elif isinstance(value, dict):
        if "properties" in value or set(value) <= {"type", "id", "value"}:
            keywords = {f"@{key}": part for key, part in value.items() if key != "properties"}
            value = keywords | value.get("properties", {})
        for key, part in value.items():
            yield from _leaves(part, f"{path}/{key}")
    else:
        yield path, text.tidy(str(value))
