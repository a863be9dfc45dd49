"""From a catalog's records to a value index."""

from __future__ import annotations

import array
import collections
import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hucrf.data.catalogs import Catalog
from hucrf.data.synonyms import Alias
from hucrf.matching import cooccurrence, evidence, plurals, segments, strings, usage
from hucrf.matching.index import ValueIndex, as_typed
from hucrf.matching.kinds import ALIAS, LEADING, TRAILING, WHOLE
from hucrf.matching.speller import Speller
from hucrf.text.tokenizer import Tokenizer
from hucrf.text.tokens import Tokens

if TYPE_CHECKING:
    from jaxtyping import Bool, Int

_AT_ONCE = 50_000
_MAX_CHARACTERS = 300
# People often type a title without its subtitle, or the subtitle alone.
_SUBTITLE = re.compile(r": | [-–—] | \(")
_AND_SIGN = re.compile(r"(?<=[^\W\d]) ?[&+] ?(?=[^\W\d])")
# How often a value is named by a part, beside its whole. People go by their surnames, but the
# last word of a product's brand or colour is seldom used alone.
_PART_WEIGHT, _TRAILING_WEIGHT_OF_PRODUCTS = 0.3, 0.02


def rebuild(old: ValueIndex, catalog: Catalog, aliases: Sequence[Alias] = ()) -> ValueIndex:
    """Index a catalog anew, and keep the aliases and all that the old index learned."""
    new = build(catalog, [*old.aliases, *aliases])
    return dataclasses.replace(usage.carried_over(old, new), title=old.title)


def title_words(
    index: ValueIndex, titles: Sequence[str], records: Int[np.ndarray, " N"]
) -> tuple[Tokens, Bool[np.ndarray, " T"], np.ndarray]:
    """The tokens of some records' titles, which of them no value explains, and their `tally`."""
    tokens = Tokenizer().split([title[:_MAX_CHARACTERS] for title in titles])
    found = index.matches(tokens, exact=True, every=True)
    own = evidence.Targets(np.arange(len(records) + 1), records, np.ones(len(records)))
    shares = evidence.support(index, tokens, found, own)
    unexplained = np.array([any(map(str.isalnum, w)) for w in tokens.words], bool)[tokens.ids]
    unexplained[found.select((shares > 0) & index.is_whole(found)).tokens()[0]] = False
    return tokens, unexplained, np.array(evidence.tally(index, found, shares), np.float32)


def names_in(titles: Tokens) -> Bool[np.ndarray, " T"]:
    """Words that stand out from their titles, as a brand does that its own column lacks.

    They have a capital where most words have none, or Latin letters where most have others.
    """
    capital, latin, lettered = (
        np.array(list(map(test, titles.words)), bool)[titles.ids]
        for test in (lambda word: word[0].isupper(), str.isascii, str.isalpha)
    )
    later = ~titles.is_first
    names = np.zeros(len(titles.ids), bool)
    for marked in (capital & later, latin):
        if 2 * (marked & lettered).sum() < (later & lettered).sum():
            names |= marked & lettered
    return names


def build(catalog: Catalog, aliases: Sequence[Alias] = ()) -> ValueIndex:
    """Index a catalog. Its titles show which of its phrases are ordinary words."""
    texts, arrays = _values(catalog)
    # Words by role: the first and the later ones of each field, of titles, and of names in titles.
    roles = [collections.Counter[str]() for _ in range(2 * len(catalog.types) + 4)]
    forms = plurals.other_forms(texts, arrays, catalog.titles())
    rows = _rows(_phrases(texts, arrays, catalog.types, aliases, forms), arrays, roles)
    arrays |= _entries(
        rows, arrays, _TRAILING_WEIGHT_OF_PRODUCTS if catalog.title else _PART_WEIGHT
    )
    arrays |= {"value_texts": strings.pack(texts), "queries": np.zeros(1, np.int64)}
    arrays["alias_texts"] = strings.pack([text for alias in aliases for text in alias])
    del texts, rows
    title = catalog.title_slot if catalog.title else None
    index = ValueIndex(tuple(catalog.types), title, Speller.build({}, {}), arrays)
    tallies = np.zeros((2, len(arrays["entry_keys"])), np.float32)
    pairs = np.zeros(0, np.uint32)
    for number, titles in enumerate(_batched(catalog.titles())):
        records = number * _AT_ONCE + np.arange(len(titles))
        tokens, unexplained, tally = title_words(index, titles, records)
        names = unexplained & names_in(tokens)
        _count_roles(tokens.select(unexplained & ~names), np.ones(len(titles)), roles[-4:-2])
        _count_roles(tokens.select(names), np.ones(len(titles)), roles[-2:])
        tallies += tally
        pairs = np.union1d(pairs, cooccurrence.pairs(index, tokens, records))
    # A code that one title holds is no word.
    for counts in roles[-4:]:
        for code in [w for w, n in counts.items() if n == 1 and any(map(str.isdigit, w))]:
            del counts[code]
    in_catalog: collections.Counter[str] = collections.Counter()
    for counts in roles:
        in_catalog.update(counts)
    speller = Speller.build(in_catalog, {})
    arrays = arrays | _roles(speller, roles) | {cooccurrence.ARRAY: pairs}
    index = dataclasses.replace(index, speller=speller, arrays=arrays)
    return evidence.with_counts(index, title_uses=tallies[0], title_hits=tallies[1])


