import json

import hypothesis
import pytest
from hypothesis import strategies as st

from hucrf.analysis import search_steps, search_text
from tests.untidy_shop import BY_ID

WORDS = "quilon silver laptop not or between under 500 and for sleeve gift paddedsleeve cheapest 👍"
OVERRIDES = "- {phrase: gift, ignore: true}\n- {phrase: sleeve, pin: S001, bury: {brand: Lumora}}"


@pytest.fixture(scope="module")
def ruled(searcher, tmp_path_factory):
    path = tmp_path_factory.mktemp("ruled") / "overrides.yaml"
    path.write_text(OVERRIDES)
    return searcher.with_overrides(path)


@hypothesis.settings(max_examples=100)
@hypothesis.given(st.lists(st.sampled_from(WORDS.split()), max_size=6), st.sampled_from([*BY_ID]))
def test_the_explanation_agrees_with_the_search(ruled, words, product):
    text = " ".join(words)
    found, (results,) = search_steps.follow(ruled, text, product), ruled.search([text], len(BY_ID))
    assert found["steps"][-1]["products"] == results.total
    ranks, own = {hit.id: rank for rank, hit in enumerate(results.hits, 1)}, found["product"]
    assert (own["rank"], bool(own["removed_by"])) == (ranks.get(product), product not in ranks)
    if own["rank"]:
        score = sum(part["score"] for part in own["parts"])
        assert score == pytest.approx(results.hits[own["rank"] - 1].score, abs=0.1)
    slots = [text[mark["start"] : mark["end"]] for mark in found["marks"] if mark["kind"] == "slot"]
    assert not {"not", "or", "between", "for"} & set(" ".join(slots).split())
    assert product in search_text.as_text(json.loads(json.dumps(found)))


def test_the_command_follows_a_query_to_a_product(run, untidy):
    flags = "explain", "--model", untidy / "run", "quilon laptop between 700 and 800", "--product"
    shown = run(*flags, "S000").out
    assert "`quilon` is read as `quillon`" in shown
    assert "brand is Quillon, from `quilon`" in shown
    assert "removed, since it fails the step: price >= 700 and <= 800" in shown
    found = json.loads(run(*flags, "S041", "--json").out)
    assert found["steps"][-1]["products"] == 6
    assert {"start": 14, "end": 33, "label": "price", "kind": "range"} in found["marks"]
    assert "no product 'S999'" in run(*flags, "S999").err


@pytest.mark.parametrize(
    "text",
    [
        "quillon: yes",
        "blue 'moon' #1",
        "under 500",
        "< 500",
        "blue, black laptop",
        "laptop not blue",
        "cardigen",
    ],
)
def test_a_suggested_override_undoes_what_it_is_for(searcher, write, text):
    found = search_steps.follow(searcher, text)
    kind, key = ("corrections", "typed") if found["corrections"] else ("conditions", "condition")
    wrong = found[kind][0]
    mended = search_steps.follow(searcher.with_overrides(write(wrong["override"])), text)
    assert wrong[key] not in [own[key] for own in mended[kind]]
