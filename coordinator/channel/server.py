"""The channel: each round it takes every worker's powers and answers with what its nodes measure.

It hears from every worker in every round, so it also decides in which round one died.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from coordinator.channel.physics import ChannelPhysics
from node.runtime import frames
from transport.connection import Connection, ConnectionClosed
from transport.records import MalformedFrame, pack, unpack


class ChannelConfig(NamedTuple):
    placement: Mapping[str, str]  # every node's worker, in the scenario's order
    noise_w: np.ndarray[Any, Any]  # at each node, over the whole band
    layer_of_band: Sequence[int]  # bands with equal gains share a matrix, or layer


class ChannelServer:
    """Carries out the coordinator's orders; `node.runtime.frames` declares them."""

    def __init__(self, config: ChannelConfig, workers: Mapping[str, Connection]) -> None:
        ids = list(config.placement)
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

    async def execute(self, order: frames.Order) -> list[frames.Answer] | None:
        """Carry out one order, and return its answers if it has any."""
        match order:
            case frames.RunRounds(last_round):
                while self._round < last_round:
                    self._round += 1
                    await self._serve_round()
                return [frames.MessagesSent(self._sent), *self._lost]
            case frames.SetGains(layer, first_row, rows):
                self._layers[layer, first_row : first_row + len(rows)] = rows
                self._stale = True
            case _:
                raise MalformedFrame("an order for the channel", order)
        return None

    def close(self) -> None:
        """It holds nothing to release."""

    async def _serve_round(self) -> None:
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
        changed = self._measure() if self._stale else {}
        for name, worker in self._workers.items():
            worker.send(pack(frames.Measurements(lost, changed.get(name, ()))))

    def _measure(self) -> dict[str, list[frames.NodeMeasurement]]:
        """By worker, the measurements that differ from the last ones."""
        self._stale = False
        ids = self._physics.ids
        readings = self._physics.readings(self._transmissions)
        tones = self._physics.pilots(self._pilots)
        changed: dict[str, list[frames.NodeMeasurement]] = {}
        for number in readings.keys() | tones | self._measured.keys():
            now = ids[number], readings.get(number, ()), tones.get(number, ())
            if now != self._measured.get(number):
                self._measured[number] = now
                changed.setdefault(self._placement[ids[number]], []).append(now)
        return changed
