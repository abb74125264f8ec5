"""How a valid allocation uses the links and radios of a network that has a rate table."""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from hopwave.problems.link_model import LinkModel
from hopwave.problems.problem import RATE_TOLERANCE, Allocation
from topologies.model.network import Link, Network


@dataclass
class LinkUse:
    """Airtime is a share of the time, times the share of the bands."""

    traffic_mbps: float = 0.0
    capacity_mbps: float = 0.0
    airtimes: dict[int, float] = field(default_factory=dict)  # by row of `Radio.rate_table`

    @property
    def airtime(self) -> float:
        return sum(self.airtimes.values())

    @property
    def mean_rate_mbps(self) -> float:
        return self.capacity_mbps / self.airtime

    @property
    def needed_airtime(self) -> float:
        """A schedule may offer a link more than its traffic needs."""
        return self.airtime * min(self.traffic_mbps / self.capacity_mbps, 1.0)


def link_uses(network: Network, allocation: Allocation) -> dict[Link, LinkUse]:
    """The links that carry traffic, in the order of `Network.links`."""
    uses: dict[Link, LinkUse] = defaultdict(LinkUse)
    for route in allocation.routes:
        uses[route["from"], route["to"]].traffic_mbps += route["rate_mbps"]
    rates = [rate for _, rate in network.radio.rate_table]
    for slot in allocation.slots:
        for sent in slot["transmissions"]:
            if offered := slot["share"] * sent["rate_mbps"]:
                use = uses[sent["from"], sent["to"]]
                stated = sent["rate_mbps"] * network.bands / (1 + RATE_TOLERANCE)
                row = min(bisect_left(rates, stated), len(rates) - 1)
                use.airtimes[row] = use.airtimes.get(row, 0.0) + slot["share"] / network.bands
                use.capacity_mbps += offered
    used = [link for link, use in uses.items() if use.traffic_mbps and use.airtime]
    return {link: uses[link] for link in sorted(used, key=lambda ends: _places(network, ends))}


def possible_capacities(network: Network, allocation: Allocation) -> dict[Link, float]:
    """What its slots could offer each link, at full power wherever that slows no other."""
    model, possible = LinkModel(network), defaultdict[Link, float](float)
    for slot in allocation.slots:
        groups = defaultdict(list)
        for sent in slot["transmissions"]:
            groups[int(sent.get("band", 0))].append(sent)
        for band, group in groups.items():
            links = [(sent["from"], sent["to"]) for sent in group]
            senders, receivers = np.transpose([_places(network, link) for link in links])
            powers, stated = np.transpose([(sent["power_w"], sent["rate_mbps"]) for sent in group])
            cross = network.gain(band)[np.ix_(senders, receivers)]
            direct, limits = cross.diagonal().copy(), network.max_power_w[senders]
            np.fill_diagonal(cross, 0.0)
            unwanted = powers @ cross + network.noise_w[receivers] / network.bands
            # [i, j]: the SINR of j while i alone rises to its limit.
            beside = direct * powers / (unwanted + (limits - powers)[:, None] * cross)
            harmless = (model.capacity_mbps(beside) * (1 + RATE_TOLERANCE) >= stated).all(axis=1)
            rates = model.capacity_mbps(direct * np.where(harmless, limits, powers) / unwanted)
            for link, rate in zip(links, np.where(stated > 0, rates, 0.0).tolist(), strict=True):
                possible[link] += slot["share"] * rate
    return possible


def busy_shares(network: Network, uses: dict[Link, LinkUse]) -> dict[str, float]:
    """The share of each node's radio time that its traffic needs, sending and receiving."""
    needed = dict.fromkeys(network.ids, 0.0)
    for link, use in uses.items():
        for end in link:
            needed[end] += use.needed_airtime
    return {
        node_id: min(airtime * network.bands / radios_of(network, node_id), 1.0)
        for node_id, airtime in needed.items()
    }


def radios_of(network: Network, node_id: str) -> int:
    """On how many bands a node can be at once."""
    stated = network.nodes[network.index[node_id]].radios or network.options.radios
    return min(stated or network.bands, network.bands)


def _places(network: Network, link: Link) -> tuple[int, int]:
    return network.index[link[0]], network.index[link[1]]
