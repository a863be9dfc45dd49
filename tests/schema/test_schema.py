import pytest
import yaml

import hucrf
from hucrf.data import catalogs, tables
from hucrf.schema import guessing
from hucrf.text import cues
from tests import untidy_shop

MAKERS, KINDS = ["Norvalt", "Quillon", "Halden"], ["Jacke", "Hose", "Zelt", "Mütze"]
ROWS = [
    [
        f"A-{1000 + n}",
        f"Modell{n} {KINDS[n % 4]}",
        MAKERS[n % 3],
        KINDS[n % 4],
        f"{10 + n},99",
        str(3 * n % 50),
        f"Warme {KINDS[n % 4]} mit Futter und Kapuze für den Winter aus Wolle",
    ]
    for n in range(60)
]


def schema_of(source, **options):
    with tables.connect() as database:
        options = hucrf.ReadOptions(**options)
        catalog = catalogs.read(database, [source], options)
        return guessing.guess(catalog, cues.of_language(), (), options)


@pytest.mark.parametrize(
    "header",
    [
        "sku title maker type price reviews description",
        "Artikelnummer Bezeichnung Hersteller Warengruppe Preis Bewertungen Beschreibung",
        "Référence Nom Marque Catégorie Prix Ventes Description",
    ],
)
def test_headers_in_any_language(header):
    schema = schema_of([dict(zip(header.split(), row, strict=True)) for row in ROWS])
    assert [c.role for c in schema.columns] == [
        "id",
        "title",
        "slot",
        "slot",
        "amount",
        "popularity",
        "text",
    ]
    assert (schema.product_titles, schema.columns[4].kind) == (schema.columns[1], "price")
    assert schema.language == "german"


def test_the_cells_decide_where_the_header_says_nothing():
    rows = [
        {"a": row[0], "b": f"{row[2]} {row[1]}", "c": row[2], "d": f"{row[4]} €", "e": 1990 + n % 9}
        | {"f": f"https://shop.test/{n}", "g": "No price" if n % 2 else f"{n} kg", "h": n % 2}
        for n, row in enumerate(ROWS)
    ]
    found = [(c.role, c.kind, c.unit) for c in schema_of(rows).columns]
    assert [role for role, *_ in found] == [
        "id",
        "title",
        "slot",
        "amount",
        "amount",
        "ignored",
        "amount",
        "ignored",
    ]
    assert found[3:5] + found[6:7] == [
        ("amount", "price", "EUR"),
        ("amount", "year", None),
        ("amount", "other", "kilogram"),
    ]


def test_votes_and_budgets_of_real_films_are_no_slots(data):
    schema = schema_of(data / "shop_benchmark/films/catalog.csv")
    assert list(schema.slots) == [
        "title",
        "genres",
        "director",
        "actors",
        "characters",
        "tags",
        "year",
    ]
    assert [c.name for c in schema.having("popularity")] == ["votes", "popularity"]


def test_the_file_is_plain_yaml_and_reads_back_the_same(run, write):
    catalog = write(
        'id,no,"a: b",tags,weight\n' + "".join(f"{n},x,y z,a|b,{n}.5 kg\n" for n in range(9))
    )
    flags = "schema", "--catalog", catalog
    text = run(*flags, "--map", "no=yes", "--separator", "tags=").out
    assert yaml.safe_load(text)["columns"] == {
        "id": "id",
        "no": {"role": "slot", "slot": "yes"},
        "a: b": "text",
        "tags": {"role": "text", "separator": ""},
        "weight": {"role": "amount", "unit": "kilogram"},
    }
    saved = write("\ufeff" + text.replace("\n", "\r\n"), "schema.yaml")
    assert run(*flags, "--schema", saved).out == text
    edited = yaml.safe_load(run(*flags, "--schema", saved, "--map", "tags=tag").out)["columns"]
    assert (edited["tags"]["slot"], edited["no"]["slot"]) == ("tag", "yes")


def test_training_prints_and_saves_the_schema_that_it_was_given(run, write, tmp_path):
    catalog = untidy_shop.write(tmp_path / "catalog.csv")
    schema = write("columns:\n  Brand: {role: slot, slot: maker}\n  tags: ignored\n", "s.yaml")
    flags = "--catalog", catalog, "--schema", schema, "--config.generation.queries=300"
    assert (
        "brand: {role: slot, slot: maker}"
        in run("train", *flags, "--workdir", tmp_path / "run").err
    )
    assert (tmp_path / "run/schema.yaml").read_text() == run("schema", *flags).out
    tagger = hucrf.Tagger.load(tmp_path / "run")
    for each in (tagger, tagger.with_catalog(catalog)):
        assert {"maker", "tags", "brand"} & set(each.labels) == {"maker"}
        assert each.search(["travel"])[0].total == 0


def test_an_edited_schema_is_not_overwritten(searcher, tmp_path):
    path, other = tmp_path / "schema.yaml", [p | {"notes": "new"} for p in untidy_shop.PRODUCTS]
    searcher.save(tmp_path)
    searcher.with_catalog(other).save(tmp_path)
    assert "notes: text" in path.read_text()
    path.write_text(edited := path.read_text().replace("notes: text", "notes: ignored"))
    searcher.save(tmp_path)
    assert path.read_text() == edited


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("columns:\n  brand: slott", 2, "did you mean slot"),
        ("columns:\n  sku: id\n  brnd: slot", 3, "did you mean 'brand'"),
        ("columns:\n  sku: id\n  brand: id", 3, "is the id already"),
        ("columns:\n  brand: slot\n  brand: text", 3, "given twice"),
        ("columns:\n  brand: slot\n  BRAND: text", 3, "listed twice"),
        ("columns:\n  price:\n    role: amount\n    unit: furlong", 4, "unknown unit"),
        ("columns:\n  brand: {role: slot, unit: inch}", 2, "only for the role amount"),
        ("columns:\n  brand: {slot: maker}", 2, "needs a role"),
        ("columns:\n  brand: [slot]", 2, "takes one word"),
        ("columns:\n  brand:", 2, "needs a role"),
        ("columns:\n  - brand", 1, "a line of its own"),
        ("columns:\n  brand: slot\n price: amount", 3, "not valid YAML"),
        ("\nlanguage: englsh", 2, "did you mean english"),
        ("colums: {}", 1, "did you mean columns"),
        ("sku,brand\n1,a", 1, "not a schema"),
    ],
)
def test_a_mistake_is_named_with_its_line(run, write, text, line, cause):
    catalog, schema = write("sku,brand,price\n1,a,2\n"), write(text + "\n", "schema.yaml")
    message = run("schema", "--catalog", catalog, "--schema", schema).err.splitlines()[-1]
    assert f"schema.yaml:{line}: " in message
    assert cause in message
