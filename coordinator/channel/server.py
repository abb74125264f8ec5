"""The channel: each round it takes every worker's powers and answers with what its nodes measure.

It hears from every worker in every round, so it also decides in which round one died.
"""

import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from coordinator.channel.physics import ChannelPhysics
from node.runtime import frames
from transport.connection import Connection, ConnectionClosed
from transport.records import MalformedFrame, pack, unpack

if TYPE_CHECKING:
    from coordinator.channel.scene import SceneChannel

Entry = TypeVar("Entry", bound=tuple[Any, ...])  # starts with a node's id


class ChannelConfig(NamedTuple):
    placement: Mapping[str, str]  # every node's worker, in the scenario's order
    noise_w: np.ndarray[Any, Any]  # at each node, over the whole band
    layer_of_band: Sequence[int]  # bands with equal gains share a matrix, or layer
    trial_slots: Sequence[int] = (0, 0, 1)  # the start, stop and step of the trial slots' range
    link_states: bool = False  # it opens each round with `LinkStates`
    radio_control: bool = False


class ChannelServer:
    """Carries out the coordinator's orders; `node.runtime.frames` declares them."""

    def __init__(self, config: ChannelConfig, workers: Mapping[str, Connection]) -> None:
        ids = list(config.placement)
        self._config = config
        self._placement = config.placement
        self._workers = dict(workers)
        self._layers = np.zeros((max(config.layer_of_band) + 1, len(ids), len(ids)))
        self._round = 0
        self._transmissions: dict[int, Sequence[frames.TransmissionRow]] = {}
        self._pilots: dict[int, Sequence[frames.PilotRow]] = {}
        self._measured: dict[int, frames.NodeMeasurement] = {}  # what each node was last told
        self._stale = False
        self._sent: dict[str, frames.Sent] = dict.fromkeys(workers, (0, 0))
        self._lost: list[frames.PeerLost] = []
        self._physics = ChannelPhysics(ids, config.noise_w, self._layers, config.layer_of_band)
        self._scene: SceneChannel | None = None
        self._trial_slots = range(*config.trial_slots)
        self._used_now = self._used = frames.AirUsed(0, 0)

    async def execute(self, order: frames.Order) -> list[frames.Answer] | None:
        """Carry out one order, and return its answers if it has any."""
        match order:
            case frames.RunRounds(last_round):
                while self._round < last_round:
                    self._round += 1
                    await self._serve_round()
                return [frames.MessagesSent(self._sent), self._used, *self._lost]
            case frames.SetGains(layer, first_row, rows):
                self._layers[layer, first_row : first_row + len(rows)] = rows
                self._stale = True
            case frames.SetScene():
                self._set_scene(order)
            case _:
                raise MalformedFrame("an order for the channel", order)
        return None

    def close(self) -> None:
        """It holds nothing to release."""

    def _set_scene(self, order: frames.SetScene) -> None:
        from coordinator.channel.scene import SceneChannel  # slow to import

        self._scene = SceneChannel(order, self._layers, list(self._config.layer_of_band))
        self._physics.errors = self._scene.errors
        if self._config.radio_control:
            self._physics.pilot_limit_w = order.max_power_w

    def _open_round(self, scene: "SceneChannel") -> None:
        advanced = scene.advance(self._round)
        self._stale |= advanced or self._config.radio_control or scene.errors.sigma_db > 0
        if not self._config.link_states:
            return
        links = self._by_worker(scene.changed_links() if advanced else ())
        chances = self._by_worker(
            scene.chances() if advanced and self._config.radio_control else ()
        )
        for name, worker in self._workers.items():
            worker.send(pack(frames.LinkStates(links.get(name, ()), chances.get(name, ()))))

    def _by_worker(self, entries: Iterable[Entry]) -> dict[str, list[Entry]]:
        grouped: dict[str, list[Entry]] = {}
        for entry in entries:
            grouped.setdefault(self._placement[entry[0]], []).append(entry)
        return grouped

    async def _serve_round(self) -> None:
        if self._scene:
            self._open_round(self._scene)
        lost = []
        for name, worker in list(self._workers.items()):
            try:
                signals = unpack(await worker.receive(), frames.Signals)
            except ConnectionClosed:
                lost.append(name)
                del self._workers[name]
                self._lost.append(frames.PeerLost(name, self._round))
                silenced = [(n, (), ()) for n, owner in self._placement.items() if owner == name]
                signals = frames.Signals(self._sent[name], silenced)
            self._sent[name] = signals.sent
            for node_id, transmissions, pilots in signals.changed:
                if self._placement[node_id] != name:
                    raise ValueError(f"{name} spoke for {node_id}, which is not its node")
                number = self._physics.number[node_id]
                self._transmissions[number], self._pilots[number] = transmissions, pilots
                self._stale = True
        if self._stale:
            self._used_now = self._air_in_use()
        self._used = frames.AirUsed(*map(operator.add, self._used, self._used_now))
        changed = self._by_worker(self._measure() if self._stale else ())
        for name, worker in self._workers.items():
            worker.send(pack(frames.Measurements(lost, changed.get(name, ()))))

    def _air_in_use(self) -> frames.AirUsed:
        pilots = sum(any(row[0] for row in rows) for rows in self._pilots.values() if rows)
        on_air = self._transmissions.values() if self._trial_slots else ()
        slots = {slot for rows in on_air for _, power_w, _, slot in rows if power_w}
        return frames.AirUsed(pilots, sum(slot in self._trial_slots for slot in slots))

    def _measure(self) -> Iterator[frames.NodeMeasurement]:
        """The measurements that differ from the last ones."""
        self._stale = False
        ids = self._physics.ids
        readings = self._physics.readings(self._transmissions, self._round)
        tones = self._physics.pilots(self._pilots, self._round)
        for number in readings.keys() | tones | self._measured.keys():
            now = ids[number], readings.get(number, ()), tones.get(number, ())
            if now != self._measured.get(number):
                self._measured[number] = now
                yield now
