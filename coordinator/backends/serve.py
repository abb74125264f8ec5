"""What a worker or the channel does once it is connected: follow orders until told to stop."""

import asyncio
import contextlib
import traceback
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from coordinator.channel.server import Channel
from coordinator.errors import EmulationError
from node.errors import NodeCrash, explain
from node.runtime.worker import CHANNEL, ChannelLost, Worker
from transport.connection import Connection, ConnectionClosed

Role = Channel | Worker

_LAST_FRAMES_SECONDS = 1.0  # a dead peer's last frames may still be on their way


async def serve(
    control: Connection, peers: Mapping[str, Connection], get_ready: Callable[[], Awaitable[Role]]
) -> None:
    """Serve one run. EmulationError says why it ended badly."""
    orders: asyncio.Queue[Any] = asyncio.Queue()
    working = asyncio.create_task(_work(get_ready, orders, control, peers))
    try:
        # Two orders cannot wait for a stretch of rounds to end, since it may be waiting for them.
        while True:
            match await control.receive():
                case ("stop", None):
                    return
                case ("stop", why):
                    raise EmulationError(why)
                case ("drop", part):
                    if part in peers:
                        loop = asyncio.get_running_loop()
                        loop.call_later(_LAST_FRAMES_SECONDS, peers[part].abort)
                case order:
                    orders.put_nowait(order)
    except ConnectionClosed:
        raise EmulationError("the coordinator is gone, so this part ends too") from None
    finally:
        working.cancel()


async def _work(
    get_ready: Callable[[], Awaitable[Role]],
    orders: asyncio.Queue[Any],
    control: Connection,
    peers: Mapping[str, Connection],
) -> None:
    try:
        with contextlib.closing(await get_ready()) as role:
            while True:
                answer = await role.obey(await orders.get())
                if answer is not None:
                    control.send_batch(answer)
    except ChannelLost:
        control.send_batch([("lost", CHANNEL, 0)])
    except Exception as error:
        _report_crash(control, error)
    for peer in peers.values():
        peer.close()  # so that none waits for this part


def _report_crash(control: Connection, error: Exception) -> None:
    details = "".join(traceback.format_exception(error))
    if isinstance(error, NodeCrash):
        control.send_batch([("crashed", error.node_id, str(error), details)])
    else:
        summary = str(error) if isinstance(error, EmulationError) else explain(error)
        control.send_batch([("crashed", None, summary, details)])
