"""The ways in which a query can name a value."""

import enum


class Kind(enum.IntEnum):
    """The first four say which part of a value is named; the others, how it was typed."""

    WHOLE = 0
    ALIAS = 1
    LEADING = 2  # `hampton` for Hampton Bay
    TRAILING = 3  # `hitchcock` for Alfred Hitchcock
    RESPACED = 4  # `bradpitt`, `de walt`
    INFLECTED = 5
    PREFIX = 6
    MISSPELLED = 7


# Kernels read plain integers as constants.
WHOLE, ALIAS, LEADING, TRAILING, RESPACED, INFLECTED, PREFIX, MISSPELLED = map(int, Kind)
