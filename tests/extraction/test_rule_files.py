import pytest

from hucrf.errors import InputError
from hucrf.extraction import rule_files, rules
from tests.extraction import films

RULE = 'format = 1\n\n[[rule]]\nfield = "x"\n'


def test_round_trip(tmp_path):
    odd = rules.Delimiters('<a b="', "'\"\\\x7f", "é😀", "\t", rules.Cut("a", "b", (",", " and ")))
    wrappers = {
        "a.test": {"x y": [odd, rules.Selector("//b")]},
        "": {"z": [rules.Selector(css="b")]},
    }
    rule_files.write(tmp_path / "rules.toml", wrappers)
    assert rule_files.read(tmp_path / "rules.toml") == wrappers


@pytest.mark.parametrize(
    ("settings", "values"),
    [
        ('css = "h1"', ["Red Dust"]),
        ('css = "base"\nattribute = "href"', ["http://films.test/0"]),
        ("xpath = \"//th[.='Directors']/../td/a\"", ["Ann Lee"]),
        ('xpath = "count(//p)"', ["2"]),
        ('css = "p"\nafter = "Genres:"\nbefore = "."\nsplit = ","', ["Drama", "War"]),
        ('left = "<a>"\nright = "<"\nhead = "<table>"\ntail = "Writers"', ["Ann Lee"]),
    ],
)
def test_written_rules(write, settings, values):
    wrappers = rule_files.read(write(f'{RULE}site = "www.Films.test"\n{settings}'))
    assert rules.apply(wrappers["films.test"], films.page(0)) == {"x": values}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", ":1: no format version"),
        ("format = 2", "upgrade"),
        ("format = 1", "holds no rule"),
        (RULE + "css = h1", "line 5"),
        (RULE, ":3: .*css, or xpath"),
        (RULE + 'css = "h1["', ":3: cannot use"),
        (RULE + 'xpath = "//h1["', ":3: cannot use"),
        (RULE + 'left = "<b>"', ":3: left has no right"),
        (RULE + 'left = ""\nright = ""', ":3: left is ''"),
        (RULE + 'css = "b"\nsplit = [1]', ":3: split is"),
        (RULE + 'css = "b"\nafer = "a"', ":3: unknown key 'afer'"),
        (RULE + 'css = "b"\n[[rule]]\ncss = "i"', ":6: the rule needs a field"),
    ],
)
def test_refuses(write, content, message):
    with pytest.raises(InputError, match=message):
        rule_files.read(write(content))
