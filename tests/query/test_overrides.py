import pickle
import random
import shutil

import pytest

import hucrf
from tests import untidy_shop
from tests.untidy_shop import BY_ID, PRODUCTS


@pytest.fixture
def ruled(searcher, write):
    return lambda text: searcher.with_overrides(write(text, "overrides.yaml"))


def ids(tagger, text):
    return [hit.id for hit in tagger.search([text], len(PRODUCTS))[0].hits]


def filters(tagger, text):
    return list(map(str, tagger.parse([text])[0].filters))


def having(**cells):
    return {p["sku"] for p in PRODUCTS if cells.items() <= p.items()}


def test_a_phrase_means_values_in_search_and_in_a_parse(ruled):
    tagger = ruled("- phrase: [azure, Sky Coloured]\n  means: {Colour: blue}")
    for text in ("azure laptop", "laptop SKY-coloured"):
        assert set(ids(tagger, text)) == having(colour="Blue")
        assert "colour is Blue" in filters(tagger, text)
    assert set(ids(tagger, "laptop not azure")) == having(category="Laptops") - having(
        colour="Blue"
    )
    assert "colour is Black or Blue" in filters(tagger, "black or azure laptop")
    assert ids(tagger, "azure cardigan") == []


def test_a_phrase_means_a_range(ruled):
    tagger = ruled("- {phrase: budget, means: {price: {lt: 25}}}")
    cheap = {key for key in having(category="Sleeves") if BY_ID[key]["price"] < 25}
    assert set(ids(tagger, "budget sleeve")) == cheap
    assert tagger.to_sql(tagger.parse(["budget"])[0])["parameters"] == [25]


@pytest.mark.parametrize("phrase", ["quillon silver", "under 500", "not black", "cheapest"])
def test_plain_text_has_no_condition(searcher, ruled, phrase):
    before, after = (
        t.parse([phrase])[0] for t in (searcher, ruled(f"- {{phrase: {phrase}, plain_text: yes}}"))
    )
    assert before.filters or before.sort
    assert (after.keywords, after.filters, after.boosts, after.sort) == (phrase, [], [], None)


def test_a_word_is_never_corrected(searcher, ruled):
    tagger = ruled("- {phrase: [quilon, cardigen], correct: false}")
    for text in ("quilon", "cardigen"):
        assert ids(searcher, text)
        assert (ids(tagger, text), tagger.parse([text])[0].keywords) == ([], text)


def test_a_rule_fits_a_misspelled_phrase_unless_another_fits_it_as_typed(ruled):
    rule = "- {phrase: quillon, exclude: {colour: Black}}\n"
    assert not set(ids(ruled(rule), "quilon laptop")) & having(colour="Black")
    assert set(ids(ruled(rule + "- {phrase: quilon, plain_text: true}"), "quilon laptop")) & having(
        colour="Black"
    )


def test_ignored_words_change_nothing(searcher, ruled):
    tagger = ruled("- {phrase: gift, ignore: true}\n- {phrase: slim sleeve, ignore: [slim]}")
    assert ids(tagger, "gift quillon laptop") == ids(searcher, "quillon laptop")
    assert ids(tagger, "slim sleeve") == ids(searcher, "sleeve")
    assert ids(tagger, "S042 gift")[0] == "S042"
    (parsed,) = tagger.parse(["gift under $20"])
    assert [parsed.text[f.start : f.end] for f in parsed.filters] == ["under $20"]


def test_synonyms_widen_or_replace(ruled):
    both = ruled("- {phrase: cardigan, synonyms: [card reader]}")
    assert set(ids(both, "cardigan")) == having(category="Cardigans") | having(category="Readers")
    assert (both.parse(["cardigan"])[0].keywords, filters(both, "cardigan")) == (
        "cardigan card reader",
        [],
    )
    only = ruled("- {phrase: cardigan, synonyms: reader, ignore: true}")
    assert set(ids(only, "cardigan")) == having(category="Readers")
    assert only.parse(["cardigan"])[0].keywords == "reader"


@pytest.mark.parametrize("seed", range(5))
def test_pins_boosts_and_burials_order_the_same_products(searcher, ruled, seed):
    rng = random.Random(seed)
    pins, boosts, buried, gone = (rng.sample(sorted(BY_ID), size) for size in (3, 12, 30, 30))
    tagger = ruled(
        f"- {{query: laptop, pin: {pins}, boost: {boosts}, bury: {buried}, exclude: {gone}}}"
    )
    before, after = ids(searcher, "laptop"), ids(tagger, "laptop")
    first = [key for key in pins if key not in gone]
    rest = [key for key in before if key not in gone + pins]
    first += [key for key in boosts if key in rest and key not in buried]
    last = {key for key in rest if key in buried}
    assert after[: len(first)] == first
    assert set(after[len(after) - len(last) :]) == last
    assert set(after) == {*first, *rest}
    assert ids(tagger, "quillon laptop") == ids(searcher, "quillon laptop")


def test_the_customers_own_demands_come_before_a_pin(searcher, ruled):
    tagger = ruled("- {phrase: sleeve, pin: S000}")
    assert ids(tagger, "padded sleeve")[0] == "S000"
    for text in ("sleeve under $30", "cheapest sleeve", "ondaro not sleeve"):
        assert ids(tagger, text) == ids(searcher, text)


