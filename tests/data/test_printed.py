"""Tables and lists as programs print them for people. All rows are made up."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hucrf import InputError
from hucrf.data import lexicons, printed, queries
from tests.data.test_table_exports import load

TABLES = {
    "MySQL": """mysql> select * from p;
+-------+-----------+
| brand | color     |
+-------+-----------+
| Brisk | navy blue |
| Orla  | NULL      |
+-------+-----------+
2 rows in set (0.00 sec)
""",
    "DuckDB": """┌─────────┬───────────┐
│  brand  │   color   │
│ varchar │  varchar  │
├─────────┼───────────┤
│ Brisk   │ navy blue │
│ Orla    │           │
└─────────┴───────────┘
""",
    "psql": " brand |   color\n-------+-----------\n Brisk | navy blue\n Orla  |\n(2 rows)\n",
    "Markdown": "Here it is:\n\n|brand|color|\n|:--|--:|\n|Brisk|navy blue|\n|Orla|—|\n",
    "fixed widths": "brand  color\n-----  ---------\nBrisk  navy blue\nOrla\n\n(2 rows affected)\n",
}


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_a_printed_table_serves_every_reader(write, caplog, table):
    assert load(write(table)) == [{"brand": "Brisk", "color": "navy blue"}, {"brand": "Orla"}]
    assert queries.read(write(table), column="brand") == ["Brisk", "Orla"]
    assert not caplog.text


def test_psql_with_one_column(write):
    path = write("  query\n----------\n teal mug\n rug\n(2 rows)\n")
    assert queries.read(path) == ["teal mug", "rug"]


@pytest.mark.parametrize(
    "text", ["Mugs\n----\nteal mug", "a\tO\n---\tO\nb\tO", "teal mug\n-- --\nrug", "a|b\nc|d"]
)
def test_other_text_stays_as_it_is(text):
    is_printed, lines = printed.tabbed(text.split("\n"))
    assert (is_printed, list(lines)) == (False, text.split("\n"))


CELLS = st.text("ab -é1", max_size=6).map(lambda text: f"x{text}".strip())


@given(st.lists(st.tuples(CELLS, CELLS), min_size=2, max_size=5), st.sampled_from([" | ", "  "]))
def test_rows_read_back(rows, gap):
    header, *body = (f"{first:8}{gap}{second}" for first, second in rows)
    rule = gap.replace(" | ", "-+-").join(["-" * 8] * 2)
    _, lines = printed.tabbed([header, rule, *body])
    assert [tuple(line.split("\t")) for line in lines if line] == rows


def test_a_numbered_list_loses_its_numbers_and_remarks(write, caplog):
    path = write('Here are three:\n\n1. "teal mug"\n2. 55 inch tv\n3) rug\n', "kind.txt")
    assert queries.read(path) == ["teal mug", "55 inch tv", "rug"]
    assert "1 line(s) outside the numbered list are left out" in caplog.text
    assert [entry.phrase for entry in lexicons.read(path)] == ["teal mug", "55 inch tv", "rug"]


def test_numbers_that_do_not_count_stay(write):
    typed = ["2. weltkrieg", "1. fc köln", "3. liga"]
    assert queries.read(write("\n".join(typed))) == typed


@pytest.mark.parametrize(
    "line",
    [
        "2025-01-02 10:00:00.1 INFO [c:p s:s1] path=/select params={{q={plus}&rows=9}} hits=4",
        "2025-01-02 10:00:00.1 INFO path=/select params={{rows=9&q={plus}}} hits=4",
        "2025-01-02 10:00:00 GET /search q={plus} 443 200",
        'time=2025-01-02T10:00:00Z msg=search query="{plain}" hits=4',
        "2025-01-02 10:00:00 search_id=7 GET /s?q={plus} 200",
    ],
)
def test_queries_among_other_fields(write, line):
    typed = ["c++ book", "55 inch tv", "rug"]
    plus = ["c%2B%2B+book", "55+inch+tv", "rug"]
    lines = [line.format(plain=plain, plus=coded) for plain, coded in zip(typed, plus, strict=True)]
    assert queries.read(write("\n".join(lines))) == typed


def test_a_log_with_no_parameter_is_refused(write):
    with pytest.raises(InputError, match="with no parameter such as q"):
        queries.read(write("2025-01-02 10:00:00 searched mug\n" * 3))


def test_only_falling_numbers_are_counts(write):
    ranked = "teal mug     29\n55 inch tv   28\nrug           3\n"
    assert queries.read(write(ranked)) == ["teal mug", "55 inch tv", "rug"]
    typed = ["honda civic, 2015", "ford ka, 2019", "fiat uno, 1999"]
    assert queries.read(write("\n".join(typed))) == typed
