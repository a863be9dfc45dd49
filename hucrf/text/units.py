"""Units and currencies. Sizes come from SciPy, and names and signs from CLDR, through Babel."""

from __future__ import annotations

import contextlib
import functools
import re

MONEY, CENT = "money", "cent"  # A cent is a hundredth of whatever the shop charges in.
Unit = tuple[str, str, float]  # its name, its dimension, and its size in base units
_CLDR_NAMES = {
    "length": ("millimeter", "centimeter", "meter", "kilometer", "inch"),
    "mass": ("milligram", "gram", "kilogram"),
    "volume": ("milliliter", "centiliter", "liter"),
    "duration": ("minute", "hour"),
    "power": ("watt", "kilowatt"),
    "electric": ("volt",),
}


@functools.cache
def measures() -> dict[str, tuple[str, float]]:
    """The dimension and the size of each unit."""
    from scipy import constants as c

    sizes = {
        "length": {"millimetre": c.milli, "centimetre": c.centi, "metre": 1, "kilometre": c.kilo}
        | {"inch": c.inch, "foot": c.foot, "mile": c.mile},
        "mass": {"milligram": c.micro, "gram": c.gram, "kilogram": 1, "ounce": c.oz, "pound": c.lb},
        "volume": {"millilitre": c.milli * c.liter, "litre": c.liter, "gallon": c.gallon}
        | {"centilitre": c.centi * c.liter, "fluid ounce": c.fluid_ounce},
        "time": {"minute": c.minute, "hour": c.hour},
        "data": {"megabyte": c.mega, "gigabyte": c.giga, "terabyte": c.tera},
        "power": {"watt": 1, "kilowatt": c.kilo},
        "voltage": {"volt": 1},
        "frequency": {"hertz": 1, "megahertz": c.mega, "gigahertz": c.giga},
        "charge": {"milliampere hour": c.milli * c.hour},
        # The two scales differ by more than a factor, so they are not converted.
        "celsius": {"degree celsius": 1},
        "fahrenheit": {"degree fahrenheit": 1},
        "share": {"percent": 1},
        "count": {"piece": 1},
        MONEY: {CENT: c.centi},
    }
    return {unit: (kind, size) for kind, units in sizes.items() for unit, size in units.items()}


def names_in(locale: str) -> dict[str, list[str]]:
    """The singular and plural of the usual units in a language.

    >>> names_in("es")["inch"]
    ['pulgada', 'pulgadas']
    """
    from babel.units import format_unit

    return {
        name.replace("meter", "metre").replace("liter", "litre"): [
            format_unit(count, f"{kind}-{name}", locale=locale)[2:].lower() for count in (1, 2)
        ]
        for kind, names in _CLDR_NAMES.items()
        for name in names
    }


def is_currency(code: str) -> bool:
    """Whether some country pays in the currency with this ISO code. Many old ones are words."""
    return bool(re.fullmatch("[A-Z]{3}", code)) and code in _territories()


def has_three_decimals(code: str) -> bool:
    """As the dinars of Kuwait and Tunisia have."""
    if code in ("USD", "EUR", "GBP") or not is_currency(code):
        return False
    from babel.numbers import get_currency_precision

    return get_currency_precision(code) == 3


def local_words(code: str) -> list[str]:
    """What a currency is called where people pay in it.

    >>> local_words("CAD"), local_words("SEK")
    (['$', 'ca$', 'cad', 'dollar', 'dollars'], ['kr', 'krona', 'kronor', 'sek'])
    """
    if not is_currency(code):
        return [code.lower()]
    from babel import Locale, UnknownLocaleError, numbers

    locales = [Locale("en")]
    with contextlib.suppress(UnknownLocaleError):
        locales.append(Locale.parse(f"und_{_territories()[code]}"))
    signs = (numbers.get_currency_symbol(code, locale) for locale in locales)
    # `Canadian dollars` are just dollars there.
    nouns = (numbers.get_currency_name(code, count, "en").split()[-1] for count in (1, 2))
    return sorted({word.lower() for word in (code, *signs, *nouns)})


@functools.cache
def _territories() -> dict[str, str]:
    """For each currency in use, the country that issues it or else one that uses it."""
    from babel.core import get_global

    found: dict[str, str] = {}
    for territory, used in get_global("territory_currencies").items():
        for code, _, end, is_tender in used:
            # One that was withdrawn lately is still in some catalogs.
            if is_tender and (end is None or end[0] >= 2020):
                found[code] = territory if code[:2] == territory else found.get(code, territory)
    return found
