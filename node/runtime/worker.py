"""A worker: some actors, run round by round in step with their neighbours' workers.

In each round a worker sends one batch, empty or not, to each peer, and then its nodes' powers to
the channel. The round ends when it has each peer's batch and the channel's answer. Those frames are
the only markers: the coordinator is heard from once per stretch of rounds.
"""

import asyncio
from collections.abc import Mapping, Sequence
from typing import Any

from node.config import NodeConfig
from node.protocol import Protocol, State
from node.runtime.actor import Actor, Clock
from node.runtime.router import Post
from transport.codec import encoder
from transport.connection import Connection, ConnectionClosed
from transport.faults import LinkFaults

CHANNEL = "channel"
_LOG_PIECE_BYTES = 2**23
_NOTHING_MEASURED: tuple[Any, Any] = ((), ())


class ChannelLost(Exception):
    """The channel went away, and with it the run."""


class Worker:
    """Carries out the coordinator's orders; `coordinator.run_loop` lists them."""

    def __init__(
        self, brief: Mapping[str, Any], protocol: type[Protocol], peers: Mapping[str, Connection]
    ) -> None:
        self._brief = brief
        self._protocol = protocol
        self._channel = peers.get(CHANNEL)
        self._peers = {part: connection for part, connection in peers.items() if part != CHANNEL}
        self._actors: dict[str, Actor] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._clock = Clock()
        faults = LinkFaults(*brief["faults"])
        self._post = Post(self._actors, brief["homes"], faults, brief["seed"])
        self._round = 0
        self._sent = 0
        self._lost: dict[str, int] = {}  # each peer that is gone, and the first round it missed
        self._logs = {node_id: bytearray() for node_id in brief["logged"]}
        self._measured: dict[str, tuple[Any, Any]] = {}  # news for the next round's log records
        self._encode = encoder()

    async def obey(self, order: Sequence[Any]) -> list[Any] | None:
        """Carry out one order, and return its answer if it has one."""
        match order:
            case ("run", last_round, snapshot_rounds):
                return await self._run(last_round, snapshot_rounds)
            case ("report",):
                return [*self._reports(), ("in_flight", self._post.in_flight())]
            case ("configure", data):
                self._configure(NodeConfig.from_wire(data))
            case ("start", node_id):
                self._actors[node_id].start()
            case ("fail", node_id):
                self._actors[node_id].fail()
                self._post.discard_unread(self._actors[node_id])
            case ("stop_logging",):
                self._logs.clear()
            case _:
                raise ValueError(f"a worker has no order {order[0]!r}")
        return None

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()

    def _configure(self, config: NodeConfig) -> None:
        if config.id in self._actors:
            self._actors[config.id].configure(config)
            return
        actor = Actor(config, self._protocol, self._brief["seed"], self._brief["activity"])
        self._actors[config.id] = actor
        self._tasks.append(asyncio.create_task(actor.live(self._clock)))

    async def _run(self, last_round: int, snapshot_rounds: Sequence[int]) -> list[Any]:
        await asyncio.sleep(0)  # new actors reach their first wait
        answer: list[Any] = []
        tallies = []
        while self._round < last_round:
            self._round += 1
            self._post.deliver(self._round)
            await self._clock.tick(self._round)
            self._sent += self._post.collect(self._round)
            await self._send()
            tallies.append(self._close_turns())
            if self._round in snapshot_rounds:
                answer += self._reports()
            await self._receive()
        answer += [("tallies", tallies), *(("lost", *loss) for loss in self._lost.items())]
        for node_id, log in self._logs.items():
            for start in range(0, len(log), _LOG_PIECE_BYTES):
                answer.append(("log", node_id, log[start : start + _LOG_PIECE_BYTES]))
            log.clear()
        return answer

    async def _send(self) -> None:
        for part, batch in self._post.batches.items():
            if part in self._lost:
                self._post.give_up(part)
            else:
                self._peers[part].send_batch(batch)
            batch.clear()
        if self._channel is None:
            return
        # The channel goes last, so it can say whether a killed worker finished its round.
        for peer in self._peers.values():
            if peer.backlogged:
                await peer.drain()
        changes = []
        for actor in self._actors.values():
            if actor.air_changed:
                actor.air_changed = False
                changes.append((actor.id, actor.on_air, actor.pilots_on_air))
        self._channel.send((self._sent, changes))

    def _close_turns(self) -> tuple[int, float, list[int]]:
        """Log the round, and tally it: messages so far, the objective, nodes in each state."""
        if self._logs:
            self._log_round()
        self._post.drops.clear()
        self._measured.clear()
        objective, states = 0.0, [0] * len(State)
        for actor in self._actors.values():
            actor.outbox.clear()
            actor.was_read = ()
            if actor.up:
                objective += actor.objective
                states[actor.state] += 1
        return self._sent, objective, states

    def _log_round(self) -> None:
        encode, actors, round_number = self._encode, self._actors, self._round
        drops, measured = self._post.drops, self._measured
        for node_id, log in self._logs.items():
            actor = actors[node_id]
            read, sent = actor.was_read, actor.outbox
            if node_id in measured or node_id in drops:
                readings, pilots = measured.get(node_id, _NOTHING_MEASURED)
                log += encode((round_number, read, sent, drops.get(node_id, ()), readings, pilots))
            elif read or sent:
                log += encode((round_number, read, sent, (), (), ()))

    async def _receive(self) -> None:
        if self._channel is not None:
            try:
                gone, measurements = await self._channel.receive()
            except ConnectionClosed:
                raise ChannelLost from None
            for part in gone:
                self._lose(part)
            for node_id, readings, pilots in measurements:
                actor = self._actors[node_id]
                actor.measure(readings, pilots)
                if actor.up and (readings or pilots):
                    self._measured[node_id] = readings, pilots
        for part, peer in list(self._peers.items()):
            try:
                if not self._post.accept(part, await peer.receive_batch(), self._round):
                    raise ValueError(f"{part} spoke for a node that is not its own")
            except ConnectionClosed:
                self._lose(part)

    def _lose(self, part: str) -> None:
        if peer := self._peers.pop(part, None):
            peer.abort()
            self._lost[part] = self._round

    def _reports(self) -> list[tuple[str, int, str, bytes]]:
        live = (actor for actor in self._actors.values() if actor.up)
        return [("report", self._round, actor.id, actor.report()) for actor in live]
