"""Share one event loop between single queries and batches.

A query takes less time than a hand-over to a thread, and a busy thread would hold the
interpreter's lock against the loop for milliseconds at a time. So the work runs on the loop, in
pieces that are too short to be felt.
"""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Iterator

PIECE_QUERIES, PIECE_CHARACTERS = 8, 160

Work = Callable[[list[str]], list[str]]


class Scheduler:
    def __init__(self) -> None:
        self._turn = asyncio.Lock()

    async def one(self, work: Work, text: str, is_slow: bool = False) -> str:
        """A query of ordinary length is answered at once. A long one waits its turn."""
        if len(text) <= PIECE_CHARACTERS and not is_slow:
            return work([text])[0]
        return (await self.many(work, [text], is_slow))[0]

    async def many(self, work: Work, texts: list[str], is_slow: bool = False) -> list[str]:
        """However many batches wait, the loop looks for new requests after every piece."""
        results: list[str] = []
        for piece in pieces(texts):
            async with self._turn:
                if is_slow or len(piece[0]) > PIECE_CHARACTERS:
                    # It cannot be cut any shorter, and would hold up the loop.
                    results += await asyncio.to_thread(work, piece)
                else:
                    results += work(piece)
                    await asyncio.sleep(0)
        return results


def pieces(texts: list[str]) -> Iterator[list[str]]:
    """Runs of a few short queries, in order. A long query is a piece of its own."""
    piece: list[str] = []
    size = 0
    for text in texts:
        if piece and (len(piece) == PIECE_QUERIES or size + len(text) > PIECE_CHARACTERS):
            yield piece
            piece, size = [], 0
        piece.append(text)
        size += len(text)
    if piece:
        yield piece
