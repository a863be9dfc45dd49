import bz2
import json
import logging
import random

import duckdb
import openpyxl
import pytest

from hucrf import InputError, ReadOptions, read_labelled
from hucrf.data import catalogs, labelled, tables
from hucrf.data.catalogs import separators
from tests import shops

ROWS = [
    {"Title": "Amélie, Again", "Cast": ["A B", "C D"], "Year": 1999},
    {"Title": 'The "End"', "Cast": ["C D"], "Year": None},
]
EXPECTED = [
    ("Cast", "A B", 1),
    ("Cast", "C D", 2),
    ("Title", "Amélie, Again", 1),
    ("Title", 'The "End"', 1),
    ("Year", "1999", 1),
]
CSV = 'Title,Cast,Year\n"Amélie, Again",A B|C D,1999.0\n"The ""End""",C D,N/A\n'


def load(*sources, records=(), **options):
    options = ReadOptions(**options)
    with tables.connect() as database:
        catalog = shops.mapped(catalogs.read(database, sources, options), records, options)
        return catalog, sorted(catalog.entries())


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        CSV.replace("\n", "\r").encode("utf-16"),
        bz2.compress(CSV.encode("utf-8-sig")),
        "My films,,\n\n" + CSV + ",,\n\n",
        'Title;Cast;Year\r\nAmélie, Again\u00a0;"A B; C D";1999\r\n"The ""End""";C D;\r\n',
        "Title\tCast\tYear\nAmélie, Again\t['A B', 'C D']\t1999\nThe \"End\"\t[\"C D\"]\tNULL\n",
        json.dumps(ROWS, indent=1),
        json.dumps({"count": 2, "films": ROWS}),
        "\n".join(map(json.dumps, ROWS)),
    ],
)
def test_text_layouts(write, content):
    assert load(write(content, "my films [é]*'.txt"))[1] == EXPECTED


def test_parquet_xlsx_and_memory(write, tmp_path):
    duckdb.connect().read_json(str(write(json.dumps(ROWS)))).write_parquet(
        str(tmp_path / "c.parquet")
    )
    assert (
        load(write((tmp_path / "c.parquet").read_bytes(), "parts/0.parquet").parent)[1] == EXPECTED
    )
    book = openpyxl.Workbook()
    for row in [
        ["Films"],
        list(ROWS[0]),
        *([r["Title"], "|".join(r["Cast"]), r["Year"]] for r in ROWS),
    ]:
        book.active.append(row)
    book.save(tmp_path / "c.xlsx")
    for sources in ([tmp_path / "c.parquet"], [tmp_path / "c.xlsx"], [ROWS], [ROWS[:1], ROWS[1:]]):
        assert load(*sources)[1] == EXPECTED


def test_one_column_may_hold_commas(write):
    assert [value for _, value, _ in load(write("title\nI, Robot\nUp\n"))[1]] == ["I, Robot", "Up"]


def test_an_unnamed_index_and_a_rare_bar(write):
    assert load(write(",name\n" + "0,a\n" * 99 + "1,a|b\n"))[1] == [
        ("name", "a", 100),
        ("name", "b", 1),
    ]


def test_names_and_cells_never_become_sql(write):
    name = "x') UNION SELECT error('ran') --"
    assert (
        load([{name: name}])[1] == load(write(f"{name}\tid\n{name}\t1\n"))[1] == [(name, name, 1)]
    )


def test_columns_map_by_name_by_flag_or_by_overlap(caplog):
    records = labelled.read_source(
        [{"text": "c d 1999 x", "spans": [[0, 3, "ACTOR"], [4, 8, "YEAR"], [9, 10, "PLOT"]]}]
    )
    # One label shows little, so a column whose values repeat stays a slot.
    assert "Title" in load(ROWS * 3, records=records)[0].slots
    assert "Title" not in load(ROWS * 3, records=records * 20)[0].slots
    with caplog.at_level(logging.INFO, "hucrf"):
        assert load(ROWS, records=records)[0].slots == {"Cast": "ACTOR", "Year": "YEAR"}
    assert "--map Cast=ACTOR" in caplog.text
    assert load(ROWS, records=records, map={"title": "plot", "year": ""})[0].slots == {
        "Title": "PLOT"
    }
    assert load(ROWS, records=records, map={"year": ""})[0].slots == {"Cast": "ACTOR"}
    with pytest.raises(InputError, match="no column 'name'; give --map one of: Title, Cast, Year"):
        load(ROWS, map={"name": "x"})


