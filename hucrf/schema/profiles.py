"""What a sample of a column's cells shows. Every guess of a role starts from this."""

from __future__ import annotations

import collections
import dataclasses
import functools
import re
import statistics
from collections.abc import Callable

from hucrf.data.catalogs import Catalog
from hucrf.schema import headers
from hucrf.text import amounts, dates
from hucrf.text.cues import Cues

is_blank = re.compile(r"(?i)\W*|n/?a|none|null").fullmatch
_IS_DECIMAL = re.compile(
    r"-?(\W|[A-Z]{3} ?(?=[\d,]+\.\d\d$))?\d+([,.]\d{3})*[.,]\d+([Ee][+-]\d+| [A-Z]{3}| ?\W)?"
).fullmatch
_IS_FILE_OR_TIME = re.compile(
    r"(?i).*\.(jpe?g|png|gif|webp|avif|svg|mp4|webm|pdf)(\?.*)?|\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?"
    r"|\d\d?([./])\d\d?\4\d{4}( \d\d?:\d\d.*)?|(https?:/)?/\S+"
).fullmatch
_IS_CODE = re.compile(r"[A-Za-z]{1,6}[-_ ]?\d{3,}").fullmatch
_IS_PADDED = re.compile(r"0\d+").fullmatch
_YES_OR_NO = {"y", "n", "yes", "no", "true", "false", "0", "1", "ja", "nein", "oui", "non"}
_NUMERIC_SHARE, _FEWEST_ARTICLES, _RECORDS_FOR_EACH_VALUE = 0.8, 20, 3
_PRICED_SHARE = 0.3  # is enough for a column whose name says that it holds prices
_FEWEST_AMOUNTS, _FEWEST_TO_BE_CONSTANT, _SHORTEST_HASH = 10, 50, 12
_LONGEST_MEAN_WORDS, _LONGEST_OF_A_DESCRIPTION = 8, 4


@dataclasses.dataclass(frozen=True)
class Profile:
    """
    Attributes:
        name: The column's.
        values: Those of the sampled cells.
        amounts: Those of the sampled cells that are amounts; none unless nearly all are.
        filled: The share of all records that have a value.
        distinct: The number of different cells, as a share of all records.
        is_key: Whether it holds ids or addresses.
    """

    name: str
    values: list[str]
    amounts: list[amounts.Amount]
    filled: float
    distinct: float
    is_key: bool

    @functools.cached_property
    def mean_words(self) -> float:
        return statistics.fmean(len(value.split()) for value in self.values)

    @property
    def repeats(self) -> bool:
        """Whether its values are shared by several records each, as brands and categories are."""
        return len(self.values) >= _RECORDS_FOR_EACH_VALUE * len(set(self.values))

    @property
    def is_constant(self) -> bool:
        """Whether every record has the same value, so that no filter on it could remove one."""
        is_many = len(self.values) >= _FEWEST_TO_BE_CONSTANT
        return is_many and self.filled == 1 and len(set(self.values)) == 1

    @property
    def is_prose(self) -> bool:
        described = headers.is_description(self.name)
        longest = _LONGEST_OF_A_DESCRIPTION if described else _LONGEST_MEAN_WORDS
        return self.mean_words > longest or self._mostly(lambda value: "</" in value)

    @property
    def is_decimal(self) -> bool:
        return self._mostly(_IS_DECIMAL)

    @property
    def is_date(self) -> bool:
        return self._mostly(dates.as_number)

    @property
    def is_code(self) -> bool:
        """Customers do search for a maker's model or part number, though those are distinct too."""
        distinct = len(set(self.values)) == len(self.values) >= _FEWEST_ARTICLES
        is_hash = self._mostly(
            lambda v: len(v) >= _SHORTEST_HASH and v.isalnum() and not v.isalpha()
        )
        is_numbered = distinct and (is_hash or all(map(_IS_CODE, self.values)))
        is_named = headers.is_code(self.name) and not self.repeats
        return self.is_key or is_named or (is_numbered and not headers.is_makers_code(self.name))

    @property
    def is_token(self) -> bool:
        """Whether every value is one word with a digit, and no measurement."""
        is_measured = self.is_decimal or any(amount.unit for amount in self.amounts)
        is_coded = all(" " not in v and any(map(str.isdigit, v)) for v in self.values)
        is_many = len(self.values) >= _FEWEST_ARTICLES
        return is_many and is_coded and not (is_measured or headers.is_makers_code(self.name))

    @property
    def is_unsearchable(self) -> bool:
        """Codes, files, times and flags are nothing that a shopper types."""
        is_flag = {value.lower() for value in self.values} <= _YES_OR_NO
        return is_flag or self.is_code or self._mostly(_IS_FILE_OR_TIME)

    @property
    def is_stock(self) -> bool:
        """The quantity in a pack takes only a few values, and is never 0."""
        is_count = self.name.lower() == "quantity" and all(map(str.isdecimal, self.values))
        return is_count and ("0" in self.values or 2 * len(set(self.values)) > len(self.values))

    def _mostly(self, test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(value)) for value in self.values) > len(self.values)


def of(catalog: Catalog, cues: Cues) -> dict[str, Profile]:
    """The profile of each column that has any value."""
    found = {}
    for name in catalog.columns:
        if not (sample := catalog.sample(name)):
            continue
        cell = catalog.cell(name)
        filled, distinct = catalog.database.one(
            f"SELECT count(*), count(DISTINCT hash({cell})) FROM catalog WHERE len({cell}) > 0"
        )
        firsts = [values[0] for values in sample if not is_blank(values[0])]
        is_padded = 2 * sum(map(bool, map(_IS_PADDED, firsts))) > len(firsts)  # `007` is a name.
        is_price = headers.holds_prices(name)
        read = amounts.read_cells(set(firsts), cues, is_price).amounts
        numbers = [] if is_padded else [read[value] for value in firsts if value in read]
        words = collections.Counter(value for value in firsts if value not in read)
        # Among many different amounts, one phrase such as `No price` stands for an empty cell.
        blanks = max(words.values(), default=0) if len(set(numbers)) >= _FEWEST_AMOUNTS else 0
        least = (_PRICED_SHARE if is_price else _NUMERIC_SHARE) * (len(firsts) - blanks)
        found[name] = Profile(
            name,
            [value for values in sample for value in values],
            numbers if len(numbers) >= least else [],
            filled / catalog.size,
            distinct / catalog.size,
            catalog.is_key(name),
        )
    return found
