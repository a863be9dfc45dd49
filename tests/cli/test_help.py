import importlib
import re
import shlex

import pytest

from hucrf.cli.main import VERBS


def commands(text):
    """The arguments of each hucrf command in a piece of shell script."""
    lines = re.findall(r"(?:^ +|\| )hucrf ([^>\n]*)", text.replace("\\\n", ""), re.MULTILINE)
    return list(map(shlex.split, lines))


def parse(name, *arguments):
    return importlib.import_module(f"hucrf.cli.{name}").VERB._parse(list(arguments))


@pytest.mark.parametrize("name", VERBS)
def test_help_starts_with_a_valid_example_and_lists_each_flag_once(run, name):
    text = run(name, "--help").out
    assert text == run("help", name).out
    examples = commands(text.split("\n\n")[0])
    assert {example[0] for example in examples} == {name}
    for example in examples:
        parse(*example)
    flags = importlib.import_module(f"hucrf.cli.{name}").VERB.flags
    assert sorted(re.findall(r"^  --([\w-]+)", text, re.MULTILINE)) == sorted(f.name for f in flags)


def test_the_overview_has_valid_examples_and_everyday_verbs_first(run):
    text = run("--help").out
    assert [parse(*example).files for example in commands(text)] == [[], []]
    everyday = text.split("Everyday:")[1].split("\n\n")[0]
    assert {"train", "parse", "serve"} <= set(re.findall(r"^  (\w+)", everyday, re.MULTILINE))


@pytest.mark.parametrize("words", [["scary movies"], ["scary", "movies"]])
def test_a_query_in_place_of_a_file_is_shown_the_way(run, workdir, words):
    outcome = run("parse", "--model", workdir, *words)
    assert (outcome.status, "echo 'scary movies' | hucrf" in outcome.err) == (1, True)
