"""The cue words of ranges, negation, alternatives and orders, from one file for each language."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hucrf.text import units
from hucrf.text.units import MONEY

FOLDER = Path(__file__).with_name("languages")
# Shoppers everywhere type some English, and no Russian word is one of another of these languages.
ALWAYS_READ = ("english", "russian")
LOCALES = {"english": "en", "russian": "ru", "german": "de", "spanish": "es"}
LOCALES |= {"french": "fr", "portuguese": "pt"}
# Words that no value should be made of.
FUNCTION_LISTS = (
    *("lt", "lte", "gt", "gte", "before", "after", "since", "from", "between", "and", "to"),
    *("or less", "or more", "decade", "thousand", "not", "or", "ordinary words"),
)
ORDERS = ("lowest price", "highest price", "newest", "best rated", "most popular")
LISTS = (
    *FUNCTION_LISTS,
    *ORDERS,
    *("free of", "free of as ending", "free of charge", "not before a verb", "verbs", "half"),
    *("plus", "minus", "catalog words", "no negation", "after a negation", "no unit"),
)
# Under each of `LISTS`, its words. Under `units`, each word's unit, dimension and size in base
# units. Under `columns`, the words for a price, a year and a rating. Under `local money`, the
# words that mean a currency only in a shop that charges in it. Under `decimal`, the language's
# mark. A model keeps its own cues, so one from an earlier release lacks some of these.
Cues = dict[str, Any]
_IS_CURRENCY = re.compile(r"[A-Z]{3}").fullmatch


def of_language(language: str | None = None) -> Cues:
    """The built-in cues for a catalog in this language.

    With no language, those of all the languages, which serve to guess a catalog's schema.
    """
    cues: Cues = {name: [] for name in LISTS} | {"units": {}, "columns": {}}
    for name, locale in LOCALES.items():
        if name in ALWAYS_READ or language in (None, name):
            add(cues, built_in(name))
            add(cues, {} if name in ALWAYS_READ else {"units": units.names_in(locale)})
    return cues | {"decimal": "." if language in (None, "english", "none") else ","}


def built_in(language: str) -> dict[str, Any]:
    return json.loads((FOLDER / f"{LOCALES[language]}.json").read_bytes())


def renewed(stored: Cues, language: str) -> Cues:
    """A model's cues, with any that were built in since it was trained."""
    cues = of_language(language)
    for name in LISTS:
        cues[name] = list(dict.fromkeys(stored.get(name, []) + cues[name]))
    for name in ("columns", "local money"):
        for role, words in stored.get(name, {}).items():
            cues[name][role] = list(dict.fromkeys(words + cues[name].get(role, [])))
    return cues | {"units": cues["units"] | stored["units"]}


def with_local_money(cues: Cues, currencies: Iterable[str]) -> Cues:
    """In a shop that charges in CAD, `$` and `dollars` mean that."""
    local = dict(cues.get("local money", {}))
    for code in currencies:
        local[code] = sorted({*local.get(code, ()), *units.local_words(code)})
    return cues | {"local money": local}


def either(words: Iterable[str]) -> str:
    """A pattern for any of the words, the longest first. It matches nothing if there are none."""
    ordered = sorted(set(words), key=lambda word: (-len(word), word))
    escaped = (re.escape(word).replace(r"\ ", r"\s+") for word in ordered)
    return "|".join(re.sub(r"(?<=\w)'", "['’]", word) for word in escaped) or "(?!)"


def key(words: str | None) -> str:
    """Matched words as the lists hold them."""
    return re.sub(r"(?<=\w)’", "'", " ".join((words or "").lower().split()))


def add(cues: Cues, language: dict[str, Any]) -> None:
    """Extend the cues by the content of a language file."""
    for name, listed in language.items():
        if name == "units":
            for unit, words in listed.items():
                measure = (MONEY, 1.0) if _IS_CURRENCY(unit) else units.measures()[unit]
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
