"""The traffic side of a problem: the links that matter, and the flows' paths over them."""

from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from hopwave.problems.link_model import LinkModel
from hopwave.problems.problem import Allocation, Entry, transmission_entry
from hopwave.problems.scheduling.description import SolverOptions
from hopwave.problems.scheduling.metric import Metric
from topologies.model.network import Floats, Link, Network
from topologies.model.scenario import Flow

Ints = NDArray[np.intp]
Path = tuple[int, tuple[int, ...]]
"""A flow's place in `Demand.flows`, and its links' places in `Demand.links`."""


def path_prices(prices: Floats, paths: list[Path]) -> Floats:
    by_link = prices.tolist()
    return np.array([sum(by_link[link] for link in links) for _, links in paths])


class Demand:
    """The flows that have a path over `working` links. The others are `blocked`."""

    def __init__(self, network: Network, working: list[Link], metric: Metric) -> None:
        self.network = network
        self.free = SolverOptions.of(network).routing == "free"
        self._graph = nx.DiGraph()
        self._graph.add_nodes_from(network.ids)
        self._graph.add_edges_from(working)
        found = {flow.id: self._first_path(flow) for flow in network.flows}
        self.flows = [flow for flow in network.flows if found[flow.id]]
        self.blocked = [flow for flow in network.flows if not found[flow.id]]
        used = {link for path in found.values() for link in pairwise(path)}
        self.links = [link for link in working if self.free or link in used]
        self._place = {link: place for place, link in enumerate(self.links)}
        self.paths = [self._as_path(k, found[flow.id]) for k, flow in enumerate(self.flows)]
        self.metric = replace(metric, weights=np.array([flow.weight for flow in self.flows]))
        self.shannon = LinkModel(network).shannon_mbps
        self.senders: Ints = np.array([network.index[a] for a, _ in self.links], dtype=np.intp)
        self.receivers: Ints = np.array([network.index[b] for _, b in self.links], dtype=np.intp)

    @cached_property
    def snr(self) -> Floats:
        """Of each link alone, at full power."""
        network = self.network
        received = network.gain()[self.senders, self.receivers] * network.max_power_w[self.senders]
        return received / network.noise_w[self.receivers]

    def cheapest_paths(self, prices: Floats) -> list[Path]:
        """For each flow, the cheapest path that it may take."""
        if not self.free:
            return self.paths
        self._weigh(prices)
        trees = {
            source: nx.single_source_dijkstra_path(self._graph, source)
            for source in {flow.source for flow in self.flows}
        }
        return [self._as_path(k, trees[f.source][f.targets[0]]) for k, f in enumerate(self.flows)]

    def least_prices(self, prices: Floats) -> Floats:
        """Prices no higher than these, at which no flow has a cheaper path.

        A link needs only the rise that it makes in the cost from some source, up to the cost of
        that source's dearest flow. Most fall to 0, which tightens the bound and spares the search.
        """
        self._weigh(prices)
        least = np.zeros(len(prices))
        for source in dict.fromkeys(flow.source for flow in self.flows):
            cost_to = nx.single_source_dijkstra_path_length(self._graph, source)
            dearest = max(cost_to[f.targets[0]] for f in self.flows if f.source == source)
            costs = np.array([min(cost_to.get(n, dearest), dearest) for n in self.network.ids])
            least = np.maximum(least, costs[self.receivers] - costs[self.senders])
        return np.minimum(least, prices)

    def by_link(self, values: Floats | None) -> dict[Link, float] | None:
        return None if values is None else dict(zip(self.links, values.tolist(), strict=True))

    def transmission(self, link: int, power: float, rate_mbps: float, band: int = 0) -> Entry:
        """A result's entry, for a power given as a fraction of the sender's limit."""
        power_w = float(power * self.network.max_power_w[self.senders[link]])
        return transmission_entry(self.links[link], band, power_w, float(rate_mbps))

    def allocation(self, carried: dict[Path, float], slots: list[Entry]) -> Allocation:
        rates = {flow.id: 0.0 for flow in self.network.flows}
        routes: dict[tuple[str, int], float] = {}
        for (place, links), rate in sorted(carried.items()):
            flow_id = self.flows[place].id
            rates[flow_id] += rate
            for link in links if rate else ():
                routes[flow_id, link] = routes.get((flow_id, link), 0.0) + rate
        return Allocation(
            nodes=[{"id": node_id} for node_id in self.network.ids],
            flows=[{"id": flow_id, "rate_mbps": rate} for flow_id, rate in rates.items()],
            slots=slots,
            routes=[
                {"flow": flow, "from": self.links[k][0], "to": self.links[k][1], "rate_mbps": rate}
                for (flow, k), rate in routes.items()
            ],
        )

    def _weigh(self, prices: Floats) -> None:
        nx.set_edge_attributes(self._graph, self.by_link(prices), "weight")

    def _first_path(self, flow: Flow) -> list[str]:
        path = self.network.path(flow)
        if nx.is_path(self._graph, path):
            return path
        if self.free and nx.has_path(self._graph, flow.source, flow.targets[0]):
            return list(nx.shortest_path(self._graph, flow.source, flow.targets[0]))
        return []

    def _as_path(self, flow: int, nodes: list[str]) -> Path:
        return flow, tuple(self._place[link] for link in pairwise(nodes))
