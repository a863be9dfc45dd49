"""What spreadsheets and data frames leave in a table. All files are made up."""

import pytest

from hucrf import InputError, ReadOptions
from hucrf.data import catalogs, lexicons, tables
from tests.data.test_table_exports import load

HEADER = "sku,brand,size,price\n"
ROWS = "A,Brisk,12,19.50\nB,Orla,14,8.25\nC,Brisk,16,3.10\n"
RECORDS = [{"brand": b, "size": s} for b, s in (("Brisk", "12"), ("Orla", "14"), ("Brisk", "16"))]


@pytest.mark.parametrize(
    ("above", "below", "kind"),
    [
        ("", "Total,,42,30.85\n", "totals"),
        ("", ",,,\n,Grand total:,,$30.85\n,,,\n", "totals"),
        ("", ",,42,30.85\n", "totals"),
        ("", "3,Summe,42,30.85\n", "totals"),
        ("TOTAL,,42,30.85\n", "", "totals"),
        (",,-,$\n", "", "units"),
        ("-,-,(cm),EUR\n", "", "units"),
    ],
)
def test_totals_and_units_are_no_records(write, caplog, above, below, kind):
    assert [r for r in load(write(HEADER + above + ROWS + below)) if r] == RECORDS
    assert f"a row of {kind} is left out" in caplog.text


def test_each_file_of_a_catalog_has_its_own_totals(write):
    paths = [write(f"{HEADER}{ROWS},,42,30.85\n", name) for name in "ab"]
    with tables.connect() as database:
        assert catalogs.read(database, paths, ReadOptions()).size == 6


@pytest.mark.parametrize("row", ["7,Total,5,9.99\n", "D,Total,42,\n", "D,,L,\n", "7,,5,9.99\n"])
def test_records_that_resemble_them_stay(write, caplog, row):
    assert len(load(write(HEADER + row + ROWS + row))) == 5
    assert not caplog.text


@pytest.mark.parametrize(
    ("column", "written", "expected"),
    [
        ("size", ["8.0", "9.5", "9.0"], ["8", "9.5", "9"]),
        ("Shoe size", ["12,00", "XL", "14.00"], ["12", "XL", "14"]),
        ("waist", ["30.0", "32.0"], ["30", "32"]),
        ("usb", ["2.0", "3.0"], ["2.0", "3.0"]),
        ("engine size", ["2.0", "1.6"], ["2.0", "1.6"]),
        ("sku", ["11.0", "12.0"], ["11.0", "12.0"]),
    ],
)
def test_whole_sizes_lose_their_zero(column, written, expected):
    chosen = {column: column} if written == expected else None
    found = load([{column: value} for value in written], map=chosen)
    assert found == [{column: value} for value in expected]


def test_a_catalog_needs_its_header(write):
    with pytest.raises(InputError, match=r"first row \(A, Brisk, 12, 19.50\) looks like a record"):
        load(write(ROWS))
    assert load(write(HEADER + ROWS + HEADER + ROWS))[:3] == RECORDS
    assert len(load(write("style,6,7,8\nloafer,6,7,1\nboot,2,7,8\n"))) == 2


@pytest.mark.parametrize(
    "content",
    [
        "color\tteal\nbrand\tBrisk\ncolor\tgrey\n",
        "1\tteal\tcolor\n2\tgrey\tcolor\n",
        "teal\t12\tcolor\nBrisk\t3\tbrand\n",
    ],
)
def test_a_lexicon_in_another_order_needs_a_header(write, content):
    with pytest.raises(InputError, match="add a header that names the columns phrase and class"):
        lexicons.read(write(content))


def test_a_lexicons_further_columns_are_not_dropped_in_silence(write, caplog):
    found = lexicons.read(write("teal\tcolor\tchecked\ngrey\tcolor\n"))
    assert [entry[:2] for entry in found] == [("teal", "color"), ("grey", "color")]
    assert "only two columns are read" in caplog.text


@pytest.mark.parametrize("subtotal", [",{} Total,26,27.75", "Subtotal:,,26,", ",Summe {},,27.75"])
def test_subtotals_are_no_records(write, caplog, subtotal):
    body = "".join(f"{ROWS}{subtotal.format(group)}\n" for group in ("Brisk", "Orla"))
    assert load(write(HEADER + body + ROWS + ROWS)) == RECORDS * 4
    assert "2 row(s) of subtotals are left out" in caplog.text


def test_a_brand_named_total_stays_in_mid_file(write, caplog):
    rows = "D,Total Wine,26,27.75\nE,Total,,\n,Total Recall,5,1.00\n"
    assert len(load(write(HEADER + ROWS + rows + ROWS + ROWS))) == 12
    assert not caplog.text


def test_a_row_that_names_groups_of_columns_is_no_header(write):
    assert load(write(f"Product,Details,,Sales\n{HEADER}{ROWS}")) == RECORDS
    unnamed = load(write("brand,,size\nBrisk,mug,12\nOrla,rug,14\nBrisk,cup,16\nOrla,hat,9\n"))
    assert unnamed[:3] == RECORDS


@pytest.mark.parametrize("again", ["{header}", "SKU,Brand,Size (EU),Price\n"])
def test_a_second_header_is_no_record(write, again):
    assert load(write(HEADER + again.format(header=HEADER) + ROWS + HEADER + ROWS)) == RECORDS * 2


SHOP = [
    {
        "name": name,
        "brand": "Brisk",
        "price": 9.5,
        "image": f"img/{n}.jpg",
        "quantity": n,
        "active": 1,
    }
    | {"updated": f"2025-01-0{n}T10:00:00Z", "description": "Soft and warm in any weather"}
    for n, name in enumerate(["Sophie Top", "Ada Skirt", "Noor Dress"], 1)
]


def test_a_shops_names_files_times_and_stock_are_no_slots():
    assert load(SHOP) == [{"brand": "Brisk"}] * 3


def test_short_names_stay_a_slot_if_mapped_or_not_in_a_shop():
    assert load(SHOP, map={"name": "model"})[0] == {"model": "Sophie Top"}
    assert load([{"name": row["name"], "price": 9.5} for row in SHOP])[0] == {"name": "Sophie Top"}
