"""The singular of values such as `Beds`, where the catalog itself shows that it means the same."""

from __future__ import annotations

import collections
import re
from collections.abc import Iterable, Iterator

import numpy as np

_ENDINGS = (("s", ""), ("es", ""), ("ies", "y"), ("ves", "f"), ("ves", "fe"))
_IS_PLURAL = re.compile(r"(?i)[a-z]{2}[a-rt-z]s$").search
# These differ from their singular by more than the speller allows a short word.
_FAR_PLURAL = re.compile(r"(.*(?:ss|sh|ch|x))es|(.*[^aeiou])ies").fullmatch
# Names hardly repeat, and `Aliens` is another film than `Alien`.
_RECORDS_FOR_EACH_VALUE = 5
_TITLES_FOR_EACH_VALUE, _LEAST_SHARE = 20, 0.25


def other_forms(
    texts: list[str], arrays: dict[str, np.ndarray], titles: Iterable[str]
) -> dict[int, list[str]]:
    """For the number of a value, its other forms in lower case.

    A plural has a singular if its records' titles prefer that, or if its column holds both. In the
    second case, the singular value has the plural too. With no titles, a singular that begins
    another value counts too, or else `laptop` would name only Laptop Bags.
    """
    fields = arrays["value_fields"]
    records, values = np.bincount(fields, arrays["value_counts"]), np.bincount(fields)
    numbers = collections.defaultdict(list)
    for number in (records >= _RECORDS_FOR_EACH_VALUE * values)[fields].nonzero()[0].tolist():
        numbers[fields[number], texts[number].casefold()].append(number)
    plurals = {n: text for (_, text), same in numbers.items() if _IS_PLURAL(text) for n in same}
    words, forms = _title_words(list(plurals), arrays, titles), collections.defaultdict(list)
    starts = {(field, text.partition(" ")[0]) for field, text in numbers}
    for number, plural in plurals.items():
        own = words.get(number, [])
        if far := _FAR_PLURAL(plural):
            forms[number].append(far[1] or f"{far[2]}y")
        for singular in _singulars(plural):
            for twin in (twins := numbers.get((fields[number], singular), [])):
                forms[twin].append(plural)
            uses, plural_uses = (
                sum(form.split()[-1] in title for title in own) for form in (singular, plural)
            )
            preferred = uses > plural_uses and uses >= _LEAST_SHARE * len(own)
            if twins or preferred or (not words and (fields[number], singular) in starts):
                forms[number].append(singular)
    return {number: list(dict.fromkeys(found)) for number, found in forms.items()}


def _singulars(plural: str) -> Iterator[str]:
    return (plural.removesuffix(old) + new for old, new in _ENDINGS if plural.endswith(old))


def _title_words(
    values: list[int], arrays: dict[str, np.ndarray], titles: Iterable[str]
) -> dict[int, list[set[str]]]:
    """For each of these values, the words of the titles of its first few records."""
    cells = np.isin(arrays["record_values"], values).nonzero()[0]
    cells = cells[arrays["record_values"][cells].argsort(kind="stable")]
    held = arrays["record_values"][cells]
    first = np.arange(len(cells)) - held.searchsorted(held) < _TITLES_FOR_EACH_VALUE
    records = arrays["record_bounds"].searchsorted(cells[first], "right") - 1
    wanted, words = collections.defaultdict(list), collections.defaultdict(list)
    for record, value in zip(records.tolist(), held[first].tolist(), strict=True):
        wanted[record].append(value)
    for record, title in enumerate(titles if wanted else ()):
        for value in wanted.get(record, ()):
            words[value].append(set(re.findall(r"\w+", title.casefold())))
    return words
