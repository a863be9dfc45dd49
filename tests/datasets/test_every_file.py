"""The public files that other tests do not count, against the counts that their sources state."""

import pytest

import hucrf
from hucrf.clicks import logs
from hucrf.data import catalogs, files, pages, queries, tables

OPTIONS = hucrf.ReadOptions(encoding="latin-1")


@pytest.mark.parametrize(
    ("name", "count"), [("wikimovies", 39_952), ("trec", 5952), ("inspired", 6976)]
)
def test_raw_queries(data, name, count):
    found = hucrf.datasets.queries(name)
    assert len(found) == count
    assert not any(text.startswith(("1 w", "DESC:")) or "\t" in text for text in found)


@pytest.mark.parametrize(
    ("pattern", "count"),
    [
        ("catalogs/wikipedia_movies/*.json", 26_514),
        ("catalogs/pudding_characters/meta_data7.csv", 2000),
        ("catalogs/chinook/Album.csv", 347),
        ("catalogs/chinook/Artist.csv", 275),
        ("catalogs/chinook/Genre.csv", 25),
        ("movie_benchmark/catalog.jsonl", 28_184),
        ("lists/wikipedia_pages/index.tsv", 407),
        ("labelled/queryner/offset-splits/*.jsonl", 7841 + 871 + 993),
    ],
)
def test_tables(data, pattern, count):
    with tables.connect() as database:
        assert catalogs.read(database, sorted(data.glob(pattern)), OPTIONS).size == count


@pytest.mark.parametrize(
    ("pattern", "count"),
    [
        ("clicks/bestbuy_xbox/train_part*", 42_365),
        ("clicks/orcas_i_sample/*.tsv", 1000),
        ("movie_benchmark/clicks.tsv", 7610),
    ],
)
def test_click_logs(data, pattern, count):
    with tables.connect() as database:
        logs.read(tables.Parts(database), sorted(data.glob(pattern)), hucrf.ReadOptions())
        assert database.one("SELECT count(*) FROM log") == (count,)
        logs.apply_aliases(
            tables.Parts(database), [data / "clicks/bestbuy_xbox/sku_name.tsv"], OPTIONS
        )
        assert database.one("SELECT count(*) FROM aliases") == (437,)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("pages/swde", 620),
        ("pages/product_pages", 40),
        ("pages/markup_samples", 20),
        ("lists/wikipedia_pages", 407),
    ],
)
def test_pages(data, name, count):
    assert sum(1 for _ in pages.read(data / name)) == count


def test_music_requests_and_the_movie_benchmark(data):
    for number, count in enumerate((600, 600, 600, 751), 1):
        folder = data / f"unlabelled/music_reco_ner/dataset{number}"
        assert len(hucrf.read_labelled(folder / "ground-truth.bio")) == count
        assert len(queries.read(folder / "queries.csv", column="original")) == count
    assert len(hucrf.read_labelled(sorted(data.glob("movie_benchmark/*.bio")))) == 1800
    assert len(queries.read(data / "movie_benchmark/unlabelled.txt")) == 9744
    assert len(files.read_lines(data / "labelled/snips/test/label")) == 700
