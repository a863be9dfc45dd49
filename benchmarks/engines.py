"""The same model in Solr and in Meilisearch, beside the embedded engine."""

import statistics
from collections.abc import Iterator

import hucrf
from benchmarks import common, servers, shops
from hucrf.engines import remote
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


def rows() -> Iterator[list[object]]:
    for shop in SHOPS:
        embedded = shops.held_out_ndcg(shop, shops.train(shop))
        yield [f"`{shop}`", embedded, *(ndcg_in(engine, shop) for engine in ENGINES)]


def main() -> None:
    common.table(["nDCG@10", "Embedded", "Solr", "Meilisearch"], rows())
