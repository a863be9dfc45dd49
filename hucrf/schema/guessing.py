"""The one place that decides what each column is: the user's word, the labels, then the cells."""

from __future__ import annotations

import logging
import shlex
from collections.abc import Mapping, Sequence

from hucrf.data import tables
from hucrf.data.catalogs import Catalog
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record
from hucrf.errors import InputError
from hucrf.schema import amounts, headers, labels, profiles, titles
from hucrf.schema.columns import (
    AMOUNT,
    DATE,
    ID,
    IGNORED,
    NAME,
    OTHER,
    POPULARITY,
    SLOT,
    TEXT,
    TITLE,
    Column,
    Schema,
)
from hucrf.schema.profiles import Profile
from hucrf.text import terms
from hucrf.text.cues import Cues

log = logging.getLogger(__name__)

MAX_SLOTS = 200
# Fewer labelled queries, such as a handful of corrections, cannot be expected to show every slot.
_ENOUGH_LABELS = 20
_UNIQUE_SHARE = 0.5  # An export may repeat a product's id for each of its variants.
_HIGHEST_RATING = 10
_Columns = dict[str, Column]


def guess(
    catalog: Catalog,
    cues: Cues,
    records: Sequence[Record] = (),
    options: ReadOptions | None = None,
    given: Schema | None = None,
    new_slots: bool = True,
) -> Schema:
    """A schema for every column of the catalog.

    Args:
        catalog: The catalog, as it was read.
        cues: The units that its cells may have.
        records: Labelled queries, whose slots the columns should fill.
        options: `map` and `separator` overrule all else.
        given: Roles that are already decided, for some columns or for all.
        new_slots: If false, the slots are just those that are given or mapped.
    """
    options, given = options or ReadOptions(), given or Schema()
    profiled = profiles.of(catalog, cues)
    chosen = {catalog.require(name, "--map"): slot for name, slot in (options.map or {}).items()}
    fixed = {name: c.but(name=name) for c in given.columns if (name := catalog.find(c.name))}
    columns = {name: _by_cells(name, profiled.get(name), catalog, cues) for name in catalog.columns}
    columns |= fixed
    free = [name for name in profiled if name not in fixed]
    # Columns whose slot the user or the labels name.
    named = labels.by_name([name for name in free if name not in catalog.details], records) | chosen
    if not given.first(ID):
        columns |= _id([profiled[name] for name in free if not named.get(name)])
    if not given.first(TITLE):
        own = {name: profiled[name] for name in free}
        columns |= _title(catalog, columns, own, named, records, keep_slots=not new_slots)
    rest = [name for name in free if name not in named and columns[name].slot]
    is_open = new_slots and not any(chosen.values())
    counts = [
        name
        for name in free
        if columns[name].role == AMOUNT and columns[name].kind != DATE
        if name not in (*named, *rest, *catalog.details)
        if not (profiled[name].is_decimal or headers.is_bookkeeping(name))
    ]
    kept = _slots(catalog, rest, counts, profiled, records) if is_open else {}
    columns |= {name: columns[name].without_slot() for name in rest if name not in kept}
    columns |= {name: _mapped(columns[name], slot) for name, slot in (kept | named).items()}
    separators = given.separators | dict(options.separator or {})
    said = {catalog.find(name) for name in separators}
    spelled = labels.slots_by_key(records)
    schema = Schema(
        tuple(
            _completed(column, profiled.get(name), cues).but(
                slot=spelled.get(tables.column_key(column.slot), column.slot),
                words=spelled.get(tables.column_key(column.words), column.words),
                separator=catalog.separators[name] or ("" if name in said else None),
            )
            for name, column in columns.items()
        ),
        given.language or _language(columns, profiled),
    )
    _warn_of_unread_prices(schema, [profiled[name] for name in free])
    if len(set(schema.slots.values())) > MAX_SLOTS:
        raise InputError(
            f"{catalog.name}: over {MAX_SLOTS} slot types; choose columns with --map COLUMN=SLOT"
        )
    return schema


def _warn_of_unread_prices(schema: Schema, guessed: Sequence[Profile]) -> None:
    if any(column.kind == "price" for column in schema.columns):
        return
    for profile in guessed:
        numbered = [value for value in profile.values if any(map(str.isdigit, value))]
        is_named = headers.holds_prices(profile.name) and not profile.amounts
        if is_named and 2 * len(numbered) > len(profile.values):
            log.warning(
                "the column %s is not read as prices, since its cells are like %.60r, so no limit "
                "on the price will work; write one amount in each cell",
                profile.name,
                numbered[0],
            )


def _by_cells(name: str, profile: Profile | None, catalog: Catalog, cues: Cues) -> Column:
    """The role of a column by itself. The id and the title are chosen among all."""
    if profile and profile.is_date and headers.is_arrival(name):
        return Column(name, AMOUNT, kind=DATE)
    if profile is None or (profile.is_code if profile.amounts else profile.is_unsearchable):
        return Column(name, IGNORED)
    if headers.is_of_shipping(name) and (profile.amounts or name in catalog.details):
        return Column(name, IGNORED)
    is_internal = name in catalog.details or headers.is_bookkeeping(name) or profile.is_stock
    if profile.amounts:
        column = _completed(Column(name, AMOUNT), profile, cues)
        if not column.unit and _is_popularity(profile):
            return Column(name, POPULARITY)
        if profile.is_unsearchable:
            return Column(name, IGNORED)
        return column.but(slot=name) if not is_internal and _is_typed(column, profile) else column
    if profile.is_prose and (headers.is_description(name) or not is_internal):
        return Column(name, TEXT)
    return Column(name, IGNORED) if is_internal or profile.is_decimal else Column(name, SLOT, name)


