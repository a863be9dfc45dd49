"""Each stage by itself, with as little training as shows what it decides."""

import dataclasses
import itertools
import json

import numpy as np
import pytest

import hucrf
from hucrf.cli.demo import EXAMPLE
from hucrf.config import loading
from hucrf.data import catalogs, sources, tables
from hucrf.features import strata
from hucrf.hosts import Sharding
from hucrf.lexicons import diagnostics
from hucrf.matching import building
from hucrf.models.architecture import TEMPERATURE
from hucrf.pipeline import column_selection, encoding, train
from hucrf.pipeline.inputs import read_inputs
from hucrf.pipeline.stages import (
    calibration,
    filters,
    self_training,
    source_selection,
    supervised,
)
from hucrf.pipeline.training_set import Group, Source, TrainingSet, folds_of
from hucrf.query import probabilities
from hucrf.runs.cache import Cache
from hucrf.semisupervised import rounds
from hucrf.text.tokenizer import Tokenizer
from tests import shops
from tests.shops import BRANDS, PRODUCTS, TYPES

LABELLED, HELD_OUT, CATALOG, CLICKS, RAW = (
    EXAMPLE / name
    for name in ("labelled.txt", "held_out.txt", "catalog.csv", "clicks.tsv", "unlabelled.txt")
)
SMALL = {"source_selection.folds": 0, "generation.queries": 50, "catalog.swaps": 1}


def set_up(changes=(), **given):
    config = loading.resolve("fast", SMALL, dict(changes))
    return read_inputs(sources.gather(given), hucrf.ReadOptions(), config), config


@pytest.fixture
def prepare(tmp_path):
    """The training set of some data. Calls with the same data flags share a cache."""

    def prepare(changes=(), **given):
        cache = Cache(tmp_path / "-".join(given), {})
        return train.prepare(*set_up(changes, **given), cache)[0]

    return prepare


def group(data, kind):
    return next(found for found in data.groups if found.kind == kind)


def source(data, name):
    return next(found for found in data.sources if found.name == name)


def test_synonyms_name_the_catalogs_values(prepare):
    index = prepare(catalog=CATALOG, synonyms=[("master of suspense", "Alfred Hitchcock")]).index
    assert index.look_up("master of suspense")[0].value == "Alfred Hitchcock"


def test_mapping_one_column_keeps_those_that_match_a_slot_by_name(tmp_path):
    films = [{"maker": "Alfred Hitchcock", "Genre": "Horror", "year": "1960", "studio": "RKO"}]
    inputs, config = set_up(labelled=LABELLED, catalog=films)
    inputs = dataclasses.replace(inputs, options=hucrf.ReadOptions(map={"maker": "director"}))
    slots = train.prepare(inputs, config, Cache(tmp_path, {}))[0].catalog.notes["slots"]
    assert slots == {"maker": "director", "Genre": "genre", "year": "year"}


def test_a_column_that_is_seldom_right_stays_if_it_beats_random_tokens():
    # `show` is a title in one query of ten, and no other word ever is.
    words = ["show", *(f"w{n}" for n in range(9))]
    rows = [
        {"tokens": words, "tags": ["O" if n % 10 else "B-title"] + ["O"] * 9} for n in range(60)
    ]
    inputs, _ = set_up(labelled=rows)
    with tables.connect() as database:
        films = catalogs.read(database, [[{"title": "Show"}]], inputs.options)
        films = shops.mapped(films, inputs.labelled)
        index, queries = building.build(films), Tokenizer().split([])
        assert column_selection.select(films, index, inputs.labelled, queries)[0].slots


def test_the_cached_catalog_follows_its_settings(prepare):
    few, many = (
        group(prepare({"catalog.swaps": n}, labelled=LABELLED, catalog=CATALOG), "value-swapped")
        for n in (1, 3)
    )
    assert len(many.records) > 2 * len(few.records) > 0


def test_clicks_and_weak_labels_count_for_less_only_beside_gold_labels(prepare):
    changes = {"clicks.weight": 0.25, "weak.weight": 0.5}
    beside = prepare(changes, labelled=LABELLED, weak=HELD_OUT, catalog=CATALOG, clicks=CLICKS)
    assert group(beside, "weakly labelled").weight == 0.25
    assert group(beside, "noisily labelled").weight == 0.5
    assert group(prepare(changes, catalog=CATALOG, clicks=CLICKS), "weakly labelled").weight == 1
    assert group(prepare(changes, weak=HELD_OUT), "noisily labelled").weight == 1


def test_clicks_that_calibrate_filters_are_not_trained_on(prepare, write):
    rows = (f"{p['brand']} item {n}\t{p['sku']}\n" for p in PRODUCTS[:100:10] for n in range(300))
    data = prepare(catalog=PRODUCTS, clicks=write("query\tsku\n" + "".join(rows)))
    held_out = {clicked.query for clicked in source(data, "clicks").held_out_clicks}
    examples = {record.text for record in group(data, "weakly labelled").records}
    assert 100 < len(held_out) < len(examples)
    assert held_out.isdisjoint(examples)


def test_a_retyped_copy_names_the_labelled_query_that_it_came_from(prepare):
    data = prepare(labelled=LABELLED, catalog=CATALOG)
    copies = group(data, "retyped")
    assert len(set(copies.parents)) > 20
    for copy, parent in zip(copies.records, copies.parents, strict=True):
        slots = [span.label for span in data.labelled.records[parent].spans]
        assert [span.label for span in copy.spans] == slots


