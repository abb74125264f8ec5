"""The flows and the links that they may use. Rates here are in units of `LinkBands.nat_mbps`."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import spsolve

from hopwave.problems.gradient.description import GradientOptions
from hopwave.problems.gradient.link_bands import LinkBands
from hopwave.problems.problem import Allocation, Entry, transmission_entry
from topologies.model.network import Floats
from topologies.model.power_feasibility import Indices

_LEAST_FRACTION = 1e-6  # a smaller routing fraction is the solver's noise


class OperatingPoint(NamedTuple):
    """An answer as arrays, with each flow conserved exactly."""

    power_w: Floats  # [link-band]
    rates: Floats  # [flow]
    carried: Floats  # [flow, link-band]

    @property
    def traffic(self) -> Floats:
        traffic: Floats = self.carried.sum(axis=0)
        return traffic

    def toward(self, other: "OperatingPoint", step: float) -> "OperatingPoint":
        """Part of the way to another. Powers move in logarithms, where capacity is concave."""
        return OperatingPoint(
            self.power_w ** (1 - step) * other.power_w**step,
            self.rates + step * (other.rates - self.rates),
            self.carried + step * (other.carried - self.carried),
        )


class Commodities:
    """The flows with a rate above 0, in commodities that may each use some of the link-bands.

    With free routing, flows to one destination are one commodity. With `fewest_hops` each is its
    own, and keeps to its path.
    """

    def __init__(self, link_bands: LinkBands, *, fewest_hops: bool = False) -> None:
        network = link_bands.network
        self.link_bands, self._fixed = link_bands, fewest_hops
        self.flows = [flow for flow in network.flows if flow.rate_mbps]
        self.asked: Floats = (
            np.array([f.rate_mbps for f in self.flows], float) / link_bands.nat_mbps
        )
        self.elastic = np.array([flow.elastic for flow in self.flows], dtype=bool)
        self.weight: Floats = np.array([flow.weight for flow in self.flows], dtype=float)
        self.source = np.array([network.index[flow.source] for flow in self.flows], dtype=np.intp)
        target = np.array([network.index[flow.targets[0]] for flow in self.flows], dtype=np.intp)
        if fewest_hops:
            self.sink, self.commodity = target, np.arange(len(target))
            self.usable = np.zeros((len(target), len(link_bands)), dtype=bool)
            for usable, flow in zip(self.usable, self.flows, strict=True):
                path = network.path(flow.model_copy(update={"path": None}))
                hops = set(pairwise(path))
                usable[:] = [key[:2] in hops for key in link_bands.keys]
        else:
            self.sink, self.commodity = np.unique(target, return_inverse=True)
            self.usable = link_bands.sender != self.sink[:, None]
        reaches = np.isfinite(self.distances(np.ones(len(link_bands))))
        self.usable &= reaches[:, link_bands.receiver]

    def distances(self, price: Floats) -> Floats:
        """[commodity, node]: the least sum of prices on a way to the sink."""
        return self._cheapest_ways(price)[0]

    def cheapest_paths(self, price: Floats) -> tuple[Floats, list[tuple[int, ...]]]:
        """[flow]: the price of its cheapest path, and that path's link-bands."""
        distances, onward = self._cheapest_ways(price)
        receiver, paths = self.link_bands.receiver, []
        for commodity, node in zip(self.commodity, self.source, strict=True):
            path = []
            while node != self.sink[commodity]:
                path.append(int(onward[commodity, node]))
                node = receiver[path[-1]]
            paths.append(tuple(path))
        return distances[self.commodity, self.source], paths

    def _cheapest_ways(self, price: Floats) -> tuple[Floats, Indices]:
        """[commodity, node]: the distance to the sink, and the link-band that starts the way."""
        link_bands, count = self.link_bands, len(self.link_bands.network.ids)
        distances = np.zeros((len(self.sink), count))
        onward = np.zeros(distances.shape, dtype=np.intp)
        by_link = np.lexsort((price, link_bands.link))
        best = by_link[np.diff(link_bands.link[by_link], prepend=-1) > 0]  # each link's cheapest
        # With free routing, one graph serves all: no cheapest way needs a link that is not usable.
        groups = [[k] for k in range(len(self.sink))] if self._fixed else [range(len(self.sink))]
        for group in filter(None, map(list, groups)):
            arcs = best[self.usable[group[0], best]] if self._fixed else best
            sender, receiver = link_bands.sender[arcs], link_bands.receiver[arcs]
            backward = sparse.csr_matrix((price[arcs], (receiver, sender)), shape=(count, count))
            distances[group], following = dijkstra(
                backward, indices=self.sink[group], return_predecessors=True
            )
            member, arc = np.nonzero(following[:, sender] == receiver)
            onward[np.array(group)[member], sender[arc]] = arcs[arc]
        return distances, onward

    def rates_at(self, path_prices: Floats) -> Floats:
        """[flow]: the rate that costs it least, where its path has this price."""
        return np.where(self.elastic, np.minimum(self.asked, self.weight / path_prices), self.asked)

    def path_prices(self, price: Floats) -> Floats:
        """[flow]: the price of its cheapest path."""
        prices: Floats = self.distances(price)[self.commodity, self.source]
        return prices

    def slack(self, point: OperatingPoint) -> Floats:
        """[link-band]: C - F."""
        return (
            self.link_bands.capacity_mbps(point.power_w) / self.link_bands.nat_mbps - point.traffic
        )

    def cost(
        self, point: OperatingPoint, idle_traffic: float = 0.0, kind: str | None = None
    ) -> float:
        """The objective, or infinity. `idle_traffic` is added to each numerator of `queue`."""
        slack = self.slack(point)
        if not (slack > 1e-11 * (1 + point.traffic)).all():  # rounding must not decide validity
            return np.inf
        queue = (kind or GradientOptions.of(self.link_bands.network).cost) == "queue"
        waiting = point.traffic + idle_traffic if queue else 1 / self.link_bands.nat_mbps
        return float(np.sum(waiting / slack) + self.weight @ np.log(self.asked / point.rates))

    def routed(self, power_w: Floats, rates: Floats, amounts: Floats) -> OperatingPoint:
        """Send each flow by the fractions in which its commodity's `amounts` leave each node."""
        link_bands, count = self.link_bands, len(self.link_bands.network.ids)
        carried = np.zeros((len(self.flows), len(link_bands)))
        hops = self.distances(np.ones(len(link_bands)))
        for commodity, amount in enumerate(amounts):
            closer = hops[commodity, link_bands.receiver] < hops[commodity, link_bands.sender]
            fraction = self._fractions(
                amount, self.sink[commodity], closer & self.usable[commodity]
            )
            ends = (link_bands.receiver, link_bands.sender)
            onward = sparse.csc_matrix((fraction, ends), shape=(count, count))
            for flow in np.flatnonzero(self.commodity == commodity):
                entering = np.where(np.arange(count) == self.source[flow], rates[flow], 0.0)
                passing = spsolve(sparse.identity(count, format="csc") - onward, entering)
                passing[passing < 1e-12 * rates[flow]] = 0.0
                carried[flow] = passing[link_bands.sender] * fraction
        return OperatingPoint(power_w, rates, carried)

    def _fractions(self, amount: Floats, sink: int, closer: NDArray[np.bool_]) -> Floats:
        sender, receiver = self.link_bands.sender, self.link_bands.receiver
        used = amount > _LEAST_FRACTION * amount.max()
        drains = np.arange(len(self.link_bands.network.ids)) == sink
        while not drains[feeding := sender[used & drains[receiver]]].all():
            drains[feeding] = True
        # A node that only noise reaches, perhaps in a loop, takes any link that is a hop closer.
        amount = np.where(drains[sender], amount * (used & drains[receiver]), closer)
        leaving = np.bincount(sender, amount)[sender]
        fraction: Floats = amount / np.where(leaving > 0, leaving, 1.0)
        return fraction

    def allocation(self, point: OperatingPoint) -> Allocation:
        """A point in the shape of the result."""
        link_bands, network = self.link_bands, self.link_bands.network
        unit = link_bands.nat_mbps
        rates = {flow.id: 0.0 for flow in network.flows}
        routes: list[Entry] = []
        for flow, rate, carried in zip(self.flows, point.rates, point.carried, strict=True):
            asked = flow.rate_mbps or 0.0
            rates[flow.id] = min(float(rate * unit), asked) if flow.elastic else asked
            on_links = np.bincount(link_bands.link, carried * unit).tolist()
            routes += [
                {"flow": flow.id, "from": sender, "to": receiver, "rate_mbps": amount}
                for (sender, receiver), amount in zip(network.links, on_links, strict=True)
                if amount > 0
            ]
        sent = zip(
            link_bands.keys, point.power_w.tolist(), (point.traffic * unit).tolist(), strict=True
        )
        transmissions = [transmission_entry(key[:2], key[2], *amounts) for key, *amounts in sent]
        return Allocation(
            nodes=[link_bands.node_entry(node_id) for node_id in network.ids],
            flows=[{"id": flow_id, "rate_mbps": rate} for flow_id, rate in rates.items()],
            slots=[{"share": 1.0, "transmissions": transmissions}],
            routes=routes,
        )
