"""The reader of amounts, against the way that CLDR says each locale writes them."""

import decimal

import pytest
from babel import localedata
from babel import numbers as cldr
from hypothesis import given, settings
from hypothesis import strategies as st

from hucrf.text import amounts, cues, numbers

CUES = cues.of_language("english")
# Toki Pona alone ends a number with a group of two digits, which elsewhere would be two numbers.
locales = st.sampled_from(sorted(set(localedata.locale_identifiers()) - {"tok", "tok_001"}))
currencies = st.sampled_from(sorted(cldr.list_currencies()))


@settings(max_examples=150)
@given(locales, currencies, st.lists(st.integers(0, 10**11), min_size=1, max_size=4))
def test_a_price_in_any_locales_way_reads_back(locale, currency, smallest_units):
    digits = cldr.get_currency_precision(currency)
    prices = [decimal.Decimal(count).scaleb(-digits) for count in (*smallest_units, 123456789)]
    written = {cldr.format_currency(p, currency, locale=locale): float(p) for p in prices}
    found = amounts.read_cells(written, CUES, is_price=True).amounts
    assert {cell: amount.number for cell, amount in found.items()} == written


@settings(max_examples=150)
@given(locales, st.integers(-(10**10), 10**10), st.integers(0, 3))
def test_a_number_reads_back_by_the_convention_of_its_column(locale, count, digits):
    sizes = (decimal.Decimal(count).scaleb(-digits), decimal.Decimal("1234567.5"))
    written = {cldr.format_decimal(size, locale=locale): float(size) for size in sizes}
    found = amounts.read_cells(written, CUES)
    assert {cell: amount.number for cell, amount in found.amounts.items()} == written
    assert found.convention.doubtful is None


@pytest.mark.parametrize(
    ("cell", "number", "unit"),
    [
        ("89.99 CAD", 89.99, "CAD"),
        ("1 299,00 SEK", 1299, "SEK"),
        ("49,90 zł", 49.9, "zł"),
        ("₹1,23,456", 123456, "INR"),
        ("Rs.499", 499, "INR"),
        ("Rs. 1,499", 1499, "INR"),
        ("kr 1.299,-", 1299, "kr"),
        ("US$ 12.50", 12.5, "USD"),
        ("$19.99 CAD", 19.99, "CAD"),
        ("CHF 1’299.–", 1299, "CHF"),
        ("1299,-", 1299, None),
        ("8.799E+01", 87.99, None),
        ("1.250 KWD", 1.25, "KWD"),
        ("１，２９９円", 1299, "JPY"),
        ("١٢٫٥٠", 12.5, None),
    ],
)
def test_prices(cell, number, unit):
    (found,) = amounts.read_cells([cell], CUES, is_price=True).amounts.values()
    assert (found.number, found.unit and found.unit[0]) == (number, unit)


def test_sizes_and_what_is_none():
    sizes = {"1-1/2 in": 1.5, '¾"': 0.75, "−24 °C": -24, "0,500 kg": 0.5, "CAD 5.00": 5}
    others = [
        "M18",
        "TOP 10",
        "10/12",
        "1/0",
        "1.2.3",
        "12,34,5",
        "5 apples",
        "10-20",
        "9" * 400,
        "1e999",
    ]
    found = amounts.read_cells([*sizes, *others], CUES).amounts
    assert {cell: amount.number for cell, amount in found.items()} == sizes


@pytest.mark.parametrize(
    ("cells", "language", "number", "is_doubtful"),
    [
        (["1.299", "12,5"], "english", 1299, False),
        (["1.299", "0.125"], "german", 1.299, False),
        (["1.299", "1.000.000"], "english", 1299, False),
        (["1.299", "89"], "english", 1.299, True),
        (["1.299", "89"], "german", 1299, True),
    ],
)
def test_a_column_decides_what_three_digits_are(cells, language, number, is_doubtful):
    found = amounts.read_cells(cells, cues.of_language(language))
    assert found.amounts["1.299"].number == number
    assert bool(found.convention.doubtful) == is_doubtful
    assert amounts.read_cells(cells, CUES, decimal=numbers.COMMA).amounts["1.299"].number == 1299
