"""A two-way stream of msgpack values, over a socket or in memory."""

import asyncio
import contextlib
import os
from collections import deque
from collections.abc import Sequence
from typing import Any, cast

from transport.codec import decode, encoder
from transport.framing import MAX_FRAME_BYTES, FrameSplitter, FrameTooLarge, frame
from transport.records import MalformedFrame


class ConnectionClosed(Exception):
    """Nothing more will arrive. The message says why."""


class Connection(asyncio.Protocol):
    """Sending never blocks or fails for a dead peer; that shows when receiving. One reader only."""

    def __init__(self, frame_limit: int = MAX_FRAME_BYTES) -> None:
        self.closed: str | None = None  # why
        self.backlogged = False  # some of what was sent has not reached the kernel
        self._splitter = FrameSplitter(frame_limit)
        self._encode = encoder()
        self._bodies: deque[bytes] = deque()
        self._waiter: asyncio.Future[None] | None = None
        self._drain_waiter: asyncio.Future[None] | None = None

    def send(self, value: Any) -> None:
        data = frame(self._encode(value))
        if self.closed is None and not self._transport.is_closing():
            self._transport.write(data)

    async def receive(self) -> Any:
        """The next value. All that arrived whole is delivered before ConnectionClosed."""
        while not self._bodies:
            if self.closed is not None:
                raise ConnectionClosed(self.closed)
            self._waiter = self._loop.create_future()
            await self._waiter
        try:
            return decode(self._bodies.popleft())
        except (ValueError, TypeError, AttributeError, RecursionError):
            self._bodies.clear()
            self.abort("it sent a frame that is not msgpack")
            raise ConnectionClosed(self.closed) from None

    def send_batch(self, items: Sequence[Any], last: bool = True) -> None:
        """Send a list in one frame, or in as many as the frame limit needs."""
        try:
            self.send((last, items))
        except FrameTooLarge:
            if len(items) < 2:
                raise
            self.send_batch(items[: len(items) // 2], False)
            self.send_batch(items[len(items) // 2 :], last)

    async def receive_batch(self) -> tuple[Any, ...]:
        items: tuple[Any, ...] = ()
        last = False
        while not last:
            piece = await self.receive()
            try:
                last, more = piece
                items += more
            except (TypeError, ValueError):
                raise MalformedFrame("a batch", piece) from None
        return items

    async def drain(self) -> None:
        """Wait until all that was sent has reached the kernel."""
        while self.backlogged and self.closed is None:
            self._drain_waiter = self._loop.create_future()
            await self._drain_waiter

    def lift_frame_limit(self) -> None:
        self._splitter.limit = MAX_FRAME_BYTES

    def local_host(self) -> str:
        """This end's IP address."""
        return str(self._transport.get_extra_info("sockname")[0])

    def close(self) -> None:
        """Close once all that was sent has gone."""
        self._mark_closed("it was closed at this end")
        self._transport.close()

    def abort(self, why: str = "it was dropped at this end") -> None:
        self._mark_closed(why)
        self._transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._loop = asyncio.get_running_loop()
        # With no buffer uvloop writes at once, so frames to different peers leave in order.
        self._transport.set_write_buffer_limits(0)

    def data_received(self, data: bytes) -> None:
        try:
            self._bodies.extend(self._splitter.feed(data))
        except FrameTooLarge as error:
            self.abort(str(error))
        if self._bodies:
            _wake(self._waiter)

    def connection_lost(self, exc: Exception | None) -> None:
        if exc is not None and self.closed is None:
            self._read_remainder()
        self._mark_closed("the other end closed the connection")

    def pause_writing(self) -> None:
        self.backlogged = True

    def resume_writing(self) -> None:
        self.backlogged = False
        _wake(self._drain_waiter)

    def _read_remainder(self) -> None:
        # A write to a dead peer fails before its last frames have been read.
        with contextlib.suppress(OSError, AttributeError):
            descriptor = self._transport.get_extra_info("socket").fileno()
            while self.closed is None and (data := os.read(descriptor, 2**20)):
                self.data_received(data)

    def _mark_closed(self, why: str) -> None:
        self.closed = self.closed or why
        _wake(self._waiter)
        _wake(self._drain_waiter)


def _wake(waiter: asyncio.Future[None] | None) -> None:
    if waiter is not None and not waiter.done():
        waiter.set_result(None)
