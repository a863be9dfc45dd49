import pytest

from hucrf.data.pages import Page
from hucrf.extraction import induction, rules
from tests.extraction import films


def page(source):
    return Page("page", "page", source)


def learn(examples, **options):
    pairs = [(page(source), {"x": values}) for source, values in examples]
    return induction.learn(pairs, **options)


@pytest.mark.parametrize("number", [3, 4])
def test_learns_single_repeated_joined_and_absent_fields(number):
    wrapper = induction.learn([(films.page(n), films.fields(n)) for n in range(3)])
    assert rules.apply(wrapper, films.page(number)) == films.present(number)


def test_lr_suffices_when_delimiters_are_unique():
    examples = [(f"<i>{n}</i><b>v{n}</b><b>w{n}</b>", [f"v{n}", f"w{n}"]) for n in range(2)]
    (rule,) = learn(examples, kinds=[rules.Delimiters])["x"]
    assert rule == rules.Delimiters("<b>", "<")


def test_hlrt_fences_off_false_matches():
    def listing(*names):
        inside = "".join(f"<b>{name}</b>" for name in names)
        return f"<b>Top</b><b>Menu</b><hr>{inside}<br><b>End</b><b>Legal</b>", list(names)

    wrapper = learn([listing("a", "c", "d"), listing("e")], kinds=[rules.Delimiters])
    assert [(rule.head, rule.tail) for rule in wrapper["x"]] == [("<hr>", "<br>")]
    assert rules.apply(wrapper, page(listing("f", "g")[0])) == {"x": ["f", "g"]}


@pytest.mark.parametrize(
    ("template", "kind"),
    [
        ('<script>show({{"maker": "{} {}", "shop": "A"}})</script>', rules.Delimiters),
        ("<h1>{} <span>{}</span></h1><h2>More</h2>", rules.Selector),
        ('<meta name="a" content="b"><meta name="maker" content="{} {}">', rules.Selector),
        ('<o:p class="it\'s">Made by {} {} (new)</o:p>', rules.Selector),
    ],
)
def test_the_kind_of_rule_follows_the_page(template, kind):
    names = [("Acme", "Ltd"), ("Bolt", "Inc"), ("Core", "AB")]
    wrapper = learn([(template.format(*name), [" ".join(name)]) for name in names])
    assert [type(rule) for rule in wrapper["x"]] == [kind]
    assert rules.apply(wrapper, page(template.format("Dyn", "Co"))) == {"x": ["Dyn Co"]}


def test_other_pages_expose_a_rule_that_fits_by_accident():
    def item(name, style):
        return f'<div id="m"><i>Name</i><h2 id="{style}">{name}</h2></div><h2>Ads</h2>'

    examples = [(item(name, "sale"), [name]) for name in ("Axe", "Bow")]
    others = [page(item(name, "full")) for name in ("Cup", "Dye")]
    assert rules.apply(learn(examples, others=others), others[0]) == {"x": ["Cup"]}


def test_a_value_that_is_not_on_the_page_gives_no_rule():
    assert learn([("<p>Sandy</p>", ["and"])]) == {}
