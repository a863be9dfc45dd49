import json

import pytest

from hucrf.data.pages import Page
from hucrf.extraction import markup


def record(source):
    return markup.record(Page("page", "page", source))


def script(content):
    content = content if isinstance(content, str) else json.dumps(content)
    return f'<script type="application/ld+json">{content}</script>'


def test_flattens_the_subject_of_a_graph():
    graph = [
        {"@type": "WebSite", "name": "Films", "inLanguage": "en"},
        {"@type": "BreadcrumbList", "name": "Trail"},
        {"@type": "Person", "@id": "#ann", "name": "Ann Lee", "jobTitle": "Director"},
        {
            "@type": "Movie",
            "name": "Tom &amp; Tia",
            "url": "http://a.test/1",
            "description": "Long prose.",
            "director": {"@id": "#ann"},
            "actor": [{"@type": "Person", "name": "Bo"}, "Cy"],
            "offers": {"name": "Rent", "price": 3, "availability": "https://schema.org/InStock"},
        },
    ]
    assert record(script({"@graph": graph})) == {
        "name": ["Tom & Tia"],
        "director": ["Ann Lee"],
        "actor": ["Bo", "Cy"],
        "price": ["3"],
        "availability": ["InStock"],
    }


@pytest.mark.parametrize(
    "content",
    [
        '{"@type": "Book", "name": "It\'s // here",}',
        '//<![CDATA[\n{"@type": "Book", /* why */ "name": "It\'s // here"}\n//]]>',
        '<!-- {"@type": "Book", "name": "It\'s // here"} -->',
        '<!-- it\'s a note -->{"@type": "Book", "name": "It\\\'s //\nhere"};',
        '{"@type": "WebSite"}{"@type": "Book", "name": "It\'s // here"}',
        "{'@type': 'Book', 'name': 'It\\'s // here'}",
        "{&quot;@type&quot;: &quot;Book&quot;, &quot;name&quot;: &quot;It's // here&quot;}",
    ],
)
def test_mends_json(content):
    assert record(script(content)) == {"name": ["It's // here"]}


@pytest.mark.parametrize(
    "content",
    ['{"@type": "Book", "name": ', "[" * 5000, "null", {"@type": "Organization", "name": "Shop"}],
    ids=["cut", "deep", "null", "site"],
)
def test_gives_nothing(content):
    assert record(script(content)) == {}


def test_reads_microdata_and_joins_it_to_json_ld():
    source = """<body itemscope itemtype="http://schema.org/ItemPage">
        <div itemprop="mainEntity" itemscope itemtype="http://schema.org/Product" itemref="code">
        <h1 itemprop="name">Anvil</h1><a itemprop="brand" href="/acme">Acme</a>
        <p itemprop="offers" itemscope><meta itemprop="price" content="9.90"></p></div>
        <b id="code" itemprop="sku">A1</b>"""
    source += script({"@type": "Product", "name": "Anvil", "color": "black"})
    source += script({"@type": "Product", "name": "Hammer", "mpn": "H"})
    assert record(source) == {
        "name": ["Anvil"],
        "brand": ["Acme"],
        "sku": ["A1"],
        "price": ["9.90"],
        "color": ["black"],
    }


def test_circular_references_end():
    source = """<p itemscope itemtype="Book" itemref="a"><b itemprop="name">Up</b></p>
        <p id="a" itemprop="x" itemscope itemref="b"></p>
        <p id="b" itemprop="x" itemscope itemref="a"></p>"""
    source += script({"@id": "c", "@type": "WebPage", "mainEntity": {"@id": "c"}})
    assert record(source) == {"name": ["Up"]}


def test_type_may_lack_its_at_sign_and_actors_may_play_roles():
    role = {"type": "PerformanceRole", "characterName": "Ida", "actor": {"name": "Bo Ek"}}
    film = {"type": "Movie", "name": "Red Dust", "actor": [role, {"type": "Person", "name": "Cy"}]}
    assert record(script(film)) == {"name": ["Red Dust"], "actor": ["Bo Ek", "Cy"]}


def test_a_product_group_has_the_values_of_its_variants():
    variants = [
        {
            "@type": "Product",
            "name": f"Mug, {color}",
            "sku": color[0],
            "color": color,
            "offers": {"price": 9},
        }
        for color in ("teal", "grey")
    ]
    group = {"@type": "ProductGroup", "name": "Mug", "sku": "m", "variesBy": "color"}
    assert record(script(group | {"hasVariant": variants})) == {
        "name": ["Mug"],
        "sku": ["m", "t", "g"],
        "color": ["teal", "grey"],
        "price": ["9"],
    }
