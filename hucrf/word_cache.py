"""A bounded cache of what was computed for each word."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Generic, TypeVar

Value = TypeVar("Value")
_LONGEST_WORD = 40  # Longer ones are seldom typed twice, and would make the cache's size unbounded.


class WordCache(dict[str, Value], Generic[Value]):
    """It is emptied when full, which costs a hit nothing. Threads may share it."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity

    def lookup(
        self, words: Sequence[str], compute: Callable[[list[str]], Iterable[Value]]
    ) -> list[Value]:
        """A value for each word. All the misses are computed in one call."""
        try:
            return list(map(self.__getitem__, words))
        except KeyError:
            known = list(map(self.get, words))
        new = [word for word, value in zip(words, known, strict=True) if value is None]
        found = dict(zip(new, compute(new) if new else (), strict=True))
        self._keep(found)
        return [found[w] if value is None else value for w, value in zip(words, known, strict=True)]

    def _keep(self, found: dict[str, Value]) -> None:
        if len(self) + len(found) > self._capacity:
            self.clear()
        if len(found) <= self._capacity:
            self.update(item for item in found.items() if len(item[0]) <= _LONGEST_WORD)
