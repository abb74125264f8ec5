"""A part in a process of its own: it finds the coordinator and its peers, then serves."""

import asyncio
import gc
import math
import os
import sys
import threading
import time
from dataclasses import dataclass, field
from typing import Any

import uvloop

from coordinator.backends.heartbeat import keep_alive
from coordinator.backends.serve import Role, serve
from coordinator.channel.server import Channel
from coordinator.errors import EmulationError
from node.protocol import Protocol
from node.registry import BUILT_IN, load_protocol
from node.runtime.worker import CHANNEL, Worker
from transport.connection import Connection, ConnectionClosed
from transport.handshake import CallFailed, Door, call
from transport.keys import masked, pair_key
from transport.sockets import is_unix, join_address, split_address

_WIND_DOWN_SECONDS = 2.0
_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # a round's mail is freed by its end, and holds no cycles


@dataclass(frozen=True)
class Part:
    """What a part knows before the coordinator has told it anything."""

    name: str  # `channel`, or `worker-` and a number
    coordinator: str  # its address
    key: bytes = field(repr=False)
    version: str
    listen: str | None = None  # unset, a free port on the interface that reaches the coordinator
    advertise: str | None = None  # the address at which peers find `listen`, if it differs
    wait_s: float = 60.0
    own_protocol: str | None = None  # the one protocol that it may load beside the built-in ones


def run_part(part: Part) -> None:
    """Serve one run. EmulationError says why it ended badly."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    uvloop.run(_attend(part))


async def _attend(part: Part) -> None:
    try:
        control = await call(part.coordinator, part.name, "control", part.key, part.wait_s)
    except CallFailed as error:
        raise EmulationError(f"the coordinator {error}") from None
    door = Door(lambda caller: pair_key(part.key, caller))
    address = part.listen or join_address(control.local_host(), 0)
    try:
        await door.open(address)
    except OSError as error:
        raise EmulationError(f"{part.name} cannot listen at {address}: {error.strerror}") from None
    finished = threading.Event()
    try:
        control.send((part.version, part.advertise or _reachable(door.address, control)))
        silence_s = await _order(control, "welcome")
        threading.Thread(
            target=_hold_lifeline, args=(part, silence_s or math.inf, finished), daemon=True
        ).start()
        brief = await _order(control, "brief")

        async def get_ready() -> Role:
            protocol = None if part.name == CHANNEL else _permitted(part, brief["protocol"])
            await _meet_peers(part, brief, door, peers)
            control.send_batch([])
            return Channel(brief, peers) if protocol is None else Worker(brief, protocol, peers)

        peers: dict[str, Connection] = {}
        await serve(control, peers, get_ready)
    finally:
        finished.set()
        door.close()
        control.close()


async def _order(control: Connection, expected: str) -> Any:
    try:
        kind, content = await control.receive()
    except ConnectionClosed:
        raise EmulationError("the coordinator is gone, so this part ends too") from None
    if kind != expected:
        raise EmulationError(content or "the coordinator called the run off")
    return content


def _reachable(address: str, control: Connection) -> str:
    if is_unix(address):
        return address
    host, port = split_address(address)
    return join_address(control.local_host() if host in ("0.0.0.0", "::") else host, port)


def _permitted(part: Part, reference: str) -> type[Protocol]:
    if part.own_protocol is not None:
        return load_protocol(part.own_protocol)
    if reference not in BUILT_IN.values():
        raise EmulationError(f"the run uses {reference}; start this worker with its --protocol")
    return load_protocol(reference)


async def _meet_peers(
    part: Part, brief: dict[str, Any], door: Door, peers: dict[str, Connection]
) -> None:
    for name, (address, hidden_key) in brief["call"].items():
        key = masked(hidden_key, part.key, name)
        try:
            peers[name] = await call(address, part.name, "peer", key, part.wait_s)
        except CallFailed as error:
            raise EmulationError(f"{name} {error}") from None
    for name in brief["expect"]:
        try:
            peers[name] = await asyncio.wait_for(door.wait_for(name, "peer"), part.wait_s)
        except TimeoutError:
            raise EmulationError(f"{name} did not call within {part.wait_s:g} s") from None


def _hold_lifeline(part: Part, silence_s: float, finished: threading.Event) -> None:
    """In a thread of its own, so that it beats during a long turn and can end an endless one."""

    async def hold() -> str:
        try:
            lifeline = await call(part.coordinator, part.name, "lifeline", part.key, part.wait_s)
        except CallFailed as error:
            return str(error)
        silent = await keep_alive(lifeline, silence_s)
        lifeline.abort()
        return f"has been silent for {silence_s:g} s" if silent else "is gone"

    what_happened = asyncio.run(hold())
    time.sleep(_WIND_DOWN_SECONDS)  # the main thread usually knows more, and ends by itself
    if not finished.is_set():
        print(f"the coordinator {what_happened}, so {part.name} ends too", file=sys.stderr)
        sys.stderr.flush()
        os._exit(3)
