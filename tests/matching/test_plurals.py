import pytest

from hucrf.matching.kinds import Kind
from tests.shops import index_of


def aliases(index, text):
    return {found.value for found in index.look_up(text) if found.kind == Kind.ALIAS}


def shop(titles_by_category):
    return index_of(
        [
            {"name": f"Acme {title} number {n}", "category": category}
            for category, title in titles_by_category.items()
            for n in range(6)
        ],
        map={"category": "category"},
    )


@pytest.mark.parametrize(
    ("plural", "singular"),
    [("Beds", "bed"), ("Boxes", "box"), ("Batteries", "battery"), ("Knives", "knife")],
)
def test_a_singular_that_the_titles_prefer_names_the_plural_value(plural, singular):
    assert aliases(shop({plural: singular, "Paint": "paint"}), singular) == {plural}


def test_a_plural_that_the_titles_keep_has_no_singular():
    index = shop({"Shorts": "cargo shorts", "Beds": "bed"})
    assert (aliases(index, "short"), aliases(index, "bed")) == (set(), {"Beds"})


def test_both_forms_in_one_column_name_each_other():
    index = shop({"Lamp": "light", "Lamps": "light"})
    for text in ("lamp", "lamps"):
        assert {"Lamp", "Lamps"} <= {c.value for c in index.look_up(text) if c.kind <= Kind.ALIAS}


def test_names_that_do_not_repeat_stay_apart():
    films = index_of([{"film": name} for name in ("Alien", "Aliens", "Jaws")])
    assert [c.value for c in films.look_up("alien") if c.kind <= Kind.ALIAS] == ["Alien"]
