"""Other ways to write a value that holds a number: model numbers, measurements and prices."""

from __future__ import annotations

import random

import regex

# Each rule is a pattern, and what people also type in its place.
_RULES = [
    (regex.compile(pattern), others)
    for pattern, others in (
        (r"(?<=\p{L})[-/](?=\d)|(?<=\d)-(?=\p{L})", (" ", " ", "")),
        (r"(?<=^\p{L}{1,4})(?=\d)", (" ", "-")),
        (r"(?<=(?:^|\s)\d[\d.,]{0,12})(?=\p{L}{1,8}\b)(?!(?:s|st|nd|rd|th)\b)", (" ",)),
        (r"(?<=\d) (?=\p{L}{1,4}$)", ("", "-")),
        (r"^(\p{Sc}) ?(\d[\d.,]*)$", (r"\2\1", r"\2 \1")),
        (r"^(\d[\d.,]*) ?(\p{Sc})$", (r"\2\1",)),
    )
]
_LONGEST = 40  # characters
has_digit = regex.compile(r"\d").search  # No rule applies without one.


def rewritten(value: str, rng: random.Random) -> str:
    """The value in one other spelling, or as it is if it has none.

    >>> [rewritten(value, random.Random(1)) for value in ("kx-200", "64gb", "$50", "sci-fi")]
    ['kx200', '64 gb', '50$', 'sci-fi']
    """
    rules = [rule for rule in _RULES if len(value) <= _LONGEST and rule[0].search(value)]
    if not rules:
        return value
    pattern, others = rng.choice(rules)
    return pattern.sub(rng.choice(others), value)
