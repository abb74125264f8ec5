"""A scenario at one moment, as numbers: live nodes, links, gains and the flows that can be served.

Solvers, audits and the coordinator read this. A node never does.
"""

import math
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from topologies.model.options import PROTOCOLS
from topologies.model.scenario import Flow, Scenario

Link = tuple[str, str]
Floats = NDArray[np.float64]


def bands_needed(largest_degree: int) -> int:
    """The least Q with C(Q, floor(Q/2)) above the largest degree."""
    bands = 1
    while math.comb(bands, bands // 2) <= largest_degree:
        bands += 1
    return bands


class Network:
    """The scenario without the nodes in `down`. Arrays follow the order of `ids`.

    The scenario's events are not applied: see `topologies.model.timeline`.
    """

    def __init__(
        self, scenario: Scenario, down: Iterable[str] = (), bands: int | None = None
    ) -> None:
        self.scenario = scenario
        self.radio = scenario.radio
        self.options = scenario.protocol
        self.down = frozenset(down)
        self.nodes = [node for node in scenario.nodes if node.id not in self.down]
        self.ids = [node.id for node in self.nodes]
        self.index = {node_id: position for position, node_id in enumerate(self.ids)}
        self.noise_w: Floats = np.array([n.noise_w or self.radio.noise_w for n in self.nodes])
        self.max_power_w: Floats = np.array(
            [n.max_power_w or self.radio.max_power_w for n in self.nodes]
        )
        self._bands = bands
        self._band_gains: dict[int, Floats] = {}

    @cached_property
    def bands(self) -> int:
        """How many equal slices the band is cut into: sub-bands, subcarriers or 1."""
        if self.options.name == "ofdma":
            return self.options.subcarriers or 1
        if self.options.name == "subband":
            return self._bands or self.options.bands or bands_needed(self.largest_degree)
        return 1

    def gain(self, band: int = 0) -> Floats:
        """G[i, j] from node i to node j, read-only. Bands with no gains of their own share one."""
        if band not in self._listed_bands:
            return self._common_gain
        if band not in self._band_gains:
            self._band_gains[band] = self._with_listed_gains(self._common_gain.copy(), band)
        return self._band_gains[band]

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
        """A flow's own `path`, or the path of fewest hops whose nodes come first in `ids`."""
        if flow.path is not None:
            return flow.path
        hops = nx.single_source_shortest_path_length(self._reversed, flow.targets[0])
        path = [flow.source]
        while hops[path[-1]]:
            closer = (n for n in self.graph[path[-1]] if hops.get(n) == hops[path[-1]] - 1)
            path.append(min(closer, key=self.index.__getitem__))
        return path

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
        usage = PROTOCOLS.get(self.options.name)
        if flow.path and usage and usage.fixed_routes and self.options.routing == "fixed":
            for sender, receiver in pairwise(flow.path):
                if not self.graph.has_edge(sender, receiver):
                    return f"its path is broken between {sender} and {receiver}"
        return None

    @cached_property
    def _listed_bands(self) -> set[int]:
        return {entry.band for entry in self.scenario.gains if entry.band is not None}

    @cached_property
    def _common_gain(self) -> Floats:
        gain = np.zeros((len(self.ids), len(self.ids)))
        at_1m, exponent = self.radio.gain_at_1m, self.radio.path_loss_exponent
        if at_1m is not None and exponent is not None:
            x = np.array([node.x for node in self.nodes], dtype=float)  # None becomes NaN
            y = np.array([node.y for node in self.nodes], dtype=float)
            distance = np.hypot(x[:, None] - x, y[:, None] - y)
            gain = np.where(np.isnan(distance), 0.0, at_1m * np.maximum(distance, 1.0) ** -exponent)
        return self._with_listed_gains(gain, None)

    def _with_listed_gains(self, gain: Floats, band: int | None) -> Floats:
        for entry in self.scenario.gains:
            if entry.band == band and entry.sender in self.index and entry.receiver in self.index:
                gain[self.index[entry.sender], self.index[entry.receiver]] = entry.gain
        np.fill_diagonal(gain, 0.0)
        gain.flags.writeable = False
        return gain

    def _links_in_reach(self) -> list[Link]:
        slices = self.bands if self.options.name == "ofdma" else 1
        if self.options.name == "subband":  # its default band count depends on the links
            layers = [self._common_gain, *map(self.gain, sorted(self._listed_bands))]
        else:
            layers = list({id(layer): layer for layer in map(self.gain, range(slices))}.values())
        least = self.radio.sinr_target * self.noise_w[None, :] / slices
        reach = np.any([layer * self.max_power_w[:, None] >= least for layer in layers], axis=0)
        return [(self.ids[i], self.ids[j]) for i, j in np.argwhere(reach)]
