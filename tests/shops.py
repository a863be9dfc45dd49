"""A made-up shop, and the index of any records."""

import itertools

from hucrf.data import catalogs, tables
from hucrf.data.options import ReadOptions
from hucrf.matching import building, usage
from hucrf.schema import guessing
from hucrf.text import cues
from hucrf.text.tokenizer import Tokenizer

BRANDS = ["Norvalt", "Halden Bay", "Quillon", "Brisk+Stone", "Vexomat"]
TYPES = ["cordless drill", "garden hose", "door handle", "ceiling fan", "hammer", "door mat"]
PRODUCTS = [
    {
        "sku": f"{100000 + n}",
        "name": f"{brand} {size} cm {kind} in {colour}",
        "brand": brand,
        "colour": colour,
    }
    for n, (brand, kind, (size, colour)) in enumerate(
        itertools.product(BRANDS, TYPES, [(20, "red"), (35, "green"), (50, "black")])
    )
] + [{"sku": "200000", "name": "Door Guard steel lock in red", "brand": "Door Guard"}]


def mapped(catalog, records=(), options=None):
    """The catalog with the schema that is guessed for it."""
    return guessing.guess(catalog, cues.of_language(), records, options).applied_to(catalog)


def index_of(records, queries=(), aliases=(), **options):
    with tables.connect() as database:
        catalog = catalogs.read(database, [records], ReadOptions())
        index = building.build(mapped(catalog, [], ReadOptions(**options)), aliases)
    return usage.with_queries(index, usage.sample_queries(queries, Tokenizer()))
