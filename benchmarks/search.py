"""Search on five shops in a real OpenSearch, beside plain and tuned BM25 on its own analyzer."""

import functools
import itertools
import re
import statistics
from collections.abc import Iterator, Sequence
from typing import Any

from pyroaring import BitMap

import hucrf
from benchmarks import common, servers, shops
from hucrf.clicks.judgements import Gains
from hucrf.evaluation import search
from hucrf.tagger import index_export

Body = dict[str, Any]
_IS_NUMBER = re.compile(r"\s*\$?[\d,.]*\s*").fullmatch
_AT_ONCE, _TIMED = 200, 1000


def plain(query: str) -> Body:
    return {"query": {"match": {"text": query}}}


def tuned(query: str) -> Body:
    """BM25 on the title and on all text, a reward for each word and pair found, and typos."""
    clauses = [{"match": {field: {"query": query, "boost": 0.5}}} for field in ("title", "text")]
    typos = {"fuzziness": "AUTO:5,9", "prefix_length": 1}
    for word, options in itertools.product(query.split(), ({}, typos)):
        found = {"match": {"text": {"query": word, "operator": "and", **options}}}
        clauses.append({"constant_score": {"filter": found, "boost": 3}})
    for pair in map(" ".join, itertools.pairwise(query.split())):
        clauses.append({"match_phrase": {"text": {"query": pair, "boost": 0.3}}})
    return {"query": {"bool": {"should": clauses}}}


def load_baseline(request: servers.Request, shop: str) -> None:
    """A catalog with no title has its first two columns of text in its place."""
    header, *rows = shops.rows(shop, "catalog.csv")
    worded = [n for n in range(1, len(header)) if not all(_IS_NUMBER(row[n]) for row in rows)]
    fields = {"title": [n for n in worded if "title" in header[n]] or worded[:2], "text": worded}
    documents = (
        (row[0], {name: " ".join(row[n] for n in own) for name, own in fields.items()})
        for row in rows
    )
    mappings = {name: {"type": "text", "analyzer": "english"} for name in fields}
    servers.index(request, f"{shop}-text", mappings, documents)


def load_ours(request: servers.Request, shop: str, tagger: hucrf.Tagger) -> None:
    catalog = [str(shops.path(shop, "catalog.csv"))]
    with index_export.opened(tagger, catalog, hucrf.ReadOptions(), "opensearch") as export:
        request("PUT", f"/{shop}", export.definition)
        if request("POST", f"/{shop}/_bulk?refresh=true", list(export.lines()))["errors"]:
            raise RuntimeError(f"OpenSearch refused products of {shop}")


def answers(request: servers.Request, index: str, bodies: Sequence[Body]) -> list[Body]:
    found = []
    for start in range(0, len(bodies), _AT_ONCE):
        pairs = (({}, body | {"_source": False}) for body in bodies[start : start + _AT_ONCE])
        found += request("POST", f"/{index}/_msearch", list(itertools.chain(*pairs)))["responses"]
    return [answer["hits"] for answer in found]


def figures(
    request: servers.Request, index: str, bodies: list[Body], gains: Gains, ids: list[str]
) -> dict[str, list[float]]:
    """For each query, in points: nDCG, the same among judged products, hiding, and wanted."""
    records = {key: record for record, key in enumerate(ids)}
    first = answers(request, index, [body | {"track_total_hits": True} for body in bodies])
    among = [
        body | {"size": len(own), "post_filter": {"ids": {"values": [ids[r] for r in own]}}}
        for body, own in zip(bodies, gains.values(), strict=True)
    ]
    rows = []
    for page, judged, own in zip(
        first, answers(request, index, among), gains.values(), strict=True
    ):
        top, known = ([records[hit["_id"]] for hit in hits["hits"]] for hits in (page, judged))
        wanted = sum(own[record] > 0 for record in known) / max(page["total"]["value"], 1)
        rows.append(
            [
                search.ndcg(top, own),
                search.ndcg(known, own),
                search.hides(BitMap(known), own),
                wanted,
            ]
        )
    columns = ([100 * figure for figure in column] for column in zip(*rows, strict=True))
    return dict(zip(("ndcg", "judged", "hiding", "wanted"), columns, strict=True))


def with_interval(ours: Sequence[float], theirs: Sequence[float]) -> str:
    gap = search.paired(ours, theirs)
    return f"{statistics.fmean(ours):.1f} ({gap['low']:+.1f} to {gap['high']:+.1f})"


def measure(request: servers.Request, shop: str) -> Iterator[list[object]]:
    """A row for each of the two tables."""
    tagger, mean = shops.train(shop), statistics.fmean
    gains, ids = shops.held_out_gains(shop, tagger), tagger._searcher.products.ids
    load_baseline(request, shop)
    load_ours(request, shop, tagger)
    systems = [(f"{shop}-text", list(map(system, gains))) for system in (plain, tuned)]
    systems.append((shop, tagger._searcher.requests(gains, "opensearch")))
    simple, theirs, ours = (figures(request, *system, gains, ids) for system in systems)
    works = [functools.partial(answers, request, name, own[:_TIMED]) for name, own in systems[1:]]
    their_time, our_time = common.in_turns(works, 5)
    yield [
        *(f"`{shop}`", f"{len(gains):,}", mean(simple["ndcg"]), mean(theirs["ndcg"])),
        *(with_interval(ours["ndcg"], theirs["ndcg"]), shops.held_out_ndcg(shop, tagger)),
        f"{our_time / their_time:.2f}",
    ]
    pairs = [f"{mean(theirs[name]):.1f} / {mean(ours[name]):.1f}" for name in list(ours)[1:]]
    yield [f"`{shop}`", *pairs[:2], pairs[2] if shop in shops.JUDGED_BY_RULE else ""]


def main() -> None:
    with servers.running() as request:
        first, second = zip(*(measure(request, shop) for shop in shops.NAMES), strict=True)
    heading = ["nDCG@10", "Queries", "Plain BM25", "Tuned BM25", "hucrf", "hucrf, embedded"]
    common.table([*heading, "Time, to tuned BM25's"], first)
    common.table(["Tuned BM25 / hucrf", "nDCG@10 among judged", "Hiding, %", "Wanted, %"], second)
