"""A scenario at one round, as numbers: live nodes, links, gains and the flows that can be served.

Solvers, audits and the coordinator read this. A node never does.
"""

import math
from collections.abc import Collection, Hashable, Iterable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from topologies.model.airtime import AirtimeRoutes
from topologies.model.description import description_of
from topologies.model.scenario import Flow, Scenario
from topologies.radio.channel import ChannelModel, Detail, reaches
from topologies.radio.effect import Indices
from topologies.radio.mobility import nodes_at

Link = tuple[str, str]
Floats = NDArray[np.float64]

_MOST_NODES_FOR_A_MATRIX = 1024  # 8 MB


class Network:
    """The scenario without the nodes in `down`. Arrays follow the order of `ids`.

    Positions and gains are those at `time_s`, and by default the gains that its problem is audited
    on. The scenario's events are not applied: see `topologies.model.timeline`.
    """

    def __init__(
        self,
        scenario: Scenario,
        down: Iterable[str] = (),
        bands: int | None = None,
        time_s: float = 0.0,
        detail: Detail | None = None,
    ) -> None:
        self.scenario = scenario
        self.radio = scenario.radio
        self.options = scenario.protocol
        self.description = description_of(self.options.name)
        self.down = frozenset(down)
        self.time_s = time_s
        audited = Detail.FADED if self.description.fading_counts else Detail.SHADOWED
        self._detail = audited if detail is None else detail
        self.nodes = [n for n in nodes_at(scenario.scene, time_s) if n.id not in self.down]
        self.ids = [node.id for node in self.nodes]
        self.index = {node_id: position for position, node_id in enumerate(self.ids)}
        self.noise_w: Floats = np.array([n.noise_w or self.radio.noise_w for n in self.nodes])
        self.max_power_w: Floats = np.array(
            [n.max_power_w or self.radio.max_power_w for n in self.nodes]
        )
        self._bands = bands
        self._matrices: dict[Hashable, Floats] = {}

    def afresh(self) -> "Network":
        """The same network, without the matrices and graphs that this one has come to hold."""
        return Network(self.scenario, self.down, self._bands, self.time_s, self._detail)

    @cached_property
    def bands(self) -> int:
        """How many equal slices the band is cut into."""
        return self._bands or self.description.band_count(self)

    @cached_property
    def channel(self) -> ChannelModel:
        """The gains of any pairs, without the whole matrix."""
        return ChannelModel(self.scenario.scene, self.down, self.time_s, self._detail)

    @property
    def steady(self) -> "Network":
        """The same without what drifts or fades. Links and fixed routes follow from its gains."""
        return self._steady or self

    @cached_property
    def _steady(self) -> "Network | None":
        if self._detail is Detail.STEADY or not self.scenario.scene.keeps_changing:
            return None
        return Network(self.scenario, self.down, self._bands, self.time_s, Detail.STEADY)

    @cached_property
    def band_groups(self) -> list[list[int]]:
        """The bands, in groups that share their gains."""
        return self.channel.band_groups(range(self.bands))

    @cached_property
    def possible_bands(self) -> list[int]:
        """A band for each set of gains that the scenario gives, whatever the band count."""
        last_listed = max((entry.band or 0 for entry in self.scenario.gains), default=0)
        return [group[0] for group in self.channel.band_groups(range(last_listed + 2))]

    def gain(self, band: int = 0) -> Floats:
        """The whole matrix G[i, j], from node i to node j: read-only, and kept for each group."""
        key = self.channel.band_key(band)
        if key not in self._matrices:
            matrix = np.empty((len(self.ids), len(self.ids)))
            for senders, rows in self.channel.row_blocks(band):
                matrix[senders] = rows
            matrix.flags.writeable = False
            self._matrices[key] = matrix
        return self._matrices[key]

    def listed_gain(self, band: int = 0) -> Any:
        """The entries of `gain` for the pairs that the scenario lists, as a sparse array."""
        from scipy.sparse import csr_array

        key = "listed", self.channel.band_key(band)
        if key not in self._matrices:
            listed = {(entry.sender, entry.receiver) for entry in self.scenario.gains}
            pairs = [(a, b) for a, b in listed if a in self.index and b in self.index]
            ends = tuple([self.index[pair[end]] for pair in pairs] for end in (0, 1))
            shape = len(self.ids), len(self.ids)
            self._matrices[key] = csr_array((self.link_gains(pairs, band), ends), shape)
        return self._matrices[key]

    def link_gains(self, links: Collection[Link], band: int = 0) -> Floats:
        """The gain of each of these pairs of live nodes."""
        senders, receivers = ([self.index[link[end]] for link in links] for end in (0, 1))
        return self.channel.gain(senders, receivers, band)

    def distance_m(self, link: Link) -> float | None:
        """In a straight line; None where an end has no position."""
        ends = (self.nodes[self.index[end]] for end in link)
        metres = math.dist(*(np.array([n.x, n.y, n.height_m or 0], dtype=float) for n in ends))
        return None if math.isnan(metres) else metres

    def in_reach(self, band: int = 0, slices: int = 1) -> Iterator[Indices]:
        """The pairs that reach `sinr_target` alone at full power, over one slice's noise.

        They come a few senders at a time, each pair as sender * len(ids) + receiver.
        """
        least_w = self.least_signal_w(slices)
        for senders, rows in self.steady._row_blocks(band):
            reached = reaches(rows, self.max_power_w[senders], least_w)
            yield senders[0] * len(self.ids) + np.flatnonzero(reached)

    def least_signal_w(self, slices: int) -> Floats:
        """What each node must receive to reach `sinr_target`, over one slice's noise."""
        return self.radio.sinr_target * self.noise_w / slices

    @property
    def link_slices(self) -> int:
        """A link need only overcome the noise of one of this many slices of the band."""
        return self.bands if self.description.narrowband_links else 1

    def pairs_in_reach(self, stop_past: float = math.inf) -> Indices:
        """The pairs that the problem takes for links, numbered as by `in_reach`, in order.

        The search ends early once it has found more than `stop_past`.
        """
        slices = self.link_slices
        pairs: Indices = np.empty(0, np.intp)
        for band in self.description.link_bands(self.steady):
            blocks, count = [], 0
            for block in self.in_reach(band, slices):
                blocks.append(block)
                if (count := count + len(block)) > stop_past:
                    break
            pairs = np.unique(np.concatenate([pairs, *blocks]))
            if len(pairs) > stop_past:
                break
        return pairs

    @cached_property
    def links(self) -> list[Link]:
        """Every directed link between live nodes, in the order of `ids`."""
        both_ways, one_way = self.scenario.links, self.scenario.one_way_links
        if both_ways is None and one_way is None:
            return self._links_in_reach()
        stated = {*(both_ways or ()), *((b, a) for a, b in both_ways or ()), *(one_way or ())}
        live = [(a, b) for a, b in stated if a in self.index and b in self.index]
        return sorted(live, key=lambda link: (self.index[link[0]], self.index[link[1]]))

    @cached_property
    def graph(self) -> nx.DiGraph:
        """The live nodes and `links`."""
        graph = nx.DiGraph()
        graph.add_nodes_from(self.ids)
        graph.add_edges_from(self.links)
        return graph

    def neighbours(self, node_id: str) -> list[str]:
        """The nodes with a link to or from this one, in the order of `ids`."""
        linked = {*self.graph.successors(node_id), *self.graph.predecessors(node_id)}
        return sorted(linked, key=self.index.__getitem__)

    @cached_property
    def largest_degree(self) -> int:
        """The most neighbours that a node has, or may come to have as nodes move."""
        if self.scenario.links_change:
            return len(self.scenario.nodes) - 1
        return max((len(self.neighbours(node_id)) for node_id in self.ids), default=0)

    @cached_property
    def flows(self) -> list[Flow]:
        """The flows that can be served; the others are in `cut_flows`."""
        return [flow for flow in self.scenario.flows if flow.id not in self.cut_flows]

    @cached_property
    def cut_flows(self) -> dict[str, str]:
        """Why each flow that cannot be served cannot, by its id."""
        reasons = {flow.id: self._why_cut(flow) for flow in self.scenario.flows}
        return {flow_id: reason for flow_id, reason in reasons.items() if reason}

    def path(self, flow: Flow) -> list[str]:
        """A flow's own `path`, or else one of least airtime if the scenario asks for that.

        Otherwise, and where no path reaches a rate, it is the path of fewest hops whose nodes come
        first in `ids`.
        """
        if flow.path is not None:
            return flow.path
        if self._airtime and (quickest := self._airtime.path(flow.source, flow.targets[0])):
            return quickest
        hops = nx.single_source_shortest_path_length(self._reversed, flow.targets[0])
        path = [flow.source]
        while hops[path[-1]]:
            closer = (n for n in self.graph[path[-1]] if hops.get(n) == hops[path[-1]] - 1)
            path.append(min(closer, key=self.index.__getitem__))
        return path

    @cached_property
    def _airtime(self) -> AirtimeRoutes | None:
        return AirtimeRoutes(self.steady) if self.description.routes_by_airtime(self) else None

    @cached_property
    def _reversed(self) -> nx.DiGraph:
        return self.graph.reverse(copy=False)

    def _why_cut(self, flow: Flow) -> str | None:
        if flow.source in self.down:
            return f"its source {flow.source} is down"
        for target in flow.targets:
            if target in self.down:
                return f"its destination {target} is down"
            if not nx.has_path(self.graph, flow.source, target):
                return f"no route is left from {flow.source} to {target}"
        if flow.path and self.description.has_fixed_routes(self):
            for sender, receiver in pairwise(flow.path):
                if not self.graph.has_edge(sender, receiver):
                    return f"its path is broken between {sender} and {receiver}"
        return None

    def _row_blocks(self, band: int) -> Iterable[tuple[Indices, Floats]]:
        """A small network keeps its matrix, which saves the solvers computing it again."""
        if 0 < len(self.ids) <= _MOST_NODES_FOR_A_MATRIX:
            return [(np.arange(len(self.ids)), self.gain(band))]
        return self.channel.row_blocks(band)

    def _links_in_reach(self) -> list[Link]:
        ids, count = self.ids, len(self.ids)
        return [(ids[pair // count], ids[pair % count]) for pair in self.pairs_in_reach().tolist()]
