"""A made-up shop of computers and their accessories, with the faults of real exports."""

import csv
import itertools

import pytest

import hucrf

SERIES = {"Norvalt": "Skybook", "Quillon": "Vanta", "Halden": "Terra"}
SYSTEMS = ["Windows 11", "Windows 11 Pro", "Windows 11 Home", "Windows 10"]
COLOURS = ["Silver", "Platinum Silver", "Black", "Black", "Blue"]
SCREENS = ["15.6 Inches", "15 Inches", "14 Inches", "17.3 Inches", "16 Inches"]
DISKS = ["1000 GB", "1 TB", "512 GB", "2 TB", "256 GB", "512 GB", "1024 GB"]
COLUMNS = [
    "sku",
    "title",
    "brand",
    "category",
    "model",
    "system",
    "colour",
    "screen",
    "disk",
    "memory",
    "finish",
    "tags",
    "price",
]


def _products():
    for n, (brand, number) in enumerate(itertools.product(SERIES, range(40))):
        model = f"{SERIES[brand]} T{number % 10}" if number % 8 else SERIES[brand]
        yield {
            "title": f"{brand} {model} Laptop with Webcam",
            "brand": brand,
            "category": "Laptops",
            "model": "Webcam" if n == 7 else model,
            "system": SYSTEMS[n % 4],
            "colour": "" if n % 30 == 1 else COLOURS[n % 5],
            "screen": SCREENS[n // 2 % 5],
            "disk": DISKS[n % 7],
            "memory": ["8 GB", "16 GB", "32 GB"][n % 3],
            "finish": "Matte" if n % 9 == 0 else "",
            "tags": "gift guide|office" if n % 3 else "travel|office",
            "price": 300 + 11 * n,
        }
    for n, (brand, fitted) in enumerate(itertools.product(["Ondaro", "Lumora"], [*SERIES] * 4)):
        title = f"{brand} Padded Sleeve for {fitted} {SERIES[fitted]}"
        yield {"title": title, "brand": brand, "category": "Sleeves", "price": 20 + n}
    for n in range(6):
        yield {
            "title": "Norvalt Slim Sleeve",
            "brand": "Norvalt",
            "category": "Sleeves",
            "price": 45,
        }
        yield {
            "title": "Lumora Wool Cardigan",
            "brand": "Lumora",
            "category": "Cardigans",
            "price": 60,
        }
        yield {
            "title": "Ondaro Card Reader",
            "brand": "Ondaro",
            "category": "Readers",
            "price": 9 + n,
        }
    yield {
        "title": "Halden Air Max 90 Cooler",
        "brand": "Halden",
        "category": "Coolers",
        "price": 150,
    }
    yield {"title": "Lumora Gift Card", "brand": "Lumora", "category": "Vouchers"}


PRODUCTS = [dict.fromkeys(COLUMNS, "") | p | {"sku": f"S{n:03}"} for n, p in enumerate(_products())]
BY_ID = {product["sku"]: product for product in PRODUCTS}


def write(path, products=PRODUCTS):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, COLUMNS)
        writer.writeheader()
        writer.writerows(products)
    return path


@pytest.fixture(scope="session")
def untidy(tmp_path_factory):
    """A folder with `catalog.csv`, and the model in `run`."""
    folder = tmp_path_factory.mktemp("untidy")
    catalog = write(folder / "catalog.csv")
    hucrf.train(catalog=catalog, workdir=folder / "run", config={"generation.queries": 1000})
    return folder


@pytest.fixture(scope="session")
def searcher(untidy):
    return hucrf.Tagger.load(untidy / "run")
