"""Turns one message's planned Mbit into whole packets or bytes, and cuts that up by node."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import networkx as nx

from hopwave.problems.problem import POWER_TOLERANCE, Entry
from hopwave.problems.rpcd import model
from hopwave.problems.rpcd.audit import Hop
from node.protocols.delivery.packets import PacketLayout
from topologies.model.network import Network
from topologies.model.scenario import Flow

PACKET_COUNTS = (256, 320, 384, 512, 640, 768, 1024, 1280, 1536, 2048)
SPARE_PACKETS = 3  # random coding then fails less than once in a million times
PLAIN_MESSAGE_BYTES = 2**20  # the least, so that a byte is a negligible part of a planned amount


class Quotas(NamedTuple):
    """What each link may carry of one message."""

    layout: PacketLayout
    coded: bool
    planned_mbit: dict[Hop, float]  # on the air
    settings: dict[str, dict[str, Any]]  # by node: its own part, as `Delivery` reads it
    busiest_slot_bytes: int


class MessagePlan:
    """One message's routes from a valid plan."""

    def __init__(self, network: Network, flow: Flow, routes: list[Entry]) -> None:
        self.network, self.flow = network, flow
        self.coded = model.is_coded(network, flow)
        self._size, self._air = model.size_of(flow), model.air_factor(network, flow)
        self._streams: dict[str, dict[Hop, float]] = {t: defaultdict(float) for t in flow.targets}
        for route in routes:
            if route["flow"] == flow.id and route["mbit"] > 0:
                hop = Hop(route["slot"], route["from"], route["to"])
                self._streams[route["destination"]][hop] += route["mbit"]
        self._on_air: dict[Hop, float] = {}
        for hop in sorted({hop for stream in self._streams.values() for hop in stream}):
            parts = [stream.get(hop, 0.0) for stream in self._streams.values()]
            self._on_air[hop] = self._air * (max(parts) if self.coded else sum(parts))

    def quotas(self, payload_bytes: int, packets: int | None) -> Quotas:
        packets = packets or (self._enough_packets() if self.coded else PACKET_COUNTS[0])
        settings: dict[str, dict[str, Any]] = {node: {"sends": []} for node in self.network.ids}
        for target in self.flow.targets:
            settings[target]["is_destination"] = True
        if self.coded:
            layout = PacketLayout.holding(payload_bytes, packets)
            sends = [(hop, "", self._whole(mbit, packets)) for hop, mbit in self._on_air.items()]
            for node_id, own in settings.items():
                own["room"] = self._room(node_id, packets)
        else:
            layout = PacketLayout.holding(max(payload_bytes, PLAIN_MESSAGE_BYTES), packets)
            sends = [
                (hop, target, round(mbit / self._size * layout.message_bytes))
                for target in self.flow.targets
                for hop, mbit in self._without_dead_ends(target)
            ]
        slot_bytes: dict[int, int] = defaultdict(int)
        for hop, target, amount in sends:
            settings[hop.sender]["sends"].append((hop.slot, hop.receiver, target, amount))
            slot_bytes[hop.slot] += amount * (sum(layout) if self.coded else 1)
        return Quotas(layout, self.coded, self._on_air, settings, max(slot_bytes.values()))

    def most_packets(self, target: str, packets: int) -> int:
        """The maximum flow of whole coded packets to a destination, which its rank cannot pass."""
        graph = nx.DiGraph()
        latest: dict[str, Any] = {self.flow.source: "source"}
        graph.add_nodes_from(["source", "target"])
        for hop, mbit in self._on_air.items():  # in slot order, and no node sends as it receives
            if hop.sender in latest:
                before, after = (hop.receiver, hop.slot, "in"), (hop.receiver, hop.slot, "out")
                if latest.get(hop.receiver, after) != after:
                    graph.add_edge(latest[hop.receiver], before)
                room = self._room(hop.receiver, packets)
                graph.add_edge(before, after, **({} if room is None else {"capacity": room}))
                graph.add_edge(latest[hop.sender], before, capacity=self._whole(mbit, packets))
                latest[hop.receiver] = after
        graph.add_edge(latest[target], "target")
        return int(nx.maximum_flow_value(graph, "source", "target"))

    def _whole(self, mbit: float, packets: int) -> int:
        """The packets that fit. More than twice the message on one link would add nothing."""
        return min(math.floor(mbit / self._size * packets * (1 + POWER_TOLERANCE)), 2 * packets)

    def _room(self, node_id: str, packets: int) -> int | None:
        """A relay's buffer. The plan counts overhead only on the air, so that comes on top."""
        limit = self.network.nodes[self.network.index[node_id]].buffer_mbit
        if limit is None or node_id in (self.flow.source, *self.flow.targets):
            return None
        return self._whole(limit * self._air, packets)

    def _enough_packets(self) -> int:
        """The fewest packets at which rounding down on every link leaves some to spare."""
        spares = {}
        for packets in PACKET_COUNTS:
            spares[packets] = (
                min(self.most_packets(t, packets) for t in self.flow.targets) - packets
            )
            if spares[packets] >= SPARE_PACKETS:
                return packets
        return max(spares, key=spares.__getitem__)

    def _without_dead_ends(self, target: str) -> list[tuple[Hop, float]]:
        """A valid plan may strand a trace of a message, and one stranded byte spoils a copy."""
        leads_on, kept = {target}, []
        for hop, mbit in sorted(self._streams[target].items(), reverse=True):
            if hop.receiver in leads_on:
                leads_on.add(hop.sender)
                kept.append((hop, mbit))
        return kept
