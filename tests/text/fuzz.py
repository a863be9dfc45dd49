"""Fuzz a reader for some minutes: `python -m tests.text.fuzz amounts|schema MINUTES`.

A reader may refuse its input with `InputError`. Any other exception is a fault, and so is an amount
that is not finite, a schema that does not survive being written, and a slow answer.
"""

import logging
import math
import random
import sys
import tempfile
import time
from pathlib import Path

from hucrf import InputError
from hucrf.query.ranges import RangeReader
from hucrf.schema import yaml_file
from hucrf.schema.amounts import AmountColumn
from hucrf.text import amounts, cues

CUES = cues.with_local_money(cues.of_language(), ["CAD"])
COLUMNS = [
    AmountColumn("price", "price", "price", ["price"], ("CAD", "money", 1.0), None),
    AmountColumn("size", "size", "", ["size"], ("inch", "length", 0.0254), None, ","),
    AmountColumn("volume", "volume", "", [], ("litre", "volume", 0.001), None),
    AmountColumn("cold", "cold", "", ["cold"], None, None, is_signed=True),
    AmountColumn("year", "year", "year", ["year"], None, None),
]
MARKS = [*"0123456789" * 6, *".,'’ /-−–+eExk½⅞⁄٫٬١５²$€¢\"\u00a0\u200f\n\x00İſ", "000", "1990"] * 4
WORDS = [f" {word} " for name in cues.LISTS[:17] + cues.LISTS[-8:] for word in CUES[name][:12]]
SCHEMA = """language: german
columns:
  sku: id
  name: {role: title, words: type}
  "Größe (cm)": {role: amount, slot: size, unit: centimetre, decimal: ","}
  price: {role: amount, kind: price, unit: EUR}
  tags: {role: slot, separator: "|"}
"""
YAML = [
    *":-?,[]{}&*!|>'\"%@`#\n\t \\\x00\x85\u2028é",
    "  ",
    "role",
    "slot",
    "null",
    "<<",
    "&a ",
    "*a",
]
YAML += ["!!python/object:os.x ", "---\n", "decimal", "kind", "unit", "1e9", "yes", "\\ud800"]
_SLOW_SECONDS = 2


def _amounts(rng, reader):
    pieces = rng.choice([MARKS, MARKS + WORDS + list(CUES["units"])])
    texts = ["".join(rng.choices(pieces, k=rng.choice([2, 4, 8, 16, 200]))) for _ in range(3)]
    yield texts
    found = amounts.read_cells(texts, CUES, rng.random() < 0.5)
    assert all(math.isfinite(amount.number) for amount in found.amounts.values())
    for text in texts:
        for limit in reader.read(text):
            assert 0 <= limit.start < limit.end <= len(text)
            assert all(map(math.isfinite, limit.bounds.values()))


def _schema(rng, path):
    text = SCHEMA
    for _ in range(rng.randint(1, 4)):
        place = rng.randrange(len(text) + 1)
        added = rng.choice([*YAML, "", text[rng.randrange(len(SCHEMA)) :][:20]]) * rng.choice(
            [1] * 30 + [2000]
        )
        text = text[:place] + added + text[place + rng.choice([0, 0, 1, 5]) :]
    yield text
    path.write_text(text, "utf-8")
    try:
        schema = yaml_file.read(path, CUES)
    except InputError:
        return
    if schema.language:
        path.write_text(yaml_file.text_of(schema), "utf-8")
        assert yaml_file.text_of(yaml_file.read(path, CUES)) == yaml_file.text_of(schema)


def main(name, minutes):
    logging.disable()
    rng, end, count, faults = random.Random(0), time.monotonic() + 60 * float(minutes), 0, 0
    with tempfile.TemporaryDirectory() as folder:
        run, helper = {
            "amounts": (_amounts, RangeReader(COLUMNS, CUES)),
            "schema": (_schema, Path(folder, "schema.yaml")),
        }[name]
        while time.monotonic() < end:
            steps, count, start = run(rng, helper), count + 1, time.process_time()
            given = next(steps)
            try:
                next(steps, None)
                assert time.process_time() - start < _SLOW_SECONDS, "slow"
            except Exception as error:
                faults += 1
                print(f"{error!r:.200} for {given!r:.600}", flush=True)
    print(f"{count:,} inputs, {faults} faults")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
