"""Heartbeats between a process and the coordinator. They detect death, and never end a round.

Silence is counted in the heartbeats that this end has sent, and not by the clock, so an end that
was itself paused, or starved of the processor, does not take the other for dead.
"""

import asyncio
import contextlib

from transport.connection import Connection, ConnectionClosed

_INTERVAL_SECONDS = 0.5


async def keep_alive(connection: Connection, silence_s: float) -> bool:
    """Exchange heartbeats. True if the other end falls silent, and False if it hangs up."""
    quiet_s = 0.0

    async def listen() -> None:
        nonlocal quiet_s
        with contextlib.suppress(ConnectionClosed):
            while True:
                await connection.receive()
                quiet_s = 0.0

    listening = asyncio.create_task(listen())
    try:
        while quiet_s <= silence_s:
            connection.send(None)
            await asyncio.wait([listening], timeout=_INTERVAL_SECONDS)
            if listening.done():
                return False
            quiet_s += _INTERVAL_SECONDS
        return True
    finally:
        listening.cancel()
