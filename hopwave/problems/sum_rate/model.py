"""The flows' links as numbers, and the rule that turns their powers into rates."""

import math
from collections.abc import Mapping

import numpy as np

from hopwave.problems.link_model import LinkModel
from hopwave.problems.margin import MarginOptions
from hopwave.problems.problem import Allocation, transmission_entry
from topologies.model.network import Floats, Link, Network


class InterferingLinks(LinkModel):
    """A link offers the Shannon rate of its SINR over the margin."""

    def capacity_mbps(self, sinr: Floats) -> Floats:
        return self.shannon_mbps(sinr / MarginOptions.of(self.network).margin)

    @property
    def formula(self) -> str:
        margin = MarginOptions.of(self.network).margin
        return f"{self.width_mhz:.4g} MHz x log2(1 + SINR / {margin:g})"


class FlowLinks:
    """The flows that have a link, in the scenario's order. A move can take a flow's link away."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.flows = [f for f in network.flows if network.graph.has_edge(f.source, f.targets[0])]
        self.links = [(flow.source, flow.targets[0]) for flow in self.flows]
        self.weight = np.array([flow.weight for flow in self.flows])
        self.senders, self.receivers = (
            np.array([network.index[link[end]] for link in self.links], np.intp) for end in (0, 1)
        )
        self.limit_w = network.max_power_w[self.senders]
        self.noise_w = network.noise_w[self.receivers]
        self.cross = network.channel.gain(self.senders, self.receivers[:, None])
        """[i, j]: the gain from link j's sender to link i's receiver, and 0 where i = j."""
        self.direct = self.cross.diagonal().copy()
        np.fill_diagonal(self.cross, 0.0)

    def rates_mbps(self, power_w: Floats) -> Floats:
        interference_w = self.noise_w + np.einsum("ij,j->i", self.cross, power_w)
        return InterferingLinks(self.network).capacity_mbps(self.direct * power_w / interference_w)

    def allocation(self, power_w: Mapping[Link, float]) -> Allocation:
        """These powers, with the rates that follow from them."""
        powers = np.array([power_w.get(link, 0.0) for link in self.links])
        rates = dict(zip(self.links, self.rates_mbps(powers).tolist(), strict=True))
        sent = [
            transmission_entry(link, 0, power, rates.get(link, 0.0))
            for link, power in power_w.items()
            if power
        ]
        return Allocation(
            nodes=[{"id": node_id} for node_id in self.network.ids],
            flows=[
                {"id": flow.id, "rate_mbps": rates[link]}
                if (link := (flow.source, flow.targets[0])) in rates
                else {"id": flow.id, "rate_mbps": 0.0, "reason": "its ends are no longer linked"}
                for flow in self.network.flows
            ],
            slots=[{"share": 1.0, "transmissions": sent}],
            routes=[
                {"flow": flow.id, "from": link[0], "to": link[1], "rate_mbps": rates[link]}
                for flow, link in zip(self.flows, self.links, strict=True)
                if rates[link]
            ],
        )


class ScaledLinks:
    """The solver's units: powers as shares of the limit, and gains over the receiver's noise.

    Each point is a row of powers. The objective is Σ weight ln(1 + signal / interference).
    """

    def __init__(self, links: FlowLinks) -> None:
        network = links.network
        self.weight = links.weight * network.radio.bandwidth_mhz / math.log(2)
        self.direct = links.direct * links.limit_w / links.noise_w
        self.direct /= MarginOptions.of(network).margin
        self.cross = links.cross * links.limit_w / links.noise_w[:, None]
        self.count = len(self.weight)
        senders, sizes = np.unique(links.senders, return_counts=True)
        self.groups = [np.flatnonzero(links.senders == sender) for sender in senders[sizes > 1]]
        """The links of each sender that has several, whose shares sum to at most 1."""

    def interference(self, power: Floats) -> Floats:
        """With the noise."""
        return 1 + power @ self.cross.T

    def value(self, power: Floats) -> Floats:
        total: Floats = np.log1p(self.direct * power / self.interference(power)) @ self.weight
        return total

    def within_limits(self, power: Floats) -> Floats:
        power = np.minimum(power, 1.0)
        for group in self.groups:
            power[:, group] /= np.maximum(power[:, group].sum(axis=1, keepdims=True), 1.0)
        return power
