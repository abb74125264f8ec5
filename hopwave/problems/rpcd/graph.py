"""The time-expanded graph, and a message's flows through it.

A node has a vertex for each of its sending slots and one for the deadline. A link arc joins its
sender's vertex to the receiver's next one, and a hold arc joins a node's successive vertices. A
node never receives while it sends, so its buffer peaks at its vertices, as their inflow.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from hopwave.problems.margin import MarginOptions
from hopwave.problems.problem import Allocation, Entry
from hopwave.problems.rpcd import model
from hopwave.problems.rpcd.description import RpcdOptions
from hopwave.problems.rpcd.model import Ints
from topologies.model.network import Floats, Network
from topologies.model.scenario import Flow

NEGLIGIBLE = 1e-11  # of a message: rounding left by the linear program


class Stream(NamedTuple):
    """One message on its way to one destination. Its amounts are fractions of the message."""

    flow: Flow
    destination: str
    start: int  # vertices
    end: int
    links: Ints  # the link arcs on a timely path
    holds: Ints  # likewise, by the vertex that they leave


Amounts = list[Floats]
"""For each stream, the fraction of its message on each of its `links`."""


class TimeGraph:
    """The arcs that some stream can use in time. Arrays run over link arcs, in slot order."""

    def __init__(self, network: Network, colours: dict[str, int]) -> None:
        self.network, self.colours = network, colours
        self.slots = model.deadline(network)[0]
        self.mbit_per_nat = model.mbit_per_nat(network)
        # Colours from the deadline up never send, so capping them changes nothing.
        self._colour = np.array([min(colours[i], self.slots) for i in network.ids], dtype=np.int64)
        self._period = min(model.colour_count(colours), self.slots + 1)
        vertices = self._turns_before(np.arange(len(network.ids)), self.slots) + 1
        self._first = np.cumsum(vertices) - vertices
        self.owner: Ints = np.repeat(np.arange(len(network.ids)), vertices)
        self.buffer_mbit: Floats = np.array(
            [np.inf if node.buffer_mbit is None else node.buffer_mbit for node in network.nodes]
        )

        self._set_arcs(*self._all_arcs())
        streams = [self._stream(flow, target) for flow in network.flows for target in flow.targets]
        used = np.unique(np.concatenate([np.empty(0, np.int64), *(s.links for s in streams)]))
        self._set_arcs(self.slot[used], self.sender[used], self.receiver[used])
        self.streams = [s._replace(links=np.searchsorted(used, s.links)) for s in streams]

        options = RpcdOptions.of(network)
        self.gain: Floats = network.gain()[self.sender, self.receiver]
        margin = MarginOptions.of(network).margin
        self.unit_power_w: Floats = margin * network.noise_w[self.receiver] / self.gain
        """Against noise alone, y Mbit take this times (exp(y / mbit_per_nat) - 1)."""
        self.node_limit_w: Floats = network.max_power_w[self.sender]
        self.link_limit_w = np.minimum(self.node_limit_w, options.max_link_power_w or np.inf)

    @property
    def size(self) -> int:
        """How many amounts a plan has."""
        return sum(len(stream.links) + len(stream.holds) for stream in self.streams)

    def streams_of(self, flow: Flow) -> list[int]:
        return [number for number, stream in enumerate(self.streams) if stream.flow is flow]

    def loads(self, amounts: Amounts) -> Floats:
        """The Mbit on the air on each link arc."""
        loads = np.zeros(len(self.slot))
        for flow in self.network.flows:
            combine = np.maximum if model.is_coded(self.network, flow) else np.add
            message = np.zeros_like(loads)
            for number in self.streams_of(flow):
                links = self.streams[number].links
                message[links] = combine(message[links], amounts[number])
            loads += message * model.size_of(flow) * model.air_factor(self.network, flow)
        return loads

    def amounts(self, routes: Iterable[Entry]) -> Amounts:
        """Those of a result's routes, but for any on arcs that no timely path has."""
        ids = self.network.ids
        sent: dict[tuple[Any, ...], float] = {
            (r["flow"], r["destination"], r["slot"], r["from"], r["to"]): r["mbit"] for r in routes
        }
        arcs = [
            (slot, ids[sender], ids[receiver])
            for slot, sender, receiver in np.c_[self.slot, self.sender, self.receiver].tolist()
        ]
        return [
            np.array([sent.get((s.flow.id, s.destination, *arcs[arc]), 0.0) for arc in s.links])
            / model.size_of(s.flow)
            for s in self.streams
        ]

    def held(self, stream: Stream, parts: Floats) -> Floats:
        """What these amounts on its `links` leave on each of a stream's `holds`."""
        count = len(self.owner)
        gained = np.bincount(self.head[stream.links], parts, count).astype(float)
        gained -= np.bincount(self.tail[stream.links], parts, count)
        gained[stream.start] += 1.0
        so_far = np.cumsum(gained)
        held: Floats = so_far - (so_far - gained)[self._first[self.owner]]
        return held[stream.holds].clip(0, 1)

    def distances(self, stream: Stream, on_links: Floats, on_holds: Floats) -> Floats:
        """[vertex]: the least sum of these prices, none below 0, on a way from a stream's start."""
        tails = np.concatenate([self.tail[stream.links], stream.holds])
        heads = np.concatenate([self.head[stream.links], stream.holds + 1])
        prices = np.concatenate([on_links, on_holds])
        arcs = sparse.csr_matrix((prices, (tails, heads)), shape=(len(self.owner),) * 2)
        distances: Floats = dijkstra(arcs, indices=stream.start)
        return distances

    def quiet_powers(self, loads: Floats) -> Floats:
        """The powers that carry these loads where there is no interference."""
        return self.unit_power_w * np.expm1(loads / self.mbit_per_nat)

    def overload(self, powers_w: Floats) -> Floats:
        """For each arc, the larger of its own and its sender's power over the limit for it."""
        totals = np.bincount(self.tail, powers_w)[self.tail]
        return np.maximum(totals / self.node_limit_w, powers_w / self.link_limit_w)

    def allocation(self, amounts: Amounts, powers_w: Floats) -> Allocation:
        """A plan in the shape of the result file."""
        network, ids = self.network, self.network.ids
        # At a limit, rounding in a load is magnified in its power.
        powers_w = powers_w / np.maximum(1.0, self.overload(powers_w))

        def ends(arc: int) -> Entry:
            return {"from": ids[self.sender[arc]], "to": ids[self.receiver[arc]]}

        slots: list[Entry] = []
        on_air = np.flatnonzero(powers_w > 0)
        for arcs in np.split(on_air, np.searchsorted(self.slot[on_air], range(1, self.slots))):
            powers = powers_w[arcs]
            rates = model.offered_mbps(network, self.sender[arcs], self.receiver[arcs], powers)
            sent = [
                {**ends(arc), "band": 0, "power_w": float(power), "rate_mbps": float(rate)}
                for arc, power, rate in zip(arcs, powers, rates, strict=True)
            ]
            slots.append({"share": 1 / self.slots, "transmissions": sent})
        routes = [
            {
                "flow": stream.flow.id,
                "destination": stream.destination,
                "slot": int(self.slot[arc]),
                **ends(arc),
                "mbit": float(part) * model.size_of(stream.flow),
            }
            for stream, parts in zip(self.streams, amounts, strict=True)
            for arc, part in zip(stream.links, parts, strict=True)
            if part > 0
        ]
        return Allocation(
            nodes=[{"id": node_id, "colour": self.colours[node_id]} for node_id in ids],
            flows=[{"id": flow.id} for flow in network.flows],
            slots=slots,
            routes=routes,
        )

    def _turns_before(self, node: Any, slot: Any) -> Any:
        """How many sending slots a node has had before a slot."""
        return (slot - self._colour[node] + self._period - 1) // self._period

    def _vertex(self, node: Any, slot: Any) -> Any:
        """Where what a node holds before a slot is next able to move."""
        return self._first[node] + self._turns_before(node, slot)

    def _all_arcs(self) -> tuple[Ints, Ints, Ints]:
        network = self.network
        pairs = [(network.index[a], network.index[b]) for a, b in network.links]
        senders, receivers = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        usable = (network.gain()[senders, receivers] > 0) & (self.buffer_mbit[receivers] > 0)
        turn = np.arange(self.slots)[:, None] % self._period == self._colour[senders]
        slot, link = np.nonzero(turn & usable)
        return slot, senders[link], receivers[link]

    def _set_arcs(self, slot: Ints, sender: Ints, receiver: Ints) -> None:
        self.slot, self.sender, self.receiver = slot, sender, receiver
        self.tail: Ints = self._vertex(sender, slot)
        self.head: Ints = self._vertex(receiver, slot + 1)

    def _stream(self, flow: Flow, destination: str) -> Stream:
        source, target = self.network.index[flow.source], self.network.index[destination]
        # Staying at either end is never worse than leaving and coming back, unless the
        # destination must make room for other destinations' uncoded copies.
        copies = 1 if RpcdOptions.of(self.network).coding else len(flow.targets)
        crowded = copies > 1 and self.buffer_mbit[target] < copies * model.size_of(flow)
        links = np.flatnonzero((self.receiver != source) & (crowded | (self.sender != target)))
        holds = np.flatnonzero(self.owner[:-1] == self.owner[1:])
        tails = np.concatenate([self.tail[links], holds])
        heads = np.concatenate([self.head[links], holds + 1])
        start, end = int(self._vertex(source, 0)), int(self._vertex(target, self.slots))
        timely = self._reached(start, tails, heads)[tails] & self._reached(end, heads, tails)[heads]
        on_links, on_holds = np.split(timely, [len(links)])
        return Stream(flow, destination, start, end, links[on_links], holds[on_holds])

    def _reached(self, start: int, tails: Ints, heads: Ints) -> NDArray[np.bool_]:
        count = len(self.owner)
        arcs = sparse.csr_matrix((np.ones(len(tails)), (tails, heads)), shape=(count, count))
        reached = np.zeros(count, dtype=bool)
        reached[breadth_first_order(arcs, start, return_predecessors=False)] = True
        return reached
