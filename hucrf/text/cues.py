"""The cue words of ranges, negation and alternatives, read from one file for each language."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hucrf.data import files
from hucrf.errors import InputError

FOLDER = Path(__file__).with_name("languages")
LISTS = (
    *("lt", "lte", "gt", "gte", "before", "after", "since", "from", "between", "and", "to"),
    *("or less", "or more", "decade", "thousand", "not", "or", "ordinary words"),
)
MONEY = "money"
# Under each of `LISTS`, its words. Under `units`, each word's unit, dimension and size in base
# units. Under `columns`, the words for a price, a year and a rating. Under `local money`, the
# words that mean a currency only in a shop that charges in it.
Cues = dict[str, Any]
_IS_CURRENCY = re.compile(r"[A-Z]{3}").fullmatch


def read(more: str = "") -> Cues:
    """The languages that come with hucrf, and the files that `more` lists with commas."""
    cues: Cues = {name: [] for name in LISTS} | {"units": {}, "columns": {}}
    added = [Path(name.strip()) for name in more.split(",") if name.strip()]
    for path in sorted(FOLDER.glob("*.json")) + added:
        language = files.parse_json("\n".join(files.read_lines(path)), str(path))
        try:
            _add(cues, language)
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{path}: not a language file, because of {error}; name a currency by "
                f"its code, such as GBP, and copy the layout of {FOLDER / 'en.json'}"
            ) from None
    return cues


def either(words: Iterable[str]) -> str:
    """A pattern for any of the words, the longest first. It matches nothing if there are none."""
    ordered = sorted(set(words), key=lambda word: (-len(word), word))
    return "|".join(re.escape(word).replace(r"\ ", r"\s+") for word in ordered) or "(?!)"


def key(words: str | None) -> str:
    """Matched words as the lists hold them."""
    return " ".join((words or "").lower().split())


def _add(cues: Cues, language: dict[str, Any]) -> None:
    for name, listed in language.items():
        if name == "units":
            for unit, words in listed.items():
                measure = (MONEY, 1.0) if _IS_CURRENCY(unit) else _measures()[unit]
                cues["units"] |= {word: [unit, *measure] for word in _words(words)}
        elif name in ("columns", "local money"):
            for role, words in listed.items():
                cues.setdefault(name, {}).setdefault(role, []).extend(_words(words))
        else:
            cues[name] += _words(listed)


def _words(listed: Any) -> list[str]:
    if not isinstance(listed, list) or not all(map(key, listed)):
        raise TypeError(f"{json.dumps(listed, ensure_ascii=False)}, which is not a list of words")
    return list(map(key, listed))


def _measures() -> dict[str, tuple[str, float]]:
    from scipy import constants as c

    sizes = {
        "length": {"millimetre": c.milli, "centimetre": c.centi, "metre": 1, "kilometre": c.kilo}
        | {"inch": c.inch, "foot": c.foot, "mile": c.mile},
        "mass": {"milligram": c.micro, "gram": c.gram, "kilogram": 1, "ounce": c.oz, "pound": c.lb},
        "volume": {"millilitre": c.milli * c.liter, "litre": c.liter, "gallon": c.gallon}
        | {"fluid ounce": c.fluid_ounce},
        "time": {"minute": c.minute, "hour": c.hour},
        "data": {"megabyte": c.mega, "gigabyte": c.giga, "terabyte": c.tera},
        "power": {"watt": 1, "kilowatt": c.kilo},
        "voltage": {"volt": 1},
        "share": {"percent": 1},
        "count": {"piece": 1},
    }
    return {unit: (kind, size) for kind, units in sizes.items() for unit, size in units.items()}
