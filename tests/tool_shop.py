"""A made-up shop with prices and sizes, and a tagger trained on its catalog alone."""

import csv
import itertools

import pytest

import hucrf

BRANDS = ["Norvalt", "NORVALT", "Halden Bay", "Quillon", "No Fuss Tools", "Vexomat 360", "O'Dare"]
COLOURS = ["red", "green", "black|white", "", "blue"]
TYPES = ["cordless drill", "garden hose", "paint", "ceiling fan", "hammer", "door mat"]
PRODUCTS = [
    {
        "sku": f"{100000 + n}",
        "name": f"{brand} {kind} {colour.replace('|', ' and ')} model {n}",
        "brand": brand,
        "colour": colour,
        "price": 5 + 7 * n % 150,
        "volume_ml": 250 * (1 + n % 8),
        "year": 1985 + n % 35,
    }
    for n, (brand, kind, colour) in enumerate(itertools.product(BRANDS, TYPES, COLOURS))
    if (brand, colour) != ("Quillon", "green")
]
QUICK = {"generation.queries": 600}


@pytest.fixture(scope="session")
def shop(tmp_path_factory):
    """A folder with `catalog.csv`, and the model in `run`."""
    folder = tmp_path_factory.mktemp("shop")
    with (folder / "catalog.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(PRODUCTS[0]))
        writer.writeheader()
        writer.writerows(PRODUCTS)
    (folder / "synonyms.txt").write_text("# ours\nhb, hbay => Halden Bay\n")
    sources = {"catalog": folder / "catalog.csv", "synonyms": folder / "synonyms.txt"}
    hucrf.train(**sources, workdir=folder / "run", config=QUICK)
    return folder


@pytest.fixture(scope="session")
def parser(shop):
    return hucrf.Tagger.load(shop / "run")
