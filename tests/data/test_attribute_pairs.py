"""Catalogs whose attributes come as names and values, or wrapped. All rows are made up."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hucrf import InputError
from hucrf.data.tables import pairs
from tests.data.test_table_exports import load
from tests.data.test_tool_layouts import lines

RECORDS = [{"Color": "teal", "Fit": "slim"}, {"Color": "navy", "Fit": "loose"}]
ITEMS = [{"sku": sku, **record} for sku, record in zip("AB", RECORDS, strict=True)]


def each(template):
    return "".join(template.format(**item) for item in ITEMS)


def typed(item):
    return {key: {"S": value} for key, value in item.items()}


def of_akeneo(record):
    return {k: [{"locale": None, "scope": None, "data": v}] for k, v in record.items()}


LAYOUTS = {
    "numbered columns": "sku,Option Name 1,Option Value 1,Option Name 2,Option Value 2\n"
    "A,Color,teal,Fit,slim\nB,Fit,loose,Color,navy\n",
    "French": "sku,Nom de l’attribut 1,Valeur(s) de l’attribut 1,Nom de l’attribut 2,"
    "Valeur(s) de l’attribut 2\nA,Color,teal,Fit,slim\nB,Fit,loose,Color,navy\n",
    "capitals": "SKU,OPTIONNAME1,OPTIONVALUE1,OPTIONNAME2,OPTIONVALUE2\n"
    "A,Color,teal,Fit,slim\nB,Fit,loose,Color,navy\n",
    "Odoo": "Attributes/Attribute,Attributes/Values,sku,Name\n"
    + each("Color,{Color},{sku},{Color} mug for {Fit} hands\nFit,{Fit},,\n"),
    "one cell": "sku,specs\n" + each("{sku},Color: {Color}; Fit: {Fit}\n"),
    "PrestaShop": "sku;Feature(Name:Value:Position)\n"
    + each("{sku};Color:{Color}:1,Fit:{Fit}:2\n"),
    "hstore": "sku\tspecs\n" + each('{sku}\t"""Color""=>""{Color}"", ""Fit""=>""{Fit}"""\n'),
    "rows with a locale": "sku,locale,attribute,value,\n"
    + each("{sku},en,Color,{Color},\n{sku},en,Fit,{Fit},\n"),
    "WordPress": "meta_id,post_id,meta_key,meta_value\n"
    + each("1,{sku},Color,{Color}\n2,{sku},Fit,{Fit}\n3,{sku},_tax_status,none\n"),
    "Salesforce": "<catalog>"
    + each(
        '<product product-id="{sku}"><custom-attributes><custom-attribute attribute-id="Color">'
        '{Color}</custom-attribute><custom-attribute attribute-id="Fit"><value>{Fit}</value>'
        "</custom-attribute></custom-attributes></product>"
    )
    + "</catalog>",
    "Heureka": "<SHOP>\n"
    + each(
        "<SHOPITEM><PARAM><PARAM_NAME>Color</PARAM_NAME><VAL>{Color}</VAL></PARAM><PARAM>"
        "<PARAM_NAME>Fit</PARAM_NAME><VAL>{Fit}</VAL></PARAM></SHOPITEM>"
    )
    + "</SHOP>",
    "Akeneo": lines({"_embedded": {"items": [{"values": of_akeneo(r)} for r in RECORDS]}}),
    "DynamoDB scan": lines({"Items": list(map(typed, ITEMS)), "Count": 2}),
    "DynamoDB export": lines(*({"Item": typed(item)} for item in ITEMS)),
    "phpMyAdmin": json.dumps(
        [
            {"type": "header", "comment": "Export to JSON plugin for PHPMyAdmin"},
            {"type": "database", "name": "shop"},
            {"type": "table", "name": "products", "data": ITEMS},
        ]
    ),
    "Google Sheets": lines(
        {"majorDimension": "ROWS", "values": [list(ITEMS[0]), *(list(i.values()) for i in ITEMS)]}
    ),
    "two lists": lines({"included": [{"id": 1}, {"id": 2}], "data": ITEMS}),
    "pages": lines(*({"data": {"products": {"nodes": [i], "pageInfo": {}}}} for i in ITEMS)),
    "comments over columns": "My feed\n\n# Required,# Optional,# Optional\nsku,Color,Fit\n"
    + each("{sku},{Color},{Fit}\n"),
}


@pytest.mark.parametrize("content", LAYOUTS.values(), ids=LAYOUTS)
def test_each_name_becomes_a_slot(write, caplog, content):
    assert load(write(content)) == RECORDS
    assert not caplog.text


@pytest.mark.parametrize(
    ("layout", "column", "first"),
    [
        ("numbered columns", "Option Value 1", "teal"),
        ("one cell", "specs", "Color: teal|Fit: slim"),
        ("DynamoDB export", "Item.Color.S", "teal"),
        ("Akeneo", "values.Color.data", "teal"),
        ("rows with a locale", "value", "teal|slim"),
    ],
)
def test_the_columns_that_held_the_pairs_can_still_be_mapped(write, layout, column, first):
    assert load(write(LAYOUTS[layout]), map={column: "own"})[0] == {"own": first}


@pytest.mark.parametrize(
    "content",
    [
        "Title,brand,Option Name 1,Option Value 1\nMug,Brisk,Color,teal\n,,Color,navy\n",
        "name,brand,sku,productOptionName1,productOptionDescription1\n"
        "Mug,Brisk,A,Color,teal\n,,B,,navy\n",
        "ID,Typ,Artikelnummer,Name,brand,Eltern,Attribut 1 Name,Attribut 1 Wert(e)\n"
        "7,variable,A,Mug,Brisk,,Color,teal\n8,simple,C,Rug,Orla,,,\n"
        "9,variation,B,Mug - navy,,id:7,Color,navy\n",
    ],
    ids=["more values", "Wix", "WooCommerce"],
)
def test_later_rows_keep_their_products_brand(write, content):
    found = load(write(content), map={"brand": "brand", "Color": "color"})
    colors = [c for r in found if r["brand"] == "Brisk" for c in r["color"].split("|")]
    assert colors == ["teal", "navy"]


@pytest.mark.parametrize(
    "content",
    [
        "id,Property Name,Property Description\n1,Inn,old\n2,Lodge,new\n",
        "id,Property Name,city,value\n1,Inn,Graz,low\n2,Lodge,Linz,high\n",
        'id,Property Name\n1,Inn\n2,Lodge\n3,"Alien: Covenant, Up: Down"\n',
    ],
)
def test_columns_that_only_resemble_pairs_stay(write, content):
    assert [r["Property Name"] for r in load(write(content))][:2] == ["Inn", "Lodge"]


@given(
    st.dictionaries(st.text("abé", min_size=1), st.text("ab1-", min_size=1), min_size=1),
    st.sampled_from(["=", ": "]),
    st.sampled_from(["; ", ",", "|", "\n"]),
)
def test_pairs_read_back(written, sign, gap):
    written = {name[:30]: value for name, value in written.items()}
    cell = gap.join(name + sign + value for name, value in written.items())
    assert dict(pairs.in_cell(cell)) == written


def test_a_template_is_read_below_its_keys(write):
    content = "Type=a\tVersion=1\tDo not edit\nSeller SKU\tBrand Name\tColor\n"
    content += "item_sku\tbrand_name\tcolor_name\nA\tBrisk\tteal\nB\tOrla\tnavy\n"
    assert load(write(content))[0] == {"brand_name": "Brisk", "color_name": "teal"}


def test_commas_in_a_header_and_its_cells_do_not_divide_columns(write):
    content = "sku;Categories (x,y);brand\nA;Home,Mugs;Brisk\nB;Home,Rugs;Orla\n"
    assert [record["brand"] for record in load(write(content))] == ["Brisk", "Orla"]


def test_an_object_around_all_fields_may_hold_the_name(write):
    items = ({"id": n, "attributes": {"name": "Mug", **r}} for n, r in enumerate(RECORDS))
    assert [r["attributes.Color"] for r in load(write(lines(*items)))] == ["teal", "navy"]


def test_one_product_is_not_its_options(write):
    product = {"handle": "a", "brand": "Brisk", "options": [{"name": "Fit", "values": ["slim"]}]}
    assert load(write(lines({"data": {"product": product}}))) == [{"brand": "Brisk", "Fit": "slim"}]


def test_a_document_that_reads_as_one_record_gets_a_warning(write, caplog):
    load(write(lines({"mugs": ITEMS * 3, "rugs": ITEMS})))
    assert "this reads as one record, with 6 values in mugs.sku" in caplog.text


def test_several_tables_of_phpmyadmin_are_refused(write):
    items = json.loads(LAYOUTS["phpMyAdmin"])
    with pytest.raises(InputError, match="several tables"):
        load(write(json.dumps(items + items[-1:])))


def test_a_shopify_option_wins_over_its_metafield(write):
    content = (
        "Handle,Option1 Name,Option1 Value,Size (product.metafields.shopify.size),"
        "Color (product.metafields.shopify.color-pattern)\na,Size,s,s; m,teal; navy\na,,m,,\n"
    )
    assert load(write(content)) == [{"Size": size, "Color": "teal|navy"} for size in "sm"]


def test_shopify_metafields_that_are_left_out_get_a_warning(write, caplog):
    product = {"id": "gid://shopify/Product/1", "vendor": "Brisk"}
    load(write(lines(product, {"key": "fit", "value": "slim", "__parentId": product["id"]})))
    assert "1 line(s) of metafields are left out" in caplog.text


def test_a_magento_store_view_inherits(write):
    content = "sku,store_view_code,attribute_set_code,product_type,additional_attributes\n"
    content += 'A,,Default,simple,"Color=teal,Fit=slim"\nA,fr,Default,simple,Color=bleu\n'
    assert load(write(content)) == [RECORDS[0], {"Color": "bleu", "Fit": "slim"}]


def test_woocommerces_store_counts_cents(write):
    item = {"prices": {"price": "1990", "currency_minor_unit": 2}}
    item["attributes"] = [{"name": "Color", "terms": [{"id": 1, "name": "teal"}]}]
    found = load(write(lines(item)), map={"price": "price", "Color": "color"})
    assert found == [{"price": "19.9", "color": "teal"}]


def test_dashes_errors_and_formulas_around_ids(write):
    content = 'sku,color\n"=""007""",-\nB,#REF!\nC,teal\n'
    found = load(write(content), map={"sku": "sku", "color": "color"})
    assert found == [{"sku": "007"}, {"sku": "B"}, {"sku": "C", "color": "teal"}]


