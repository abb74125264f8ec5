"""A worker: some actors, run round by round in step with their neighbours' workers.

In each round a worker sends one batch, empty or not, to each peer, and then its nodes' powers to
the channel. The round ends when it has each peer's batch and the channel's answer. Those frames are
the only markers: the coordinator is heard from once per stretch of rounds.
"""

import asyncio
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from node.config import NodeConfig
from node.protocol import Protocol, State
from node.runtime import frames
from node.runtime.actor import Actor, Clock
from node.runtime.control import ControlLinks
from node.runtime.frames import CHANNEL
from node.runtime.router import MessageRouter
from transport.codec import encoder
from transport.connection import Connection, ConnectionClosed
from transport.faults import LinkFaults
from transport.records import MalformedFrame, R, pack, unpack

_LOG_PIECE_BYTES = 2**23


class ChannelLost(Exception):
    """The channel went away, and with it the run."""


class WorkerConfig(NamedTuple):
    protocol: str  # a reference for `node.registry.load_protocol`
    seed: int
    activity: float
    loss: float
    delay_rounds: float
    jitter_rounds: float
    placement: Mapping[str, str]  # the worker of each neighbour that runs elsewhere
    logged: Sequence[str]  # which of its nodes keep a log
    link_states: bool = False  # the channel opens each round with `LinkStates`
    control_bytes: float | None = None  # the most that a link's messages get in a round


