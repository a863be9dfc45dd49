"""What a newer catalog would take from a model: whole fields, or many products."""

from __future__ import annotations

import logging

from hucrf.data.catalogs import Catalog
from hucrf.errors import InputError
from hucrf.query.statistics import CatalogStatistics
from hucrf.schema import headers
from hucrf.schema.columns import IGNORED

log = logging.getLogger(__name__)

# A field that few products had may go with those products. Any other is lost once this share of
# its cells is left, and is worth a warning from half.
_RARE_FIELD, _LEFT_OF_A_LOST_FIELD, _HALF = 0.05, 0.05, 0.5


def check(
    old: CatalogStatistics, new: CatalogStatistics, catalog: Catalog, max_loss: float | None
) -> None:
    """Refuse a catalog that loses a field, or more than `max_loss` of the products."""
    before, now = old.index.size, new.index.size
    shrunk = f"{catalog.name} has {now:,} products, and the model has {before:,}"
    if max_loss is not None and before - now > max_loss * before:
        raise InputError(f"{shrunk}: a loss of over {max_loss:.0%}, so nothing was changed")
    if lost := [*_lost_fields(old, new, catalog), *_lost_texts(old, new, catalog)]:
        raise InputError(
            f"{catalog.name}: the model searches {', '.join(dict.fromkeys(lost))}, which this "
            "catalog lacks or leaves empty, so nothing was changed; export it again with that, or "
            "if it is gone for good, train again"
        )
    if now < _HALF * before:
        log.warning("%s; if the export was cut short, `hucrf refresh --undo` goes back", shrunk)


def _lost_fields(old: CatalogStatistics, new: CatalogStatistics, catalog: Catalog) -> list[str]:
    """A price or a year under a new name answers the same queries, so it is not lost."""
    lost: list[str] = []
    limited = [column.field for column in old.columns if column.role == "price"][:1]
    for field, columns in old.sources.items():
        had = _share_filled(old, field)
        is_needed = field in old.index.fields or field in limited or not all(map(_may_go, columns))
        if had < _RARE_FIELD or not is_needed:
            continue
        roles = {column.role for column in old.columns if column.field == field} - {""}
        heirs = [c.field for c in new.columns if c.role in roles and c.field not in old.sources]
        has = max(_share_filled(new, name) for name in (field, *heirs))
        # Sale prices would hide that the regular ones are gone.
        if field in limited and not (heirs or any(_is_filled(catalog, name) for name in columns)):
            has = 0.0
        if has <= _LEFT_OF_A_LOST_FIELD * had:
            lost += columns
        elif has < _HALF * had:
            log.warning(
                "%.0f%% of the products had %s, and %.0f%% do now", 100 * had, field, 100 * has
            )
    return lost


def _share_filled(statistics: CatalogStatistics, field: str) -> float:
    """A price of 0 is none."""
    for column, row in zip(statistics.columns, statistics.amounts, strict=True):
        if column.field == field and column.role == "price":
            return float((row > 0).mean())
    return len(statistics.sets.filled(field)) / statistics.index.size


def _is_filled(catalog: Catalog, column: str) -> bool:
    return bool((name := catalog.find(column)) and catalog.sample(name))


def _lost_texts(old: CatalogStatistics, new: CatalogStatistics, catalog: Catalog) -> list[str]:
    """The id, the title and descriptions. Each may be found under a new name."""
    if not (old.products and new.products):
        return []
    fields = {name for columns in old.sources.values() for name in columns}
    had = [c for c in old.products.schema.columns if c.role != IGNORED and c.name not in fields]
    roles = {
        column.role for column in new.products.schema.columns if _is_filled(catalog, column.name)
    }
    return [column.name for column in had if column.role not in roles]


def _may_go(column: str) -> bool:
    """A sale ends, and stock is no part of search."""
    hints = (headers.is_sale_price, headers.is_other_price, headers.is_bookkeeping)
    return any(hint(column) for hint in hints)
