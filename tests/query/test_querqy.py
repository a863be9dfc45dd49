import pytest
import yaml

from hucrf.query import querqy


@pytest.mark.parametrize(
    ("instruction", "effects"),
    [
        ("SYNONYM(0.5): note book  # or so", [{"synonyms": ["note book"]}]),
        ("delete", [{"ignore": ["cheap laptop"]}]),
        ("DELETE: cheap", [{"ignore": ["cheap"]}]),
        ("UP(10): +slim +light", [{"boost": [{"keywords": "slim light"}]}]),
        ("UP(10): -used", [{"bury": [{"keywords": ["used"]}]}]),
        (
            'DOWN(5): * brand:("Halden Bay" OR O\\-Dare)',
            [{"bury": [{"brand": ["Halden Bay", "O-Dare"]}]}],
        ),
        ("FILTER: * price:[10 TO 50}", [{"filter": {"price": {"gte": 10, "lt": 50}}}]),
        ("FILTER: * -category:Sleeves", [{"exclude": [{"category": ["Sleeves"]}]}]),
        ('FILTER: * {"term": {"brand.keyword": {"value": "X"}}}', [{"filter": {"brand": "X"}}]),
        (
            "FILTER: slim -case",
            [{"exclude": [{"keywords": ["case"]}]}, {"filter": {"keywords": "slim"}}],
        ),
        (
            'UP(1): a\n@_log: "x"\ncheap LAPTOP =>\nUP(9): b',
            [{"boost": [{"keywords": "b"}, {"keywords": "a"}]}],
        ),
    ],
)
def test_each_instruction(instruction, effects):
    entries, skipped = querqy.convert(f"cheap laptop =>\n{instruction}".splitlines())
    assert (entries, skipped) == ([(1, {"phrase": "cheap laptop"} | own) for own in effects], [])


@pytest.mark.parametrize(
    "lines",
    [
        "DECORATE: redirect,/faq",
        "UP(0): slim",
        "FILTER: * colour:(+Red -Blue)",
        "FILTER: red OR blue",
        "UP(5): * {!func}log(margin)",
        "SYNONYM: title:lamp",
        '@{ "_id": "x", "enabled": false }@',
        "sofa* =>\nSYNONYM: couch $1",
        '"sofa =>\nDELETE',
        "sofa => SYNONYM: couch\nFILTER: * colour:Red",
    ],
)
def test_each_line_that_is_left_out_is_named(lines):
    entries, skipped = querqy.convert(['"mug" =>', "SYNONYM: cup", *lines.splitlines()])
    assert entries == [(1, {"query": "mug", "synonyms": ["cup"]})]
    assert [own.line for own in skipped] == list(enumerate(lines.splitlines(), 3))


def test_the_command_writes_overrides_that_work(run, untidy, searcher, write, tmp_path):
    rules = write("jumper =>\n  SYNONYM: cardigan\n  UP(2): * margin:high\n  DELETE: wool\n")
    flags = "querqy", rules, "--model", untidy / "run", "--output", tmp_path / "o.yaml"
    done = run(*flags)
    assert "data.txt:3: `UP(2): * margin:high` is not imported, since there is no field" in done.err
    assert "data.txt:4: " in done.err
    assert len(yaml.safe_load((tmp_path / "o.yaml").read_text())) == 1
    (results,) = searcher.with_overrides(tmp_path / "o.yaml").search(["jumper"])
    assert {hit.title for hit in results.hits} == {"Lumora Wool Cardigan"}
    assert "o.yaml exists" in run(*flags).err