class Worker:
    """Carries out the coordinator's orders; `node.runtime.frames` declares them."""

    def __init__(
        self, config: WorkerConfig, protocol: type[Protocol], peers: Mapping[str, Connection]
    ) -> None:
        self._config = config
        self._protocol = protocol
        self._channel = peers.get(CHANNEL)
        self._peers = {name: connection for name, connection in peers.items() if name != CHANNEL}
        self._actors: dict[str, Actor] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._clock = Clock()
        faults = LinkFaults(config.loss, config.delay_rounds, config.jitter_rounds)
        self._router = MessageRouter(self._actors, config.placement, faults, config.seed)
        self._round = 0
        self._lost: dict[str, int] = {}  # each peer that is gone, and the first round it missed
        self._logs = {node_id: bytearray() for node_id in config.logged}
        self._measured: dict[str, frames.NodeMeasurement] = {}  # for the next round's log records
        self._encode = encoder()

    async def execute(self, order: frames.Order) -> list[frames.Answer] | None:
        """Carry out one order, and return its answers if it has any."""
        match order:
            case frames.RunRounds(last_round, snapshot_rounds):
                return await self._run(last_round, snapshot_rounds)
            case frames.SendReports():
                return [*self._reports(), self._router.in_flight()]
            case frames.ConfigureNode(data):
                self._configure(NodeConfig.from_wire(dict(data)))
            case frames.StartNode(node_id):
                self._actors[node_id].start()
            case frames.FailNode(node_id):
                self._actors[node_id].fail()
                self._router.discard_unread(self._actors[node_id])
            case frames.StopLogging():
                self._logs.clear()
            case _:
                raise MalformedFrame("an order for a worker", order)
        return None

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()

    def _configure(self, config: NodeConfig) -> None:
        if config.id in self._actors:
            self._actors[config.id].configure(config)
            return
        own, control = self._config, None
        if own.link_states or own.control_bytes:
            control = ControlLinks(config.id, config.neighbours, own.seed, own.control_bytes)
        actor = Actor(config, self._protocol, own.seed, own.activity, control)
        self._actors[config.id] = actor
        self._tasks.append(asyncio.create_task(actor.run(self._clock)))

    async def _run(self, last_round: int, snapshot_rounds: Sequence[int]) -> list[frames.Answer]:
        await asyncio.sleep(0)  # new actors reach their first wait
        answers: list[frames.Answer] = []
        tallies = []
        while self._round < last_round:
            self._round += 1
            if self._config.link_states:
                await self._sense_links()
            self._router.deliver(self._round)
            await self._clock.tick(self._round)
            self._router.collect(self._round)
            await self._send()
            tallies.append(self._end_round())
            if self._round in snapshot_rounds:
                answers += self._reports()
            await self._receive()
        answers.append(frames.Tallies(*zip(*tallies, strict=True)))
        answers += [frames.PeerLost(*loss) for loss in self._lost.items()]
        for node_id, log in self._logs.items():
            for start in range(0, len(log), _LOG_PIECE_BYTES):
                answers.append(
                    frames.LogPiece(node_id, bytes(log[start : start + _LOG_PIECE_BYTES]))
                )
            log.clear()
        return answers

    async def _sense_links(self) -> None:
        states = await self._from_channel(frames.LinkStates)
        for node_id, *neighbours in states.changed:
            self._actors[node_id].relink(*neighbours)
        for node_id, chances in states.chances:
            actor = self._actors[node_id]
            assert actor.control
            actor.control.set_chances(actor.config.neighbours, chances)

    async def _from_channel(self, kind: type[R]) -> R:
        assert self._channel
        try:
            return unpack(await self._channel.receive(), kind)
        except ConnectionClosed:
            raise ChannelLost from None

    async def _send(self) -> None:
        for name, batch in self._router.batches.items():
            if name in self._lost:
                self._router.drop_batch(name)
            else:
                self._peers[name].send_batch(batch)
            batch.clear()
        if self._channel is None:
            return
        # The channel goes last, so it can say whether a killed worker finished its round.
        for peer in self._peers.values():
            if peer.backlogged:
                await peer.drain()
        changes: list[frames.NodeSignals] = []
        for actor in self._actors.values():
            if actor.signals_changed:
                actor.signals_changed = False
                changes.append((actor.id, actor.on_air, actor.pilots_on_air))
        self._channel.send(pack(frames.Signals(self._router.sent, changes)))

    def _end_round(self) -> tuple[frames.Sent, float, list[int]]:
        """Log the round, and tally it: messages so far, the objective, nodes in each state."""
        if self._logs:
            self._log_round()
        self._router.drops.clear()
        self._measured.clear()
        objective, states = 0.0, [0] * len(State)
        for actor in self._actors.values():
            actor.outbox.clear()
            actor.was_read = ()
            if actor.up:
                objective += actor.objective
                states[actor.state] += 1
        return self._router.sent, objective, states

    def _log_round(self) -> None:
        encode, actors, round_number = self._encode, self._actors, self._round
        drops, measured = self._router.drops, self._measured
        for node_id, log in self._logs.items():
            actor = actors[node_id]
            read, sent = actor.was_read, actor.outbox
            if node_id in measured or node_id in drops:
                _, readings, pilots = measured.get(node_id, (node_id, (), ()))
                log += encode((round_number, read, sent, drops.get(node_id, ()), readings, pilots))
            elif read or sent:
                log += encode((round_number, read, sent, (), (), ()))

    async def _receive(self) -> None:
        if self._channel is not None:
            measurements = await self._from_channel(frames.Measurements)
            for name in measurements.lost_workers:
                self._lose(name)
            for node_id, readings, pilots in measurements.changed:
                actor = self._actors[node_id]
                actor.measure(readings, pilots)
                if actor.up and (readings or pilots):
                    self._measured[node_id] = node_id, readings, pilots
        for name, peer in list(self._peers.items()):
            try:
                if not self._router.accept(name, await peer.receive_batch(), self._round):
                    raise ValueError(f"{name} spoke for a node that is not its own")
            except ConnectionClosed:
                self._lose(name)

    def _lose(self, name: str) -> None:
        if peer := self._peers.pop(name, None):
            peer.abort()
            self._lost[name] = self._round

    def _reports(self) -> list[frames.NodeReport]:
        live = (actor for actor in self._actors.values() if actor.up)
        return [frames.NodeReport(self._round, actor.id, actor.report()) for actor in live]
