"""What a worker or the channel does once it is connected: follow orders until told to stop."""

import asyncio
import contextlib
import traceback
from collections.abc import Awaitable, Callable, Mapping

from coordinator.channel.server import ChannelServer
from coordinator.errors import EmulationError
from node.errors import NodeCrash, explain
from node.runtime.frames import CHANNEL, ORDERS, Answer, Crashed, DropPeer, Order, PeerLost, Stop
from node.runtime.worker import ChannelLost, Worker
from transport.connection import Connection, ConnectionClosed
from transport.records import MalformedFrame, R, pack, unpack

Role = ChannelServer | Worker

_LAST_FRAMES_SECONDS = 1.0  # a dead peer's last frames may still be on their way


async def receive_order(control: Connection, *kinds: type[R]) -> R:
    """The coordinator's next frame, which must be of one of these kinds."""
    try:
        return unpack(await control.receive(), *kinds)
    except ConnectionClosed:
        raise EmulationError("the coordinator is gone, so this process ends too") from None
    except MalformedFrame as error:
        control.send_batch([pack(_crash_report(error))])
        raise EmulationError(f"the coordinator cannot be understood: {error}") from None


async def serve(
    control: Connection, peers: Mapping[str, Connection], get_ready: Callable[[], Awaitable[Role]]
) -> None:
    """Serve one run. EmulationError says why it ended badly."""
    orders: asyncio.Queue[Order] = asyncio.Queue()

    async def work() -> None:
        try:
            with contextlib.closing(await get_ready()) as role:
                while True:
                    answers = await role.execute(await orders.get())
                    if answers is not None:
                        control.send_batch([pack(answer) for answer in answers])
        except Exception as error:
            control.send_batch([pack(_crash_report(error))])

    def close_peers(_: object) -> None:
        for peer in peers.values():
            peer.close()  # so that none waits for this process

    working = asyncio.create_task(work())
    working.add_done_callback(close_peers)
    try:
        while True:
            # Stop and DropPeer skip the queue, since a round may be waiting for a dead peer.
            match await receive_order(control, *ORDERS):
                case Stop(None):
                    return
                case Stop(str(why)):
                    raise EmulationError(why)
                case DropPeer(process):
                    if process in peers:
                        loop = asyncio.get_running_loop()
                        loop.call_later(_LAST_FRAMES_SECONDS, peers[process].abort)
                case order:
                    orders.put_nowait(order)
    finally:
        working.cancel()


def _crash_report(error: Exception) -> Answer:
    if isinstance(error, ChannelLost):
        return PeerLost(CHANNEL, 0)
    details = "".join(traceback.format_exception(error))
    if isinstance(error, NodeCrash):
        return Crashed(error.node_id, str(error), details)
    plain = isinstance(error, EmulationError | MalformedFrame)
    return Crashed(None, str(error) if plain else explain(error), details)
