"""A bounded memory of what was worked out for each word."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Generic, TypeVar

Value = TypeVar("Value")
_LONGEST_WORD = 40


class Memory(dict[str, Value], Generic[Value]):
    """It is emptied when full, which costs a hit nothing. Threads may share it."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity

    def recall(
        self, words: Sequence[str], work_out: Callable[[list[str]], Iterable[Value]]
    ) -> list[Value]:
        """A value for each word. Those that are not remembered are worked out in one call."""
        try:
            return list(map(self.__getitem__, words))
        except KeyError:
            known = list(map(self.get, words))
        new = [word for word, value in zip(words, known, strict=True) if value is None]
        found = dict(zip(new, work_out(new) if new else (), strict=True))
        self.keep(found)
        return [found[w] if value is None else value for w, value in zip(words, known, strict=True)]

    def keep(self, found: dict[str, Value]) -> None:
        """Remember these, except for very long words."""
        if len(self) + len(found) > self._capacity:
            self.clear()
        if len(found) <= self._capacity:
            self.update(item for item in found.items() if len(item[0]) <= _LONGEST_WORD)

    def __reduce__(self) -> tuple[type[Memory], tuple[int]]:
        return Memory, (self._capacity,)
