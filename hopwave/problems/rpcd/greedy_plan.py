"""A greedy delivery plan, which shows that a generated deadline can be met.

Each message goes in equal pieces, each along the path in time that adds least power. That comes
close enough to the optimum to show which limits would bind.
"""

import math

import numpy as np

from hopwave.problems.rpcd.description import RpcdOptions
from topologies.model.network import Floats, Network

PIECES = 24


class GreedyPlan:
    """A plan for coded messages under the scenario's node limits, with noise alone."""

    def __init__(self, network: Network, colours: list[int]) -> None:
        self.network = network
        options = RpcdOptions.of(network)
        self._slots = options.slots or 1
        self._mbit_per_nat = network.radio.bandwidth_mhz * (options.slot_s or 1.0) / math.log(2)
        ends = np.array([[network.index[end] for end in link] for link in network.links])
        self._sender, self._receiver = ends.T
        self._gain = network.gain()[self._sender, self._receiver]
        self._unit_power_w = network.noise_w[self._receiver] / self._gain
        colour, period = np.array(colours)[self._sender], max(colours) + 1
        self._links_in_slot = [
            np.flatnonzero(colour == slot % period) for slot in range(self._slots)
        ]
        self._buffer = np.array([node.buffer_mbit or np.inf for node in network.nodes])

        self._sent = {
            f.id: np.zeros((len(f.targets), self._slots, len(ends))) for f in network.flows
        }
        self._held = {
            f.id: np.zeros((len(f.targets), self._slots, len(network.ids))) for f in network.flows
        }
        self._loads = np.zeros((self._slots, len(ends)))
        self._spent_w = np.zeros((self._slots, len(network.ids)))
        self.complete = all(
            self._send_piece(flow_number, stream)
            for _ in range(PIECES)
            for flow_number, flow in enumerate(network.flows)
            for stream in range(len(flow.targets))
        )

    def peak_buffers(self) -> Floats:
        """The most that each node holds of one message."""
        peaks: Floats = np.max([held.max(axis=(0, 1)) for held in self._held.values()], axis=0)
        return peaks

    def peak_powers(self, interference: str = "none") -> Floats:
        """The most that each node sends in one slot; infinite if no powers carry the plan."""
        network, peaks = self.network, np.zeros(len(self.network.ids))
        for loads in self._loads:
            links = np.flatnonzero(loads)
            sender, receiver = self._sender[links], self._receiver[links]
            cross = network.gain()[sender[None, :], receiver[:, None]] * (interference != "none")
            cross[np.eye(len(links), dtype=bool)] = 0.0
            if interference == "other-nodes":
                cross[sender[:, None] == sender] = 0.0
            need = np.expm1(loads[links] / self._mbit_per_nat) / self._gain[links]
            coupling = np.eye(len(links)) - need[:, None] * cross
            powers = np.linalg.solve(coupling, need * network.noise_w[receiver])
            if (powers <= 0).any():
                return np.full(len(peaks), np.inf)
            peaks = np.maximum(peaks, np.bincount(sender, powers, len(peaks)))
        return peaks

    def _send_piece(self, flow_number: int, stream: int) -> bool:
        network, flow = self.network, self.network.flows[flow_number]
        sent, held = self._sent[flow.id], self._held[flow.id][stream]
        piece = (flow.size_mbit or 0.0) / PIECES
        overhead = RpcdOptions.of(network).coding_overhead if len(flow.targets) > 1 else 0.0
        more_mbit = (1 + overhead) * np.maximum(0.0, sent[stream] + piece - sent.max(axis=0))
        more_w = self._unit_power_w * np.exp(self._loads / self._mbit_per_nat)
        more_w *= np.expm1(more_mbit / self._mbit_per_nat)
        over_limit = self._spent_w[:, self._sender] + more_w > network.max_power_w[self._sender]
        more_w[over_limit] = np.inf

        cost = np.full(len(network.ids), np.inf)
        cost[network.index[flow.source]] = 0.0
        came_by = np.full(held.shape, -1)
        for slot, links in enumerate(self._links_in_slot):
            arrivals = cost[self._sender[links]] + more_w[slot, links]
            np.minimum.at(cost, self._receiver[links], arrivals)
            best = links[arrivals == cost[self._receiver[links]]]
            came_by[slot, self._receiver[best]] = best
            cost[held[slot] + piece > self._buffer * (1 + 1e-12)] = np.inf

        node = network.index[flow.targets[stream]]
        if math.isinf(cost[node]):
            return False
        for slot in reversed(range(self._slots)):
            held[slot, node] += piece
            if (link := came_by[slot, node]) >= 0:
                node = self._sender[link]
                sent[stream, slot, link] += piece
                self._loads[slot, link] += more_mbit[slot, link]
                self._spent_w[slot, node] += more_w[slot, link]
        return True
