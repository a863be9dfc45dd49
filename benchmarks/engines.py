"""The same model in Solr and in Meilisearch, beside the embedded engine."""

import statistics
from collections.abc import Iterator

import hucrf
from benchmarks import common, servers, shops
from hucrf.engines import meilisearch, remote
from hucrf.engines.meilisearch import KEY
from hucrf.evaluation import search
from hucrf.tagger import index_export

SHOPS, ENGINES = ("hardware", "homeware"), ("solr", "meilisearch")


def ndcg_in(engine: str, shop: str) -> float:
    tagger = shops.train(shop)
    searcher, gains = tagger._searcher, shops.held_out_gains(shop, tagger)
    records = {key: record for record, key in enumerate(searcher.products.ids)}
    catalog = [str(shops.path(shop, "catalog.csv"))]
    with servers.running(engine) as request:
        target = remote.Target.of(f"{request.url}/{servers.COLLECTION}", {}, engine)
        with index_export.opened(tagger, catalog, hucrf.ReadOptions(), engine) as export:
            searcher.engine(engine).load(target, export.definition, export.lines())
        bodies = searcher.requests(gains, engine)
        pages = [servers.found_by(request, engine, body, search.DEPTH) for body in bodies]
    pairs = zip(pages, gains.values(), strict=True)
    return 100 * statistics.fmean(search.ndcg([*map(records.get, p)], own) for p, own in pairs)


def of_meilisearch_alone(shop: str) -> float:
    """With its default settings, on the catalog's own columns of text and the queries as typed."""
    tagger, (header, *cells) = shops.train(shop), shops.rows(shop, "catalog.csv")
    gains, names = (
        shops.held_out_gains(shop, tagger),
        sorted(header[1:], key=lambda n: "title" not in n),
    )
    lines = (
        {KEY: n, "id": n, **dict(zip(header[1:], row[1:], strict=True))}
        for n, row in enumerate(cells)
    )
    with servers.running("meilisearch") as request:
        target = remote.Target.of(f"{request.url}/{servers.COLLECTION}", {}, "meilisearch")
        meilisearch.Engine.load(target, {"searchableAttributes": names}, lines)
        pages = [servers.found_by(request, "meilisearch", {"q": q}, search.DEPTH) for q in gains]
    return 100 * statistics.fmean(map(search.ndcg, pages, gains.values()))


def rows() -> Iterator[list[object]]:
    for shop in SHOPS:
        embedded = shops.held_out_ndcg(shop, shops.train(shop))
        yield [
            f"`{shop}`",
            embedded,
            *(ndcg_in(engine, shop) for engine in ENGINES),
            of_meilisearch_alone(shop),
        ]


def main() -> None:
    common.table(
        ["nDCG@10", "Embedded", "Solr", "Meilisearch", "Meilisearch without hucrf"], rows()
    )
