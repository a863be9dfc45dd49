"""An export with a value of the wrong type anywhere is read or refused, and never a traceback."""

import copy
import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hucrf.data import json_files
from tests.data import fuzz

EXPORTS = Path(__file__).parent / "exports"
PATHS = sorted(path for path in EXPORTS.rglob("*.*") if "json" in path.suffix)
WRONG = [None, True, -1, 1.5, 10**30, "", "x", [], [None], [[]], ["x"], [{}], {}, {"text": 1}]


def places(value, path=()):
    inner = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value)
        if isinstance(value, list)
        else ()
    )
    for key, part in inner:
        yield (*path, key)
        yield from places(part, (*path, key))


def with_wrong_value(items, place, wrong):
    holder = changed = copy.deepcopy(items)
    for key in place[:-1]:
        holder = holder[key]
    holder[place[-1]] = wrong
    return "\n".join(map(json.dumps, changed)).encode()


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.name)
@settings(max_examples=12)
@given(drawn=st.data())
def test_a_value_of_the_wrong_type(tmp_path_factory, path, drawn):
    items, scratch = (
        [item for _, item in json_files.read_items(path)][:2],
        tmp_path_factory.mktemp("a"),
    )
    assert fuzz.read_in_every_way(path.read_bytes(), scratch / "file")
    place, wrong = (drawn.draw(st.sampled_from(found)) for found in (list(places(items)), WRONG))
    fuzz.read_in_every_way(with_wrong_value(items, place, wrong), scratch / "file")
