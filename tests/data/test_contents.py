import pytest

from hucrf.data import queries, tables
from hucrf.data.labelled import streaming
from hucrf.data.options import ReadOptions
from hucrf.data.tables import contents

JSON_LINES = '{"id": 1, "query": "red tent"}\n{"id": 2, "query": "cap"}\n'
FEED = "<rows><row><id>1</id><query>red tent</query></row>\n<row><id>2</id><query>cap</query></row>"
MARKDOWN = "| id | query |\n| --- | --- |\n| 1 | red tent |\n| 2 | cap |\n"
NOTES = ["", "# export\n", '"# export"\n', ",,,\n", "# ----------\n\n", " \n" * 1300]
FILES = [
    *((note + JSON_LINES, contents.JSON) for note in NOTES[:-1]),
    *((f"{note}{FEED}</rows>\n", contents.XML) for note in NOTES),
    *((top + MARKDOWN, contents.PRINTED) for top in ("", "# Queries\n<!-- generated -->\n")),
    (NOTES[-1] + JSON_LINES, contents.JSON),
]


@pytest.mark.parametrize(("text", "layout"), FILES, ids=range(len(FILES)))
def test_a_file_reads_the_same_in_memory_and_as_a_table(write, text, layout):
    path = write(text)
    assert contents.open_file(path, None)[0] == layout
    assert queries.read(path) == ["red tent", "cap"]
    with tables.connect() as database:
        table = tables.open_table(database, path, "catalog")
        assert table.commonest(table.require("query", "--map")) == {"red tent": 1, "cap": 1}


def test_text_that_only_starts_like_markup_stays_text(write):
    assert queries.read(write("#1 seller\n<a href=x> tent\n")) == ["#1 seller", "<a href=x> tent"]
    assert contents.open_file(write("#html,name\n<p class=x>a,tent\n"), None)[0] == contents.TEXT


def test_a_numbered_list_may_stand_under_a_rule(write):
    path = write(" Queries\n -------\n 1. red tent\n 2. blue tent\n 3. cap\n")
    assert queries.read(path) == ["red tent", "blue tent", "cap"]


@pytest.mark.parametrize("note", NOTES, ids=range(len(NOTES)))
def test_labels_that_are_streamed_may_stand_below_notes_too(write, note):
    path = write(note + '{"text": "red tent", "spans": [[0, 3, "color"]]}\n' * 5)
    assert streaming.can_stream(path, ReadOptions(), 2)
    held, rest = streaming.read(path, ReadOptions(), 2)
    assert ([record.spans[0].text for record in held], rest.count) == (["red", "red"], 3)