def test_a_folds_lexicon_lacks_what_only_that_folds_seeds_gave(prepare):
    seeds = {"a": "colour", "b": "colour", "d": "item", "e": "item"}
    records = hucrf.read_labelled([{"tokens": [w], "tags": [f"B-{s}"]} for w, s in seeds.items()])
    assert folds_of(records, 2).tolist() == [1, 1, 0, 0]
    lists = [
        ["a", "b", "teal"],
        ["a", "b", "teal", "pink"],
        ["d", "e", "hat"],
        ["d", "e", "hat", "x"],
    ]
    grown = source(prepare({"lists.folds": 2}, labelled=records, lists=lists), strata.NAME)
    found = [
        [bool(diagnostics.hits(lexicon, Tokenizer(), [word])) for word in ("teal", "hat")]
        for lexicon in (grown.gazetteer, *grown.fold_gazetteers)
    ]
    assert found == [[True, True], [True, False], [False, True]]


def test_selection_keeps_a_source_only_if_it_lowers_the_held_out_loss(tmp_path, monkeypatch):
    class Validation:
        def __init__(self, *_):
            pass

        def losses(self, names):
            return np.full(50, 2.0) - 0.5 * ("good" in names) + 0.1 * ("bad" in names)

    monkeypatch.setattr(source_selection, "CrossValidation", Validation)
    inputs, config = set_up({"source_selection.folds": 3}, labelled=LABELLED)
    tried = [Source(name, clusters={"a": "0"}) for name in ("good", "idle", "bad")]
    data = TrainingSet(Tokenizer(), Group("labelled", inputs.labelled), tried)
    selection = Cache(tmp_path, {}).run(source_selection.stage(inputs, data, config))
    assert selection.dropped == ["idle", "bad"]


def test_raw_queries_of_another_domain_stay_out_of_the_index():
    flights = [f"flights to city {n} on day {n % 7}" for n in range(300)]
    for raw, kept in ((RAW, True), (flights, False)):
        inputs, config = set_up({"source_selection.folds": 3}, labelled=LABELLED, unlabelled=raw)
        trusted = source_selection.without_foreign_queries(inputs, Tokenizer(), config)
        assert bool(trusted.unlabelled) == kept


def test_clusters_and_a_small_catalog_raise_the_dropout(prepare):
    config = set_up()[1]
    clustered = prepare({"features.clusters": 4}, labelled=LABELLED, unlabelled=RAW)
    for data, rate in ((clustered, 0.4), (clustered.without(["unlabelled"]), 0.2)):
        model = encoding.encode(data, config)[0]
        assert supervised.with_cluster_dropout(config, model).dropout.feature == rate
    shop = prepare(catalog=PRODUCTS)
    for queries, rate in ((2500, 0.6), (len(BRANDS + TYPES), 0.2)):
        config = set_up({"generation.queries": queries})[1]
        assert supervised.adapted(config, shop).dropout.feature == rate


def test_a_round_that_harms_the_development_score_is_not_kept(tagger):
    def forget(stage):
        params = {name: -value for name, value in first.params.items()}
        params[TEMPERATURE] = first.params[TEMPERATURE]
        return rounds.Round(first.with_params(params), None, 0.0)

    first = tagger._model
    inputs, config = set_up(labelled=LABELLED, dev=HELD_OUT, unlabelled=RAW)
    raw = Source("unlabelled", texts=inputs.unlabelled)
    data = TrainingSet(first.tokenizer, Group("labelled", inputs.labelled), [raw])
    model, metrics = self_training.run(first, data, inputs, config, forget, Sharding())
    assert model is first
    assert [row["round"] for row in metrics] == [1]
    no_dev = dataclasses.replace(inputs, dev=[])
    assert self_training.run(first, data, no_dev, config, forget, Sharding())[0] is not first


def test_a_margin_and_self_training_each_raise_the_temperature(tagger):
    settings, model = set_up()[1].train, calibration.with_temperature(tagger._model, 1.0)
    plain = dataclasses.replace(settings, softmax_margin=0.0)
    cases = (plain, False), (settings, False), (settings, True)
    found = [calibration.with_usual_temperature(model, *case).temperature for case in cases]
    assert found == pytest.approx([1.0, 1.4, 2.8])


def test_calibration_raises_the_temperature_of_an_overconfident_model(tagger):
    overconfident = calibration.with_temperature(tagger._model, 0.25)
    records = hucrf.read_labelled(LABELLED)
    unlabelled = [hucrf.Record(record.text, []) for record in records]
    model, temperature = calibration.calibrate(overconfident, records * 2 + unlabelled)
    assert model.temperature == pytest.approx(temperature)
    assert temperature > 1
    assert calibration.calibrate(overconfident, records[:5]) == (overconfident, None)


def test_filters_learn_from_held_out_labels_which_field_to_distrust(tagger, prepare):
    gold = [
        hucrf.Record(record.text, [span for span in record.spans if span.label != "genre"])
        for record in itertools.chain(*map(hucrf.read_labelled, (LABELLED, HELD_OUT)))
    ]
    data = prepare(labelled=LABELLED, catalog=CATALOG)
    model, findings = filters.attach(tagger._model, data, *set_up(labelled=LABELLED, dev=gold))
    weights = model.filters.weights
    assert weights != probabilities.DEFAULT_WEIGHTS
    assert weights["field genre"] < 0 < weights["field director"]
    stored = json.loads(json.dumps(findings))["filters"]
    assert stored["basis"] == "held-out labels"
    assert stored["bins"][0].keys() == {"probability", "accuracy", "spans"}