def test_an_option_replaces_no_cell_and_a_product_with_no_title_inherits_nothing(write):
    content = "sku,Title,brand,Option Name,Option Value\nA,Mug,Brisk,Title,x\nB,,,Size,0.5 l\n"
    found = load(write(content), map={"Title": "Title", "brand": "brand", "Size": "Size"})
    assert found == [{"Title": "Mug", "brand": "Brisk"}, {"Size": "0.5 l"}]


@pytest.mark.parametrize(
    "content",
    [
        "Name\tSize (W, H, D)\nMug\t1, 2, 3\nRug\t4, 5, 6\n",
        "Name,Group,Kind\nmug,home_kitchen,big_cup\nRug,Floor,Mat\n",
        "  Export\n--------\nName,brand\nMug,Brisk\nRug,Orla\n",
    ],
)
def test_the_first_full_row_stays_the_header(write, content):
    found = load(write(content), map={"Name": "name"})
    assert [record["name"].lower() for record in found] == ["mug", "rug"]


def test_a_yandex_offer_gets_the_names_of_its_categories(write):
    content = """<yml_catalog><shop><categories><category id="1">Home</category>
    <category id="2" parentId="1">Mugs</category></categories><offers><offer id="A">
    <categoryId>2</categoryId><currencyId>EUR</currencyId></offer></offers></shop></yml_catalog>"""
    assert load(write(content)) == [{"category": "Home|Mugs"}]


def test_a_header_may_start_with_the_sign_for_a_number(write):
    content = '#,brand,"Size (W, H)",price\n1,Brisk,big,"EGP1,850.00"\n2,Orla,small,EGP9.00\n'
    assert load(write(content))[0] == {"brand": "Brisk", "Size (W, H)": "big"}


@pytest.mark.parametrize(
    ("top", "row", "end"),
    [
        ("sku,Option Name,Option Value\n", "{0},{1},teal\n", ""),
        (
            "<SHOP>\n",
            "<SHOPITEM><PARAM><PARAM_NAME>{1}</PARAM_NAME><VAL>teal</VAL></PARAM></SHOPITEM>\n",
            "</SHOP>",
        ),
    ],
)
def test_of_very_many_attributes_the_common_ones_stay(write, caplog, top, row, end):
    names = [f"Rare {n}" for n in range(1200)] + ["Color"] * 2
    content = top + "".join(row.format(*pair) for pair in enumerate(names)) + end
    assert load(write(content))[-1] == {"Color": "teal"}
    assert "of 1201 attributes, the 1200 rarest are left out" in caplog.text
