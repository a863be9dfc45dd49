"""Write the tutorial's shop to hucrf/demo/shop: `python -m tests.docs.made_up_shop`.

Everything is made up. A simulated customer has a product in mind, names one to three things about
it, sometimes mistypes, and mostly clicks a product that fits. Labels come from that intent.
"""

import collections
import csv
import io
import random
from pathlib import Path

import hucrf
from hucrf.analysis import suggestions

FOLDER = Path(__file__).parents[2] / "hucrf/demo/shop"

CAMP = ("Fjellvik", "Kestrel Ridge", "Tarnwell", "Black Heron", "Ondaro")
WEAR = ("Fjellvik", "Brackenby", "Rain Harbor", "Black Heron", "Solvane", "Marlowe & Pike")
FEET = ("Trail Otter", "Brackenby", "Montavo", "Solvane")
GEAR = ("Lumora", "Tarnwell", "Ondaro", "Kestrel Ridge")
# A category's brands, range of prices, kinds of product, and the words that customers use for it.
CATEGORIES = {
    "Tent": (CAMP, (90, 520), "2-Person Tent|Ultralight Tent|Family Tent", "tent|tents"),
    "Sleeping Bag": (
        *(CAMP, (50, 340), "Down Sleeping Bag|Winter Sleeping Bag|Kids Sleeping Bag"),
        "sleeping bag|sleeping bags",
    ),
    "Backpack": (
        *(CAMP, (35, 240), "Hiking Backpack|Travel Backpack|Ultralight Backpack"),
        "backpack|backpacks|rucksack|daypack",
    ),
    "Jacket": (
        *(WEAR, (60, 380), "Rain Jacket|Down Jacket|Softshell Jacket|Waterproof Jacket"),
        "jacket|jackets|coat|parka",
    ),
    "Pants": (WEAR, (40, 160), "Hiking Pants|Rain Pants|Softshell Pants", "pants|trousers"),
    "Gloves": (WEAR, (15, 80), "Winter Gloves|Waterproof Gloves|Merino Gloves", "gloves|mittens"),
    "Boots": (FEET, (80, 260), "Hiking Boots|Winter Boots|Waterproof Boots", "boots|boot"),
    "Shoes": (
        *(FEET, (55, 170), "Trail Running Shoes|Walking Shoes|Approach Shoes"),
        "shoes|sneakers|trainers",
    ),
    "Socks": (FEET, (8, 30), "Merino Socks|Hiking Socks|Running Socks", "socks"),
    "Stove": (GEAR, (25, 150), "Gas Stove|Ultralight Stove|Camping Stove", "stove|stoves|burner"),
    "Headlamp": (
        *(GEAR, (15, 90), "Rechargeable Headlamp|Running Headlamp"),
        "headlamp|headlamps|head torch",
    ),
    "Bottle": (GEAR, (10, 45), "Insulated Bottle|Water Bottle", "bottle|bottles|flask"),
    "Accessory": (
        *((*GEAR, "Montavo"), (4, 35), "Tent Pegs|Boot Laces|Backpack Cover|Stove Fuel|Boot Wax"),
        "",
    ),
}
COLORS = {
    "Black": "black",
    "Navy": "navy|navy|dark blue",
    "Blue": "blue",
    "Red": "red",
    "Green": "green",
    "Gray": "gray|grey",
    "Orange": "orange",
    "Yellow": "yellow",
}
SERIES = "Alto Cirrus Drift Ember Glen Haven Juniper Moraine Nomad Scree Tundra Vale".split()  # noqa: SIM905
EXTRAS = ("mens", "womens", "best", "cheap", "lightweight", "warm")
# What a query names, and how often.
PATTERNS = {
    "brand category": 22,
    "color category": 14,
    "kind category": 14,
    "brand": 3,
    "brand series": 6,
    "brand color category": 6,
    "color kind category": 6,
    "brand kind category": 6,
    "category brand": 4,
    "category color": 3,
    "extra category": 4,
    "extra brand category": 3,
    "series category": 4,
    "category price": 3,
    "brand category price": 2,
}
ELSEWHERE = (
    *("gift card", "returns", "black friday", "black friday deals", "size guide", "store hours"),
    *("delivery", "sale", "kayak", "hammock", "trekking poles", "sunglasses", "red wine stain"),
)


