"""What spans, word vectors and clicks add to the ranking, in the embedded engine."""

import random
import statistics
from collections.abc import Iterable, Iterator

import hucrf
from benchmarks import common, shops
from hucrf.evaluation import search
from hucrf.features import vector_sources
from hucrf.query.baselines import Baselines
from hucrf.query.planner import Planner
from hucrf.tagger.searching import Searcher

_CLICKS, _SIMULATED_QUERIES, _SESSIONS = (300, 1000, 3000, 10_000), 4000, 10


def _no_spans(texts: Iterable[str]) -> list[hucrf.Tagged]:
    return [hucrf.Tagged(text, []) for text in texts]


def variants(shop: str) -> list[object]:
    """The catalog's model as it is, with no spans, and with word vectors."""
    tagger, settings = shops.train(shop, clicks=False), hucrf.get_config("accurate").features
    plain, with_vectors = hucrf.Tagger(tagger._model), hucrf.Tagger(tagger._model)
    plain._searcher = Searcher(plain._planner, _no_spans, plain.THRESHOLD, None)
    vectors = vector_sources.load(settings.vectors, settings.vector_size, None)
    with_vectors._planner = Planner(tagger._model.filters, vectors)
    gains, row = shops.held_out_gains(shop, tagger), [f"`{shop}`"]
    for own in (tagger, plain, with_vectors):
        plans, sets = own._searcher.plans(gains), own._searcher.statistics.sets
        returned = (sets.of(plan.all_required) for plan in plans)
        hiding = statistics.fmean(map(search.hides, returned, gains.values()))
        row.append(f"{shops.ndcg(own, plans, gains):.1f} / {100 * hiding:.1f}")
    return row


def curve(shop: str) -> tuple[list[int], list[float]]:
    """The numbers of clicks, and the nDCG of a model that is trained on so many."""
    rows = shops.rows(shop, "clicks.csv")[1:]
    order = {query: random.Random(query).random() for query, _ in rows}
    rows.sort(key=lambda row: order[row[0]])
    scores = [shops.held_out_ndcg(shop, shops.train(shop, clicks=False))]
    scores += [trained_on(shop, [tuple(row) for row in rows[:count]]) for count in _CLICKS]
    return [0, *_CLICKS, len(rows)], [*scores, shops.held_out_ndcg(shop, shops.train(shop))]


def trained_on(shop: str, clicks: list, position_bias: float = 1.0) -> float:
    config = {"ranking.position_bias": position_bias}
    tagger = hucrf.train(catalog=shops.path(shop, "catalog.csv"), clicks=clicks, config=config)
    return shops.held_out_ndcg(shop, tagger)


def simulated_clicks(shop: str) -> list[dict[str, object]]:
    """People see result n of plain BM25 with probability 1/n, and click 5% of irrelevant ones."""
    tagger, draw, log = shops.train(shop, clicks=False), random.Random(0), []
    searcher, plain = tagger._searcher, Baselines(tagger._searcher.statistics).plain
    for query, gains, _ in draw.sample(shops.training_examples(shop, tagger), _SIMULATED_QUERIES):
        for position, (record, _) in enumerate(searcher.embedded.search(plain(query), 20)[1], 1):
            chance = (0.9 if record in gains else 0.05) / position
            click = {"query": query, "id": searcher.products.ids[record], "position": position}
            log += [click for _ in range(_SESSIONS) if draw.random() < chance]
    return log


def faulty_logs(shop: str) -> Iterator[list[object]]:
    yield ["No clicks", shops.held_out_ndcg(shop, shops.train(shop, clicks=False))]
    simulated = simulated_clicks(shop)
    yield ["Simulated position bias, ignored", trained_on(shop, simulated, position_bias=0)]
    yield ["The same, corrected", trained_on(shop, simulated)]
    rows, draw = shops.rows(shop, "clicks.csv")[1:], random.Random(0)
    for name, share in (("Half of the ids wrong", 0.5), ("All ids wrong", 1.0)):
        log = [(q, draw.choice(rows)[1] if draw.random() < share else key) for q, key in rows]
        yield [name, trained_on(shop, log)]


def main() -> None:
    heading = ["nDCG@10 / hiding, catalog alone", "Default", "With no spans", "With word vectors"]
    common.table(heading, map(variants, shops.NAMES))
    curves = {shop: curve(shop) for shop in shops.WITH_CLICKS}
    heading = ["nDCG@10, by clicks", "0", *(f"{count:,}" for count in _CLICKS), "All"]
    common.table(heading, ([f"`{shop}`", *scores] for shop, (_, scores) in curves.items()))
    with common.figure("gain from clicks") as axes:
        for shop, (counts, scores) in curves.items():
            axes.plot(counts[1:], [score - scores[0] for score in scores[1:]], "o-", label=shop)
        axes.set(xscale="log", xlabel="clicks", ylabel="nDCG@10 over the catalog alone")
        axes.legend()
    common.table(["The log of `films`", "nDCG@10"], faulty_logs("films"))
