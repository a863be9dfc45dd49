"""Tables with no header, as people and spreadsheets save them. All files are made up."""

import pytest

import hucrf
from hucrf import InputError
from hucrf.data import lexicons, queries, synonyms

ABOVE = {
    "comments": ("# Exported by Ada, 2025\n# Source: shop\n", False),
    "delimiter": ("sep=,\n", False),
    "title": ("Shop words{mark}\n{mark}\n", True),
    "title and comment": ("# Draft\nShop words\n\n", True),
}
above = pytest.mark.parametrize(("top", "is_title"), ABOVE.values(), ids=ABOVE)


def entries(path):
    return [entry[:2] for entry in lexicons.read(path)]


@above
@pytest.mark.parametrize(("mark", "name"), [("\t", "a.tsv"), (",", "a.csv"), (",", "a.txt")])
def test_what_stands_above_a_lexicon_is_no_phrase(write, caplog, top, is_title, mark, name):
    rows = "teal,color\n#1 Mugs,brand\nnavy blue,color\n".replace(",", mark)
    found = entries(write(top.format(mark=mark) + rows, name))
    assert found == [("teal", "color"), ("#1 Mugs", "brand"), ("navy blue", "color")]
    assert ("'Shop words' is taken for a title" in caplog.text) == is_title == bool(caplog.text)


@above
def test_what_stands_above_dialogflow_entries_is_no_phrase(write, caplog, top, is_title):
    path = write(top.format(mark=",") + '"grey","grey","gray"\n"teal","teal"\n', "hue.csv")
    assert entries(path) == [("grey", "hue"), ("gray", "hue"), ("teal", "hue")]
    assert caplog.text.count("is taken for a title") == is_title


@above
def test_what_stands_above_synonyms_is_no_rule(write, caplog, top, is_title):
    path = write(top.format(mark="\t") + "gray\tgrey\npetrol\tteal\n")
    assert [a[:2] for a in synonyms.read_source(path)] == [("gray", "grey"), ("petrol", "teal")]
    assert caplog.text.count("is taken for a title") == is_title


@pytest.mark.parametrize(
    "phrases",
    [
        ["#1 Mugs", "teal"],
        ["Lee, Ang", "Wu, Ang", "Ray, Bo"],
        ["1,5 l", "2,5 l", "0,5 l"],
        ["teal", "red,white", "navy", "blue,white"],
    ],
)
def test_a_plain_list_keeps_every_line_whole(write, phrases):
    assert entries(write("\n".join(phrases), "a.txt")) == [(phrase, "a") for phrase in phrases]


def test_a_later_phrase_with_no_class_is_named(write):
    with pytest.raises(InputError, match=":2: 'navy' has no class"):
        entries(write("teal\tcolor\nnavy\nBrisk\tbrand\n"))


def test_classes_that_differ_in_case_get_a_warning(write, caplog):
    assert len(entries(write("teal\tcolor\nnavy\tColor\ngrey\tcolor\n"))) == 3
    assert "'color' differs only in case from 'Color'" in caplog.text


def test_comments_above_a_sheet_of_tokens(write):
    path = write("# Exported: 2025\nSentence #,Word,Tag\n1,teal,B-color\n1,mug,O\n2,rug,O\n")
    assert [record.text for record in hucrf.read_labelled(path)] == ["teal mug", "rug"]


def test_the_name_over_one_column_is_no_entry(write):
    assert entries(write("BRAND_NAME\nBrisk\n", "brands.csv")) == [("Brisk", "brands")]
    assert queries.read(write("term\nteal mug\n", "a.csv")) == ["teal mug"]