def products(rng):
    for category, (brands, prices, kinds, _) in CATEGORIES.items():
        for brand in brands:
            for kind in rng.sample(kinds.split("|"), 2):
                series, price = rng.choice(SERIES), rng.randint(*prices) - 0.01
                for color in rng.sample(list(COLORS), rng.randint(2, 4)):
                    yield {
                        "title": f"{brand} {series} {kind} in {color}",
                        "brand": brand,
                        "category": category,
                        "color": color,
                        "price": f"{price:.2f}",
                        "series": series,
                        "kind": kind,
                    }


def mistyped(rng, text):
    at = rng.randrange(1, len(text) - 1)
    if len(text) < 5 or not text[at - 1 : at + 2].isalpha():
        return text
    dropped, doubled = text[:at] + text[at + 1 :], text[:at] + text[at] + text[at:]
    swapped = text[:at] + text[at + 1] + text[at] + text[at + 2 :]
    return rng.choice([dropped, dropped, doubled, swapped])


def search(rng, catalog):
    """A query's pieces, each with its slot if it has one, and the products that fit it."""
    if rng.random() < 0.04:
        return [(rng.choice(ELSEWHERE), "")], []
    wanted = rng.choice(catalog)
    names = CATEGORIES[wanted["category"]][3].split("|")
    parts = rng.choices(list(PATTERNS), list(PATTERNS.values()))[0].split()
    if wanted["category"] == "Accessory":  # Nobody asks for those by that name.
        parts = [*rng.choice([[], [], ["brand"], ["color"]]), "kind"]
    brand, kind = wanted["brand"].lower(), wanted["kind"].lower()
    is_short = brand.split()[0] in ("kestrel", "marlowe") and rng.random() < 0.6
    limit = 50 * (int(float(wanted["price"])) // 50 + 1)
    said = {
        "brand": brand.split()[0] if is_short else brand,
        "category": rng.choice(names[:1] + names),
        "color": rng.choice(COLORS[wanted["color"]].split("|")),
        "kind": kind.removesuffix(names[0]).strip(),
        "series": wanted["series"].lower(),
        "extra": rng.choice(EXTRAS),
        "price": f"under {rng.choice(['$', ''])}{limit}",
    }
    pieces = [
        (
            mistyped(rng, said[part]) if part != "price" and rng.random() < 0.15 else said[part],
            part if part in ("brand", "category", "color") else "",
        )
        for part in parts
    ]
    named = [part for part in parts if part not in ("extra", "price")]
    return pieces, [
        product
        for product in catalog
        if all(product[part] == wanted[part] for part in named)
        and ("price" not in parts or float(product["price"]) < limit)
    ]


def table(header, rows):
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows([header, *rows])
    return stream.getvalue()


def log(rng, catalog, searches):
    """The searches' clicks as a table, and the labelled form of each query."""
    clicks, labelled = collections.Counter(), {}
    for _ in range(searches):
        pieces, fitting = search(rng, catalog)
        text = " ".join(words for words, _ in pieces)
        labelled[text] = " ".join(f"[{words}]({slot})" if slot else words for words, slot in pieces)
        if fitting and rng.random() < 0.7:
            clicked = rng.choice(fitting[:3] if rng.random() < 0.95 else catalog)
            clicks[text, clicked["sku"]] += 1
    rows = [(*pair, count) for pair, count in clicks.most_common()]
    return table(("query", "sku", "clicks"), rows), labelled


def files():
    """The text of each file, and the labelled form of each query of the first log."""
    rng = random.Random(0)
    catalog = list(products(rng))
    rng.shuffle(catalog)
    for number, product in enumerate(catalog, 1001):
        product["sku"] = f"P{number}"
    columns = ("sku", "title", "brand", "category", "color", "price")
    clicks, seen = log(rng, catalog, 1200)
    later_clicks, later = log(rng, catalog, 600)
    held_out = [labelled for text, labelled in later.items() if text not in seen][:200]
    return {
        "catalog.csv": table(columns, ([product[c] for c in columns] for product in catalog)),
        "clicks.csv": clicks,
        "later_clicks.csv": later_clicks,
        "queries.txt": "\n".join(seen) + "\n",
        "held_out.txt": "\n".join(held_out) + "\n",
    }, seen


def corrected_suggestions(labelled):
    """The fifty queries that the tutorial's first model asks for, with their true labels."""
    tagger = hucrf.train(catalog=FOLDER / "catalog.csv")
    chosen = suggestions.choose(tagger._model, list(labelled), 50, [])
    return "".join(f"{labelled[text]}\n" for text in chosen)


if __name__ == "__main__":
    texts, labelled = files()
    for name, text in texts.items():
        (FOLDER / name).write_text(text, "utf-8")
    (FOLDER / "labelled.txt").write_text(corrected_suggestions(labelled), "utf-8")
