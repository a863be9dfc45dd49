"""The labels of a model, and the rules on their order."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hucrf.data import tags
from hucrf.data.records import Record
from hucrf.errors import InputError

if TYPE_CHECKING:
    from jaxtyping import Bool, Int

MAX_TAGS = 2048


@dataclasses.dataclass(frozen=True)
class LabelSet:
    """Slot types, and the tags that spell them: `O`, then `B-` and `I-` of each type.

    With plain tags each type is a tag. Arrays have one more state, `gap`, which stands between
    the queries of a packed row; steps out of it and into it are the start and end scores.
    """

    types: tuple[str, ...]
    plain: bool = False

    @classmethod
    def of(cls, records: Sequence[Record]) -> LabelSet:
        """Every type that the records name."""
        plain = {record.plain: record for record in records}
        if len(plain) > 1:
            raise InputError(
                f"{plain[True].origin} has plain tags but {plain[False].origin} has span tags; "
                "train on one kind, or pass --scheme"
            )
        types = {span.label for record in records for span in record.spans}
        if True not in plain:
            listed = {tag for record in records if record.partial for tag in record.tags or ()}
            options = {option for tag in listed for option in tag.split(tags.EITHER)}
            types |= {tags.split_tag(o)[1] for o in options - {tags.OUTSIDE, tags.UNKNOWN}}
        labels = cls(tuple(sorted(types)), True in plain)
        if len(labels.tags) > MAX_TAGS:
            raise InputError(
                f"{records[0].origin}: the data holds {len(labels.tags)} tags, over the limit of "
                f"{MAX_TAGS}; if words were read as tags, pass --tag-column"
            )
        return labels

    @functools.cached_property
    def tags(self) -> tuple[str, ...]:
        if self.plain:
            return self.types
        return (tags.OUTSIDE, *(f"{prefix}-{name}" for name in self.types for prefix in "BI"))

    @functools.cached_property
    def index(self) -> dict[str, int]:
        return {tag: number for number, tag in enumerate(self.tags)}

    @property
    def gap(self) -> int:
        return len(self.tags)

    @property
    def states(self) -> int:
        return len(self.tags) + 1

    @functools.cached_property
    def type_of(self) -> Int[np.ndarray, " K"]:
        """Each state's place in `types`; -1 for `O` and the gap."""
        numbers = np.arange(len(self.types))
        return np.r_[numbers, -1] if self.plain else np.r_[-1, numbers.repeat(2), -1]

    @functools.cached_property
    def is_inside(self) -> Bool[np.ndarray, " K"]:
        return (self.type_of >= 0) & (np.arange(self.states) % 2 == 0) & (not self.plain)

    @functools.cached_property
    def legal(self) -> Bool[np.ndarray, "K K"]:
        """Whether state `j` may follow state `i`."""
        return ~self.is_inside | (self.type_of[:, None] == self.type_of)

    def allowed(self, tag: str) -> Bool[np.ndarray, " K"]:
        """The states that a tag such as `?` or `B-a|O` allows. A bare type allows both its tags."""
        row = np.zeros(self.states, bool)
        for option in tag.split(tags.EITHER):
            if option == tags.UNKNOWN:
                row[: self.gap] = True
            elif option in self.index:
                row[self.index[option]] = True
            elif option in self.types:
                row |= self.type_of == self.types.index(option)
        return row
