"""Limits on a connection, for the times when no request has reached the application.

Uvicorn alone would wait for ever, and buffer without end, for a client that never finishes its
headers or never reads its answer. This extends its internals, so pyproject.toml bounds its version.
"""

from __future__ import annotations

import asyncio
import json
from http import HTTPStatus

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol, RequestResponseCycle

from hucrf.serving import limits

_HEAD_TOO_LARGE = (
    f"the URL and headers are over the limit of {limits.HEAD_BYTES} bytes; "
    f"a query may have {limits.QUERY_CHARACTERS} characters"
)
_FIRST_REQUEST_SECONDS = 1


class LimitedProtocol(HttpToolsProtocol):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._head_bytes: int | None = None  # None between the end of one head and the next
        self._refused = False
        self._plain_head = b""  # that of a request that asked for an upgrade, without the asking
        self._running: RequestResponseCycle | None = None
        self._read_timer: asyncio.TimerHandle | None = None
        self._write_timer: asyncio.TimerHandle | None = None
        self._start_read_timer()

    def connection_lost(self, exc: Exception | None) -> None:
        for timer in (self._read_timer, self._write_timer):
            if timer:
                timer.cancel()
        if self._running:  # Of several pipelined requests, Uvicorn tells only the last.
            self._running.disconnected = True
            self._running.message_event.set()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self._refused:
            return
        # The parser keeps an unfinished header to itself, so reads inside a head are counted.
        cycle, was_in_head = self.cycle, self._head_bytes is not None
        self._feed(data)
        if was_in_head and self._head_bytes is not None and self.cycle is cycle:
            self._head_bytes += len(data)
            if self._head_bytes > limits.HEAD_BYTES:
                self._refuse(413, _HEAD_TOO_LARGE)
        if self._is_idle():
            self._start_read_timer()

    def _feed(self, data: bytes) -> None:
        """The parser takes all after a head with `Upgrade` for another protocol, even its body.

        Java's client and curl offer HTTP/2 in that way. So the head is parsed again without it.
        """
        self._unset_keepalive_if_required()
        while data:
            try:
                self.parser.feed_data(data)
                return
            except httptools.HttpParserUpgrade as upgrade:
                data = self._plain_head and self._plain_head + data[upgrade.args[0] :]
                self._plain_head, self.parser = b"", httptools.HttpRequestParser(self)
            except httptools.HttpParserError:
                self.send_400_response("")
                return

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._head_bytes = 0

    def on_headers_complete(self) -> None:
        if self._is_head_too_large():
            raise OverflowError  # This stops the parser, and Uvicorn calls `send_400_response`.
        method, version = self.parser.get_method(), self.parser.get_http_version().encode()
        if self.parser.should_upgrade() and method != b"CONNECT":
            kept = (b"%s: %s\r\n" % pair for pair in self.headers if pair[0] != b"upgrade")
            self._plain_head = b"%s %s HTTP/%s\r\n%s\r\n" % (
                method,
                self.url,
                version,
                b"".join(kept),
            )
            return
        self._head_bytes = None
        if self._read_timer:
            self._read_timer.cancel()
            self._read_timer = None
        super().on_headers_complete()
        if not self.pipeline:
            self._running = self.cycle

    def on_message_complete(self) -> None:
        if not self._plain_head:
            super().on_message_complete()

    def on_response_complete(self) -> None:
        self._running = self.pipeline[-1][0] if self.pipeline else None
        super().on_response_complete()

    def send_400_response(self, msg: str) -> None:
        if self._head_bytes is not None and self._is_head_too_large():
            self._refuse(413, _HEAD_TOO_LARGE)
        else:
            self._refuse(400, "the request is not valid HTTP; is its URL percent-encoded?")

    def pause_writing(self) -> None:
        super().pause_writing()
        self._write_timer = self.loop.call_later(limits.CLIENT_SECONDS, self.transport.abort)

    def resume_writing(self) -> None:
        super().resume_writing()
        if self._write_timer:
            self._write_timer.cancel()

    def shutdown(self) -> None:
        """A request is in flight from its first byte, and a new connection's is on its way."""
        if self.cycle is None and self._head_bytes is None:
            self.loop.call_later(_FIRST_REQUEST_SECONDS, self._close_unless_in_head)
        else:
            self._close_unless_in_head()

    def _close_unless_in_head(self) -> None:
        if self._head_bytes is None or self._refused:
            super().shutdown()

    def _is_idle(self) -> bool:
        return self.cycle is None or self.cycle.response_complete

    def _is_head_too_large(self) -> bool:
        size = len(self.url) + sum(len(name) + len(value) for name, value in self.headers)
        return size > limits.HEAD_BYTES

    def _start_read_timer(self) -> None:
        if self._read_timer is None:
            self._read_timer = self.loop.call_later(limits.CLIENT_SECONDS, self._time_out)

    def _time_out(self) -> None:
        if self._head_bytes is not None:
            self._refuse(
                408, f"the headers did not arrive within {limits.CLIENT_SECONDS:g} seconds"
            )
        self.transport.abort()

    def _refuse(self, status: int, cause: str) -> None:
        if self._refused or self.transport.is_closing():
            return
        self._refused, body = True, json.dumps({"error": cause}) + "\n"
        self.transport.write(
            f"HTTP/1.1 {status} {HTTPStatus(status).phrase}\r\ncontent-type: application/json\r\n"
            f"content-length: {len(body)}\r\nconnection: close\r\n\r\n{body}".encode()
        )
        if self._is_idle():
            # Closing on a client that is still sending would reset it before it read the cause.
            self.transport.write_eof()
        else:
            self.transport.close()
