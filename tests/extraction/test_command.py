import json
import subprocess
import sys

import pytest

from hucrf import extraction
from tests.extraction import films

BOOK = '<script type="application/ld+json">{"@type": "Book", "name": "Up"}</script>'


@pytest.fixture
def site(write, tmp_path):
    for number in range(len(films.FILMS)):
        write(films.page(number).html, f"pages/films/{number}.html")
    return tmp_path / "pages"


def lines(*items):
    return "".join(json.dumps(item) + "\n" for item in items)


def test_learns_saves_and_applies_rules_for_each_site(run, write, site, tmp_path):
    write('<base href="http://shop.test/1"><b>Axe</b>', "pages/shop/1.html")
    write('<base href="http://www.shop.test/2"><b>Bow</b>', "pages/shop/2.html")
    book = write(BOOK, "pages/with_markup.html")
    write(films.page(0, "other.test").html, "pages/without_rules.html")
    given = [{"page": f"films/{n}.html", **films.fields(n)} for n in range(3)]
    examples = write(lines(*given, {"url": "http://shop.test/1", "product": "Axe"}))
    saved = tmp_path / "rules.toml"
    status, out, err = run("extract", site, "--examples", examples, "--save-rules", saved)
    expected = [{"url": films.page(n).url, **films.present(n)} for n in range(5)] + [
        {"url": "http://shop.test/1", "product": ["Axe"]},
        {"url": "http://www.shop.test/2", "product": ["Bow"]},
        {"url": str(book), "name": ["Up"]},
    ]
    assert (status, list(map(json.loads, out.splitlines()))) == (0, expected)
    assert "1 of 9 pages gave no record" in err
    assert run("extract", site, "--rules", saved).out == out
    assert list(extraction.extract([site], saved)) == expected


def test_written_rules_override_learned_ones(run, write, site):
    rules = write('format = 1\n[[rule]]\nsite = "films.test"\nfield = "year"\ncss = "h1"', "rules")
    examples = write(lines({"page": "0.html", "title": "Red Dust", "year": 1999}))
    out = run("extract", site, "--examples", examples, "--rules", rules).out
    first = json.loads(out.splitlines()[0])
    assert first["title"] == first["year"] == ["Red Dust"]


def test_warns_of_a_misspelled_example(run, write, site):
    examples = write(lines({"page": "0.html", "title": "Red Dust", "director": "Anne Lee"}))
    status, _, err = run("extract", site, "--examples", examples)
    assert status == 0
    assert "data.txt:1: for director" in err


@pytest.mark.parametrize(
    ("example", "message"),
    [
        ({"title": "Up"}, ":1: names no page"),
        ({"page": "9.html", "title": "Up"}, ":1: '9.html' is not among the pages"),
        ({"page": "1.html", "title": "Up"}, ":1: '1.html' could be"),
        ({"page": "0.html", "title": {}}, ":1: 'title' is not text"),
        ({"page": "0.html", "title": "Up"}, "no rule finds"),
        ({"page": "0.html"}, "holds no value"),
    ],
)
def test_refuses_bad_examples(run, write, site, example, message):
    write(BOOK, "pages/books/1.html")
    status, out, err = run("extract", site, "--examples", write(lines(example)))
    assert (status, out) == (1, "")
    assert message in err


def test_no_record_is_an_error_and_leaves_no_file(run, site, tmp_path):
    status, _, err = run("extract", site, "--output", tmp_path / "out")
    assert status == 1
    assert "no page gives a record" in err
    assert not (tmp_path / "out").exists()


def test_saving_needs_examples(run, site, tmp_path):
    assert run("extract", site, "--save-rules", tmp_path / "rules").status == 2


def test_help_is_light():
    code = (
        "import sys; from hucrf.cli.main import main; main(['extract', '--help']);"
        "sys.exit(bool({'jax', 'lxml'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0