@pytest.mark.parametrize(
    ("good", "bad", "head"),
    [("a,b\n", "a,b,c\n", "x,y\n"), ('{"x": "a"}\n', '{"x": \n', '{"x": "a"}\n')],
)
def test_a_few_malformed_rows_are_skipped_and_many_stop_the_run(write, caplog, good, bad, head):
    assert load(write(head + good * 300 + bad * 2))[0].size >= 300
    assert "data.txt:302: 2 of 30" in caplog.text
    with pytest.raises(InputError, match="stops the run"):
        load(write(head + good * 30 + bad * 2))


@pytest.mark.parametrize(
    "content", ["", "title,year\n", b"PAR1 cut short", b"PK\x03\x04 cut short"]
)
def test_files_with_no_records_are_named(write, content):
    with pytest.raises(InputError, match=r"data\.txt: "):
        load(write(content))


@pytest.mark.parametrize(
    ("name", "encoding", "size"),
    [
        ("imdb5000/movie_metadata.csv", None, 5043),
        ("pudding_characters/character_list5.csv", "latin-1", 23048),
        ("video_games/Video_Games_Sales_as_at_22_Dec_2016.csv", None, 16719),
        ("chinook/Track.csv", None, 3503),
        ("albums500/albumlist.csv", "mac-roman", 500),
    ],
)
def test_public_catalogs_load_whole(data, name, encoding, size):
    assert load(data / "catalogs" / name, encoding=encoding)[0].size == size


def test_a_map_is_proposed_for_a_real_catalog(data):
    records = read_labelled(data / "movie_benchmark/labelled_500_0.bio")
    proposed = load(data / "catalogs/imdb5000/movie_metadata.csv", records=records)[0].slots
    true = {
        "movie_title": "TITLE",
        "director_name": "DIRECTOR",
        **{f"actor_{n}_name": "ACTOR" for n in (1, 2, 3)},
        "genres": "GENRE",
        "plot_keywords": "PLOT",
        "content_rating": "RATING",
        "title_year": "YEAR",
    }
    assert proposed.items() <= true.items()
    assert set(proposed.values()) == set(true.values())


def test_short_ids_are_keys_but_amounts_and_ranks_are_not():
    draw = random.Random(0)
    rows = [
        {"article": article, "plu": n % 7, "rank": n, "sold": draw.randrange(3000)}
        for n, article in enumerate(draw.sample(range(3000), 500))
    ]
    with tables.connect() as database:
        catalog = catalogs.read(database, [rows], ReadOptions())
        assert list(filter(catalog.is_key, catalog.columns)) == ["article", "plu"]


@pytest.mark.parametrize(
    ("written", "mark"),
    [
        (["S,M,L", "M,L,XL", "S,L,XL"], ","),
        (["Home,Mugs", "Home,Rugs"], ","),
        (["Aloe, Zinc, Salt", "Aloe, Zinc", "Mint, Salt"], ","),
        (["Home>Mugs", "Home>Floor>Rugs & Mats"], ">"),
        (["HDMI>VGA", "HDMI>DVI"], ""),
        (["Brisk Co.,Ltd", "Orla Co.,Ltd"], ""),
        (["Lee, Ang", "Lee, Bo", "Wu, Li", "Ray, Al", "Wu, Jo, Jr."], ""),
        (["Austin, TX", "Dallas, TX", "Waco, TX"], ""),
        (["Austin, TX, USA", "Dallas, TX, USA"], ""),
        (["1,5 l", "2,5 l", "0,5 l"], ""),
        (["<b>new</b>", "a<br>b", "age>5"], ""),
    ],
)
def test_what_divides_a_columns_cells(written, mark):
    assert separators.detect([[cell] for cell in written]) == mark