def test_a_filter_and_an_exclusion_reach_an_index_of_ones_own(ruled):
    tagger = ruled("- {phrase: sleeve, filter: {brand: Lumora, price: {gt: 40}}, exclude: [S143]}")
    wanted = {k for k in having(brand="Lumora", category="Sleeves") if BY_ID[k]["price"] > 40}
    assert set(ids(tagger, "sleeve")) == wanted - {"S143"} != wanted
    assert filters(tagger, "sleeve")[-3:] == ["brand is Lumora", "price > 40", "sku is not S143"]
    assert '("sku" IN (?)) IS NOT TRUE' in tagger.to_sql(tagger.parse(["sleeve"])[0])["where"]


def test_the_longer_phrase_is_read(ruled):
    tagger = ruled(
        "- {phrase: navy, means: {colour: Blue}}\n- {phrase: old navy, plain_text: true}"
    )
    assert (filters(tagger, "navy"), filters(tagger, "old navy")) == (["colour is Blue"], [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("- phrase: a\n  mean: {brand: Halden}", ":2: unknown key 'mean'; did you mean means"),
        ("- phrase: a\n  means: {color: Blue}", ":2: there is no field 'color'"),
        ("- phrase: a\n  means: {brand: {lt: 1}}", ":2: the field brand takes values"),
        ("- phrase: a\n  means:\n    price: {below: 1}", ":3: a range has gt"),
        ("- phrase: a\n  means: Blue", ":2: means takes fields"),
        ("- phrase: a\n  pin: [S001\n- phrase: b", ":3: not valid YAML"),
        ("- phrase: a\n  ignore: true\n\n- phrase: \x01", ":4: not valid YAML"),
        ("\nphrase: a\nignore: true", ":2: each entry starts with a dash"),
        ("- phrase: a\n- ignore: true", ":1: this rule does nothing"),
        ("- phrase: a\n  pin: S001\n  phrase: b", ":3: 'phrase' is given twice"),
        ("- phrase: navy, azure\n  ignore: true", ":1: put a list in brackets"),
        ("- {phrase: a, plain_text: on}\n- {phrase: A, plain_text: on}", ":2: line 1 already"),
        ("- {phrase: a, correct: never}", ":1: correct takes true or false"),
        pytest.param("\n" * 100_001, ": over the limit", id="long"),
    ],
)
def test_a_fault_is_named_with_its_line(ruled, text, cause):
    with pytest.raises(hucrf.InputError, match=f"overrides.yaml{cause}"):
        ruled(text)


def test_a_file_as_windows_saves_it(ruled):
    text = "# Ours\r\n- phrase: 007\r\n  means: {colour: Blue}\r\n"
    assert filters(ruled(text.encode("utf-16")), "007") == ["colour is Blue"]


def test_a_value_that_the_catalog_has_lost_gets_a_warning(ruled, caplog):
    tagger = ruled("- phrase: warm\n  means: {category: [Cardigans, Coolers]}\n  pin: S142")
    assert not caplog.messages
    kept = [p for p in PRODUCTS if p["category"] != "Coolers" and p["sku"] != "S142"]
    assert filters(tagger.with_catalog(kept), "warm") == ["category is Cardigans"]
    assert "overrides.yaml:2: the catalog has no category 'Coolers'" in caplog.text
    assert "overrides.yaml:3: the catalog has no product 'S142'" in caplog.text


def test_overrides_stay_with_the_model_and_no_edit_is_lost(run, ruled, untidy, tmp_path):
    folder = shutil.copytree(untidy / "run", tmp_path / "run")
    edited = "- {query: ours, pin: S003}\n"
    (folder / "overrides.yaml").write_text(edited)
    catalog = untidy_shop.write(tmp_path / "new.csv", PRODUCTS[1:])
    for flags in (
        ("--catalog", catalog),
        ("--undo",),
        ("--catalog", catalog, "--workdir", tmp_path / "other"),
    ):
        assert run("refresh", "--model", folder, *flags).status == 0
    loaded = [hucrf.Tagger.load(path) for path in (folder, tmp_path / "other")]
    for tagger in (*loaded, pickle.loads(pickle.dumps(loaded[0]))):
        assert ids(tagger, "ours") == ["S003"]
    assert ids(loaded[0].with_overrides(None), "ours") == []
    for key in ("S004", "S005"):
        ruled(f"- {{query: ours, pin: {key}}}").save(folder)
    assert ids(hucrf.Tagger.load(folder), "ours") == ["S005"]
    assert (folder / "overrides.1.yaml").read_text() == edited


def test_train_takes_new_overrides_without_training_again(run, untidy, tmp_path, write):
    folder = shutil.copytree(untidy / "run", tmp_path / "run")
    flags = "--catalog", untidy / "catalog.csv", "--config.generation.queries=1000"
    flags += "--workdir", folder, "--overrides"
    assert ":1: this rule does nothing" in run("train", *flags, write("- query: a")).err
    assert (
        "already holds this run's model"
        in run("train", *flags, write("- {query: a, pin: S003}")).err
    )
    assert ids(hucrf.Tagger.load(folder), "a")[0] == "S003"


def test_a_repeated_word_gives_its_filter_once(searcher):
    assert filters(searcher, "blue blue laptop") == filters(searcher, "blue laptop") != []