def _values(catalog: Catalog) -> tuple[list[str], dict[str, np.ndarray]]:
    """The distinct values, and those of each record."""
    numbers: list[dict[str, int]] = [{} for _ in catalog.types]
    texts: list[str] = []
    fields, cells, bounds = array.array("H"), array.array("i"), array.array("q", [0])
    for record in catalog.records():
        for field, values in enumerate(record):
            for value in values:
                if (number := numbers[field].setdefault(value, len(texts))) == len(texts):
                    texts.append(value)
                    fields.append(field)
                cells.append(number)
        bounds.append(len(cells))
    return texts, {
        "value_fields": np.array(fields, np.uint16),
        "value_counts": np.bincount(np.array(cells, int), minlength=len(texts)).astype(np.int32),
        "record_values": np.array(cells, np.int32),
        "record_bounds": np.array(bounds, np.int64),
    }


def _phrases(
    texts: list[str],
    arrays: dict[str, np.ndarray],
    fields: list[str],
    aliases: Sequence[Alias],
    forms: dict[int, list[str]],
) -> Iterator[tuple[str, int, int]]:
    """Each way to say a value in full: the phrase, the value and the kind."""
    wanted = collections.defaultdict(list)
    for alias in aliases:
        wanted[alias.value.casefold()].append(alias)
    for number, (text, field) in enumerate(
        zip(texts, arrays["value_fields"].tolist(), strict=True)
    ):
        yield text[:_MAX_CHARACTERS], number, WHOLE
        if _SUBTITLE.search(text):
            for part in _SUBTITLE.split(text[:_MAX_CHARACTERS])[1:]:
                if " " in part and not part.endswith(")"):
                    yield part, number, TRAILING
        if _AND_SIGN.search(text):  # People say the sign, or leave it out.
            yield from ((_AND_SIGN.sub(said, text), number, ALIAS) for said in (" & ", " "))
        yield from ((form, number, ALIAS) for form in forms.get(number, ()))
        for form in (text.casefold(), *forms.get(number, ())) if wanted else ():
            for alias in wanted.get(form, ()):
                if alias.field in ("", fields[field]):
                    yield alias.phrase, number, ALIAS


def _rows(
    phrases: Iterable[tuple[str, int, int]],
    arrays: dict[str, np.ndarray],
    roles: list[collections.Counter[str]],
) -> list[np.ndarray]:
    """The key, value, kind and number of parts of each phrase and each part of one.

    The words of the values are added to `roles`.
    """
    chunks = [[np.zeros(0, kind) for kind in (np.uint64, np.int32, np.uint8, np.uint8)]]
    for chunk in _batched(phrases):
        tokens = Tokenizer().split([phrase for phrase, _, _ in chunk])
        values, kinds = np.array([row[1:] for row in chunk], np.int32).T
        words = as_typed(tokens.words)
        tokens = tokens.select(words["letters"][tokens.ids] > 0)
        keys, rows = segments.keys_of_values(words, tokens.ids.astype(np.int64), tokens.bounds)
        owners, own_kinds, parts = rows.T
        kept = (kinds[owners] != ALIAS) | (own_kinds == WHOLE)
        own_kinds = np.where(kinds[owners] == WHOLE, own_kinds, kinds[owners])
        columns = keys, values[owners], own_kinds.astype(np.uint8), parts.astype(np.uint8)
        chunks.append([column[kept] for column in columns])
        fields = arrays["value_fields"][values]
        for field in np.unique(fields).tolist():
            weights = arrays["value_counts"][values] * ((fields == field) & (kinds != TRAILING))
            _count_roles(tokens, weights, roles[2 * field : 2 * field + 2])
    return list(map(np.concatenate, zip(*chunks, strict=True)))


