import pytest

from hucrf.cli.demo import EXAMPLE
from hucrf.cli.options import UsageError
from hucrf.cli.topics import VERB
from hucrf.data import lexicons
from hucrf.errors import InputError


def topics(*flags):
    VERB.execute("topics", list(map(str, ["--labelled", EXAMPLE / "labelled.txt", *flags])))


@pytest.mark.slow
def test_it_prints_words_and_a_trace_and_writes_a_lexicon(write, capsys):
    raw, output = (
        write("movies by Alfred Hitchcock\nscary films by alfred hitchcock\n" * 3),
        write("", "out.tsv"),
    )
    sources = ["--unlabelled", raw, "--text", raw, "--catalog", EXAMPLE / "catalog.csv"]
    topics(*sources, "--sweeps", 20, "--output", output)
    words, trace = capsys.readouterr().out.split("\n\n")
    assert "scary" in next(line for line in words.splitlines() if line.startswith("genre"))
    assert [line.split()[0] for line in trace.splitlines()[1:]] == list(map(str, range(2, 21, 2)))
    entries = {entry.phrase: entry.label for entry in lexicons.read(output)}
    assert entries["alfred"] == "director"
    assert "O" not in entries.values()


def test_mistakes_are_explained(write):
    with pytest.raises(InputError, match="there is no text"):
        topics("--unlabelled", write("\n"))
    with pytest.raises(UsageError, match="pass one"):
        topics("--unlabelled", "a", "--text", "b", "--arpa", "c")
