"""One node's power on one band, and its allocation over links (PA), section IV-B."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from node.protocols.gradient.simplex import projected_step
from node.protocols.gradient_paper.link_model import LinkModel


@dataclass
class PaperLink:
    """A link from this node on one band, as last measured."""

    receiver: str
    gain: float
    share: float  # η
    split: float = 1.0  # μ: this band's part of the link's traffic
    outside_w: float = math.nan  # the noise and other nodes' interference at the receiver
    traffic: float = 0.0
    sinr: float = 0.0
    capacity: float = 0.0
    cost: float = 0.0
    marginal: float = 0.0  # dD/dF
    curvature: float = 0.0  # A
    sinr_slope: float = 0.0  # dD/dC C' SINR, which is negative


class PaperTransmitter:
    """A node's power on one band, and its split over links, which starts equal."""

    def __init__(self, model: LinkModel, gains: Mapping[str, float], power_w: float) -> None:
        self.links = [PaperLink(name, gain, 1 / len(gains)) for name, gain in gains.items()]
        self.power_w = power_w
        self._model = model

    def measure(self, ceiling: float) -> None:
        """Work out each link's cost and slopes from its `traffic` and `outside_w`."""
        model = self._model
        for link in self.links:
            heard_w = link.gain * self.power_w
            link.sinr = heard_w * link.share / (heard_w * (1 - link.share) + link.outside_w)
            link.capacity = model.capacity(link.sinr) if link.sinr > 0 else -math.inf
            # The proof keeps every cost below the starting total, but stale reports can exceed it.
            link.cost = min(model.cost(link.capacity, link.traffic), ceiling)
            link.marginal, by_capacity = model.slopes(link.cost, link.traffic)
            link.sinr_slope = by_capacity * model.capacity_slope(link.sinr)

    def allocate(self) -> float:
        """One step of (13). Returns how far condition (10) was from holding, as a cost."""
        if len(self.links) < 2:
            return 0.0
        local_cost = sum(link.cost for link in self.links)
        options = []
        for key, link in enumerate(self.links):
            indicator = link.sinr_slope * (1 + link.sinr) / link.share  # P δη, from (7)
            options.append((key, link.share, indicator, 2 / self._beta(link, local_cost)))
        mean = sum(share * indicator for _, share, indicator, _ in options)
        shares = projected_step(options)
        if len(shares) == len(self.links):  # as the bound β ensures: no link goes silent
            total = sum(shares.values())
            for key, link in enumerate(self.links):
                link.share = shares[key] / total
        return sum(share * abs(indicator - mean) for _, share, indicator, _ in options)

    def _beta(self, link: PaperLink, local_cost: float) -> float:
        """β of section IV-B: a bound on the curvature of the cost in this link's share."""
        model = self._model
        least_sinr = model.sinr_for(link.traffic + model.numerator(link.traffic) / local_cost)
        most_sinr = link.gain * self.power_w / link.outside_w
        least_share = least_sinr / (1 + least_sinr) * (1 + most_sinr) / most_sinr
        curvature = model.power_curvature(link.traffic, local_cost, model.capacity_slope(most_sinr))
        return curvature * ((1 + most_sinr) / min(max(least_share, 1e-100), 1.0)) ** 2
