"""Heartbeats between a part and the coordinator. They only ever declare a process dead.

Silence is counted in the listener's own beats, so a listener that was itself stopped, or starved of
the processor, blames nobody.
"""

import asyncio
import contextlib

from transport.connection import Connection, ConnectionClosed

BEAT_SECONDS = 0.5


async def keep_alive(lifeline: Connection, silence_s: float) -> bool:
    """Exchange beats. Return True if the other end falls silent, and False if it hangs up."""
    quiet_s = 0.0

    async def listen() -> None:
        nonlocal quiet_s
        with contextlib.suppress(ConnectionClosed):
            while True:
                await lifeline.receive()
                quiet_s = 0.0

    listening = asyncio.create_task(listen())
    try:
        while quiet_s <= silence_s:
            lifeline.send(None)
            await asyncio.wait([listening], timeout=BEAT_SECONDS)
            if listening.done():
                return False
            quiet_s += BEAT_SECONDS
        return True
    finally:
        listening.cancel()
