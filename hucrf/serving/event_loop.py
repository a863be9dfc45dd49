"""An event loop whose listening socket loses no connection when it is closed.

The system completes connections before the server accepts them, and resets those that are still
queued when the socket closes. Under load there always are some, so they are accepted first.
"""

from __future__ import annotations

import asyncio
import contextlib
import socket
import sys
from collections.abc import Callable
from typing import Any

if sys.platform == "win32":
    from asyncio import SelectorEventLoop as _Base
else:
    from uvloop import Loop as _Base

BACKLOG = 2048


class Loop(_Base):
    async def create_server(self, factory: Any, *, sock: socket.socket, **options: Any) -> Any:  # type: ignore[override]
        spare = sock.dup()
        server = await super().create_server(factory, sock=sock, **options)
        return _Listening(server, sock, spare, factory)


class _Listening:
    """Stands in for an `asyncio.Server`. `spare` keeps the queue alive while that is closed."""

    def __init__(
        self, server: Any, listener: socket.socket, spare: socket.socket, factory: Callable
    ) -> None:
        self._server, self._listener, self._spare, self._factory = server, listener, spare, factory
        self._accepting: list[asyncio.Task] = []

    def close(self) -> None:
        self._server.close()
        self._listener.close()
        queued: list[socket.socket] = []
        with self._spare, contextlib.suppress(OSError):
            self._spare.setblocking(False)
            while len(queued) < BACKLOG:
                queued.append(self._spare.accept()[0])
        loop = asyncio.get_running_loop()
        for connection in queued:
            accepted = loop.connect_accepted_socket(self._factory, connection)
            self._accepting.append(loop.create_task(accepted))

    async def wait_closed(self) -> None:
        await asyncio.gather(*self._accepting, return_exceptions=True)
        await self._server.wait_closed()
