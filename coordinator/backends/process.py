"""A worker or the channel as a process: it finds the coordinator and its peers, then serves."""

import asyncio
import gc
import os
import sys
import threading
import time
from dataclasses import dataclass, field

import uvloop

from coordinator.backends.heartbeat import keep_alive
from coordinator.backends.serve import Role, receive_order, serve
from coordinator.backends.startup import Greeting, PeerList, Welcome
from coordinator.channel.server import ChannelConfig, ChannelServer
from coordinator.errors import EmulationError
from node.protocol import Protocol
from node.registry import BUILT_IN, load_protocol
from node.runtime.frames import Stop
from node.runtime.worker import Worker, WorkerConfig
from transport.connection import Connection
from transport.handshake import CallFailed, Listener, call
from transport.keys import masked, pair_key
from transport.records import R
from transport.sockets import is_unix, join_address, split_address

_WIND_DOWN_SECONDS = 2.0
_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # messages hold no cycles, so they need no collector


@dataclass(frozen=True)
class ProcessArguments:
    """What a process knows before the coordinator has told it anything."""

    name: str  # `channel`, or `worker-` and a number
    coordinator: str  # its address
    key: bytes = field(repr=False)
    version: str
    listen: str | None = None  # unset, a free port on the interface that reaches the coordinator
    advertise: str | None = None  # the address at which peers find `listen`, if it differs
    wait_s: float = 60.0
    own_protocol: str | None = None  # the one protocol that it may load beside the built-in ones


def run_process(own: ProcessArguments) -> None:
    """Serve one run. EmulationError says why it ended badly."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    uvloop.run(_join_and_serve(own))


async def _join_and_serve(own: ProcessArguments) -> None:
    try:
        control = await call(own.coordinator, own.name, "control", own.key, own.wait_s)
    except CallFailed as error:
        raise EmulationError(f"the coordinator {error}") from None
    listener = Listener(lambda caller: pair_key(own.key, caller))
    address = own.listen or join_address(control.local_host(), 0)
    try:
        await listener.open(address)
    except OSError as error:
        raise EmulationError(f"{own.name} cannot listen at {address}: {error.strerror}") from None
    finished = threading.Event()
    try:
        control.send(Greeting(own.version, own.advertise or _reachable(listener.address, control)))
        welcome = await _expect(control, Welcome)
        threading.Thread(
            target=_watch_coordinator, args=(own, welcome.silence_s, finished), daemon=True
        ).start()
        peer_list = await _expect(control, PeerList)
        config: WorkerConfig | ChannelConfig = await _expect(control, WorkerConfig, ChannelConfig)
        peers: dict[str, Connection] = {}

        async def connect() -> dict[str, Connection]:
            await _connect_peers(own, peer_list, listener, peers)
            control.send_batch([])  # ready for round 1
            return peers

        async def get_ready() -> Role:
            if isinstance(config, ChannelConfig):
                return ChannelServer(config, await connect())
            return Worker(config, _permitted(own, config.protocol), await connect())

        await serve(control, peers, get_ready)
    finally:
        finished.set()
        listener.close()
        control.close()


async def _expect(control: Connection, *kinds: type[R]) -> R:
    order: R | Stop = await receive_order(control, *kinds, Stop)
    if isinstance(order, Stop):
        raise EmulationError(order.why or "the coordinator called the run off")
    return order


def _reachable(address: str, control: Connection) -> str:
    if is_unix(address):
        return address
    host, port = split_address(address)
    return join_address(control.local_host() if host in ("0.0.0.0", "::") else host, port)


def _permitted(own: ProcessArguments, reference: str) -> type[Protocol]:
    if own.own_protocol is None and reference not in BUILT_IN.values():
        raise EmulationError(f"the run uses {reference}; start this worker with its --protocol")
    return load_protocol(own.own_protocol or reference)


async def _connect_peers(
    own: ProcessArguments, wanted: PeerList, listener: Listener, peers: dict[str, Connection]
) -> None:
    for name, (address, masked_key) in wanted.call.items():
        key = masked(masked_key, own.key, name)
        try:
            peers[name] = await call(address, own.name, "peer", key, own.wait_s)
        except CallFailed as error:
            raise EmulationError(f"{name} {error}") from None
    for name in wanted.expect:
        try:
            peers[name] = await asyncio.wait_for(listener.wait_for(name, "peer"), own.wait_s)
        except TimeoutError:
            raise EmulationError(f"{name} did not call within {own.wait_s:g} s") from None


def _watch_coordinator(own: ProcessArguments, silence_s: float, finished: threading.Event) -> None:
    """In a thread, so that heartbeats go on during a long turn, and an endless one can be ended."""

    async def watch() -> str:
        try:
            heartbeat = await call(own.coordinator, own.name, "heartbeat", own.key, own.wait_s)
        except CallFailed as error:
            return str(error)
        silent = await keep_alive(heartbeat, silence_s)
        heartbeat.abort()
        return f"has been silent for {silence_s:g} s" if silent else "is gone"

    what_happened = asyncio.run(watch())
    time.sleep(_WIND_DOWN_SECONDS)  # the main thread usually knows more, and ends by itself
    if not finished.is_set():
        print(f"the coordinator {what_happened}, so {own.name} ends too", file=sys.stderr)
        sys.stderr.flush()
        os._exit(3)