def _entries(
    rows: list[np.ndarray],
    arrays: dict[str, np.ndarray],
    trailing_weight: float,
) -> dict[str, np.ndarray]:
    """The `entry_` and `member_` arrays: one entry for the rows with the same key and field."""
    keys, values, kinds, parts = rows
    order = np.lexsort((kinds, values, arrays["value_fields"][values], keys))
    order = order[_is_first(keys[order], values[order])]
    keys, values, kinds, parts = keys[order], values[order], kinds[order], parts[order]
    fields, counts = arrays["value_fields"][values], arrays["value_counts"][values].astype("f")
    starts = _is_first(keys, fields).nonzero()[0]
    bounds = np.append(starts, len(keys)).astype(np.int32)

    def total(column: np.ndarray) -> np.ndarray:
        return np.add.reduceat(column, starts).repeat(np.diff(bounds))

    # A part names a value only so far as other values lack it: a surname does, a first name less.
    weights = np.array([1, 1, _PART_WEIGHT, trailing_weight], np.float32)[kinds]
    masses = weights * counts * np.where(kinds >= LEADING, counts / total(counts), 1)
    heaviest = masses == np.maximum.reduceat(masses, starts).repeat(np.diff(bounds))
    entries = {
        "keys": keys[starts],
        "fields": fields[starts],
        "kinds": np.minimum.reduceat(
            np.where(heaviest | (kinds <= ALIAS), kinds, TRAILING), starts
        ),
        "parts": np.maximum.reduceat(parts, starts),
        "records": np.add.reduceat(counts * (kinds <= ALIAS), starts),
        "masses": np.add.reduceat(masses, starts),
        "bounds": bounds,
        **{name: np.zeros(len(starts), np.float32) for name in ("likelihoods", *evidence.COUNTS)},
    }
    members = {
        "member_values": values,
        "member_kinds": kinds,
        "member_shares": masses / total(masses),
    }
    return {f"entry_{name}": column for name, column in entries.items()} | members


def _is_first(*columns: np.ndarray) -> Bool[np.ndarray, " N"]:
    """Whether each row differs from the one before."""
    first = np.ones(len(columns[0]), bool)
    first[1:] = np.logical_or.reduce([column[1:] != column[:-1] for column in columns])
    return first


def _count_roles(
    tokens: Tokens, weights: np.ndarray, roles: Sequence[collections.Counter[str]]
) -> None:
    """Add each text's first word to `roles[0]`, and its others to `roles[1]`."""
    owners, is_first = tokens.owners, tokens.is_first
    for counts, chosen in zip(roles, (is_first, ~is_first), strict=True):
        totals = np.bincount(tokens.ids, weights[owners] * chosen).astype(np.int64)
        used = totals.nonzero()[0]
        words = (tokens.words[number] for number in used.tolist())
        counts.update(dict(zip(words, totals[used].tolist(), strict=True)))


def _roles(speller: Speller, roles: list[collections.Counter[str]]) -> dict[str, np.ndarray]:
    cells = np.concatenate([speller.numbers(list(c)) * len(roles) + n for n, c in enumerate(roles)])
    counts = np.array([count for each in roles for count in each.values()], float)
    distinct, places = np.unique(cells[cells >= 0], return_inverse=True)
    words, numbers = np.divmod(distinct, len(roles))
    return {
        "role_bounds": strings.bounds_of(np.bincount(words, minlength=len(speller.words))),
        "role_numbers": numbers.astype(np.uint16),
        "role_counts": np.bincount(places, counts[cells >= 0], len(distinct)).astype(np.int32),
    }


def _batched(items: Iterable) -> Iterator[list]:
    items = iter(items)
    while batch := list(itertools.islice(items, _AT_ONCE)):
        yield batch