def _is_popularity(profile: Profile) -> bool:
    """A column named `ratings` may count them, or hold their mean."""
    is_mean = profile.is_decimal and max(a.number for a in profile.amounts) <= _HIGHEST_RATING
    is_named = headers.is_popularity(profile.name) and not headers.is_rank(profile.name)
    return is_named and not (is_mean and headers.KINDS["rating"](profile.name))


def _is_typed(column: Column, profile: Profile) -> bool:
    """Whether shoppers name such an amount as they would a value: `1994`, `16 GB`, `size 42`."""
    if column.kind != OTHER:
        return column.kind == "year"
    has_units = 2 * sum(amount.unit is not None for amount in profile.amounts) > len(
        profile.amounts
    )
    is_named_size = headers.is_size(column.name) or headers.is_makers_code(column.name)
    return has_units or (is_named_size and not profile.is_decimal)


def _completed(column: Column, profile: Profile | None, cues: Cues) -> Column:
    """An amount gets the unit and the kind that nobody has given it."""
    if column.role != AMOUNT or column.kind == DATE or profile is None:
        return column
    guessed = amounts.guess_unit(profile, cues) if column.unit is None else None
    unit = amounts.unit_of(column, cues) or guessed
    kind = column.kind or amounts.guess_kind(profile, unit, cues)
    return column.but(unit=unit[0] if unit else column.unit, kind=kind)


def _id(candidates: Sequence[Profile]) -> _Columns:
    """The column of codes that best tells the records apart; of equals, the first."""

    def is_id(profile: Profile) -> bool:
        if profile.distinct < _UNIQUE_SHARE:
            return False
        is_first_code = profile is candidates[0] and profile.distinct == 1 and profile.is_token
        return profile.is_code or headers.is_main_id(profile.name) or is_first_code

    def rank(profile: Profile) -> tuple[bool, bool, float]:
        is_address = "/" in profile.values[0]
        return not is_address, headers.is_main_id(profile.name), round(profile.distinct, 2)

    found = max(filter(is_id, candidates), key=rank, default=None)
    return {found.name: Column(found.name, ID)} if found else {}


def _title(
    catalog: Catalog,
    columns: _Columns,
    profiled: Mapping[str, Profile],
    named: Mapping[str, str],
    records: Sequence[Record],
    keep_slots: bool,
) -> _Columns:
    candidates = [n for n in profiled if columns[n].role in (SLOT, TEXT) and named.get(n) != ""]
    has_price = any(column.kind == "price" for column in columns.values())
    is_shop = has_price and sum(column.role == SLOT for column in columns.values()) > 1
    loose = [name for name in candidates if not (keep_slots and name in named)]
    if name := titles.product_titles(catalog, loose, records, named, is_shop):
        return {name: Column(name, TITLE)}
    if name := titles.names(profiled, candidates):
        slot = named.get(name) or columns[name].slot
        return {name: Column(name, TITLE, slot, kind=None if slot else NAME)}
    return {}


def _slots(
    catalog: Catalog,
    names: list[str],
    counts: list[str],
    profiled: Mapping[str, Profile],
    records: Sequence[Record],
) -> dict[str, str]:
    """Of the columns that could be slots, those that are. With labels, the labels choose.

    They may also choose among `counts`, which are columns of whole numbers.
    """
    if not any(record.spans for record in records):
        varied = [name for name in names if not profiled[name].is_constant]
        return {name: name for name in varied or names}
    proposed = labels.by_overlap(catalog, names + counts, records)
    if proposed:
        flags = " ".join(f"--map {shlex.quote(f'{c}={slot}')}" for c, slot in proposed.items())
        log.info("proposed from the overlap with labelled values, and used: %s", flags)
    if len(records) < _ENOUGH_LABELS:
        return {name: name for name in names if profiled[name].repeats} | proposed
    return proposed


def _mapped(column: Column, slot: str) -> Column:
    """The column after `--map COLUMN=SLOT`. With no slot, no filter may use it."""
    if not slot:
        is_numeric = column.role in (AMOUNT, POPULARITY)
        return Column(column.name, IGNORED) if is_numeric else column.without_slot().but(words="")
    if column.is_product_title:
        return column.but(words=slot)
    return column.but(role=column.role if column.role in (TITLE, AMOUNT) else SLOT, slot=slot)


def _language(columns: _Columns, profiled: Mapping[str, Profile]) -> str:
    worded = (name for name in profiled if columns[name].role in (TITLE, TEXT, SLOT))
    texts = [value[:300] for name in worded for value in profiled[name].values[:1000]]
    return terms.language_of([*texts, *columns])
