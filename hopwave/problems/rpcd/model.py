"""What the audit and the solvers both need to know of a deadline problem."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from hopwave.problems.link_model import LinkModel
from hopwave.problems.margin import MarginOptions
from hopwave.problems.rpcd.description import RpcdOptions
from topologies.errors import InputError
from topologies.model.network import Floats, Network
from topologies.model.scenario import Flow

Ints = NDArray[np.int64]


class DeadlineLinks(LinkModel):
    """A link offers the Shannon rate of its SINR over the margin, in the slots up to a deadline."""

    traffic = "per-slot"
    scheduled = True

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self.interference = RpcdOptions.of(network).interference
        self.slot_count = RpcdOptions.of(network).slots or self.slot_count
        self.slot_s = RpcdOptions.of(network).slot_s or self.slot_s

    def capacity_mbps(self, sinr: Floats) -> Floats:
        return np.log1p(sinr / MarginOptions.of(self.network).margin) * (
            self.width_mhz / math.log(2)
        )

    @property
    def formula(self) -> str:
        margin = MarginOptions.of(self.network).margin
        return f"{self.width_mhz:.4g} MHz x {self.slot_s:g} s x log2(1 + SINR / {margin:g})"

    @property
    def coded_flows(self) -> dict[str, float]:
        network = self.network
        return {
            f.id: air_factor(network, f) for f in network.scenario.flows if is_coded(network, f)
        }


def deadline(network: Network) -> tuple[int, float]:
    """The number of slots, and a slot's length in seconds."""
    slots, slot_s = RpcdOptions.of(network).slots, RpcdOptions.of(network).slot_s
    if slots is None:
        raise InputError("protocol.slots is missing: rpcd needs the deadline, in slots")
    if slot_s is None:
        raise InputError("protocol.slot_s is missing: rpcd needs a slot's length, in seconds")
    return slots, slot_s


def size_of(flow: Flow) -> float:
    if flow.size_mbit is None:
        raise InputError(f"flow {flow.id} has no size_mbit: rpcd needs each message's size")
    return flow.size_mbit


def is_coded(network: Network, flow: Flow) -> bool:
    """Whether the message's destinations share what is sent and stored."""
    return RpcdOptions.of(network).coding and len(flow.targets) > 1


def air_factor(network: Network, flow: Flow) -> float:
    """The Mbit on the air for each Mbit of this message."""
    return 1.0 + RpcdOptions.of(network).coding_overhead if is_coded(network, flow) else 1.0


def mbit_per_nat(network: Network) -> float:
    """B, such that a link carries B ln(1 + SINR / margin) Mbit in a slot."""
    return network.radio.bandwidth_mhz * deadline(network)[1] / math.log(2)


def greedy_colours(network: Network) -> dict[str, int]:
    """Each node's pinned colour, or the least that no pinned or earlier neighbour holds."""
    colours = {node.id: node.colour for node in network.nodes if node.colour is not None}
    for node_id in network.ids:
        if node_id not in colours:
            taken = {colours.get(neighbour) for neighbour in network.neighbours(node_id)}
            colours[node_id] = min(set(range(len(taken) + 1)) - taken)
    return {node_id: colours[node_id] for node_id in network.ids}


def colour_count(colours: Mapping[str, int]) -> int:
    return max(colours.values(), default=0) + 1


def cross_gains(network: Network, senders: Ints, receivers: Ints) -> Floats:
    """For links that share a slot, [l, m]: the gain with which link m disturbs link l."""
    if RpcdOptions.of(network).interference == "none":
        return np.zeros((len(senders), len(senders)))
    gains: Floats = network.gain()[senders[None, :], receivers[:, None]]
    np.fill_diagonal(gains, 0.0)
    if RpcdOptions.of(network).interference == "other-nodes":
        gains[senders[:, None] == senders] = 0.0
    return gains


def offered_mbps(network: Network, senders: Ints, receivers: Ints, powers_w: Floats) -> Floats:
    """The rate of each of one slot's links."""
    heard = network.noise_w[receivers] + cross_gains(network, senders, receivers) @ powers_w
    sinr = network.gain()[senders, receivers] * powers_w / heard
    return DeadlineLinks(network).capacity_mbps(sinr)
