"""The link arcs' step of ADMM: the proximal map of one node's power, within its limits."""

import numpy as np

from node.protocols.rpcd.graph import Graph
from node.protocols.rpcd.messages import Floats

_MOST_STEPS = 8
_MOST_LIMIT_STEPS = 4
_CLOSE = 0.02
"""Newton's method stops after a step this small; its error is then about the square."""


class LinkProximalStep:
    """Minimises power + sum of penalty * (flow - target)^2 over the links of each frame.

    Arrays are [link, frame]. Let `marginal` be the W/Mbit of a link's load. As it rises, each
    group's flows are capped at a lower level, so the load demanded falls, while the load that the
    link supplies at that marginal cost grows. Newton's method finds where the two are equal,
    starting from the last solution.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        shape = (len(graph.receivers), graph.frames)
        self.scale_w: Floats = graph.base_scale_w + np.zeros(shape)
        """margin * I / G, which turns a load into a power."""
        self.weight: Floats = np.ones(shape)
        """What a watt on this link costs the whole network."""
        self.multiplier: Floats = np.zeros(graph.frames)
        """Per frame, the Lagrange multiplier of the node's power limit, which adds to `weight`."""
        self.marginal: Floats = self.scale_w / graph.nat_mbit
        self.load: Floats = np.zeros(shape)
        self._counts = np.arange(1.0, graph.streams.width + 1)

    def solve(self, target: Floats, penalty: Floats, backoff: float) -> Floats:
        """The flows for `target` per stream and `penalty` per group, `backoff` under the limits."""
        graph, streams = self.graph, self.graph.streams
        limit_w = graph.node_limit_w * (1 - backoff)
        link_limit_w = min(graph.link_limit_w * (1 - backoff), 2 * limit_w)
        most = graph.capacity(link_limit_w, self.scale_w)
        inv_rho = streams.airtime / (2 * penalty)
        top_sums = target
        if streams.width > 1:
            top_sums = np.sort(streams.grouped(target), axis=-1)[..., ::-1].cumsum(axis=-1)
        for _ in range(_MOST_LIMIT_STEPS):
            level, slope = self._balance(top_sums, inv_rho, most)
            if self._keep_limit(limit_w, slope, most):
                break
        return np.minimum(target, streams.spread(level))

    def _levels(self, top_sums: Floats, inv_rho: Floats) -> tuple[Floats, Floats]:
        """Each group's level, and how fast the load falls as `marginal` rises."""
        airtime, cut = self.graph.streams.airtime, inv_rho * self.marginal[..., None]
        if len(self._counts) == 1:
            level = np.maximum(top_sums - cut, 0.0)
            return level, (inv_rho * (level > 0)) @ airtime
        levels = (top_sums - cut[..., None]) / self._counts
        level = np.maximum(levels.max(axis=-1), 0.0)
        return level, (inv_rho * (level > 0) / (levels.argmax(axis=-1) + 1)) @ airtime

    def _balance(self, top_sums: Floats, inv_rho: Floats, most: Floats) -> tuple[Floats, Floats]:
        airtime, nat = self.graph.streams.airtime, self.graph.nat_mbit
        floor = (self.weight + self.multiplier) * self.scale_w / nat
        self.marginal = np.maximum(self.marginal, floor)
        level, slope = self._levels(top_sums, inv_rho)
        for _ in range(_MOST_STEPS):
            marginal = self.marginal
            supplied = nat * np.log(marginal / floor)
            # The difference is convex and falling, so no step overshoots from below.
            steepness = slope * marginal + nat * np.where(supplied < most, 1.0, 1e-12)
            step = (level @ airtime - np.minimum(supplied, most)) / steepness
            self.marginal = np.maximum(marginal * (1 + step), floor)
            level, slope = self._levels(top_sums, inv_rho)
            if (np.abs(self.marginal - marginal) <= _CLOSE * marginal).all():
                break
        self.load = level @ airtime
        return level, slope

    def _keep_limit(self, limit_w: float, slope: Floats, most: Floats) -> bool:
        """One Newton step on `multiplier`; True if none was needed."""
        graph, nat = self.graph, self.graph.nat_mbit
        load = np.minimum(self.load, most)
        power_w = graph.power(load, self.scale_w)
        over_w = power_w.sum(axis=0) - limit_w
        off = (over_w > 1e-7 * limit_w) | ((self.multiplier > 0) & (over_w < -1e-7 * limit_w))
        if not off.any():
            return True
        watt_price = self.weight + self.multiplier
        pull = slope * self.marginal * (load < most * (1 - 1e-9))
        sensitivity = ((power_w + self.scale_w) * pull / (pull + nat) / watt_price).sum(axis=0)
        reach = 1 + self.multiplier
        step = np.clip(over_w / np.maximum(sensitivity, 1e-12 * limit_w / reach), -reach / 2, reach)
        self.multiplier = np.clip(self.multiplier + step * off, 0.0, 1e60)
        return False
