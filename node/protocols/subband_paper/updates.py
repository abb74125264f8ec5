"""The updates (31), (33) and (34). The node-based paper has the other two in the same form.

The paper leaves out its scaling matrices. These follow the node-based paper's rule: half of a
diagonal bound on the Hessian, over all states that cost no more than the start.
"""

import math
from collections.abc import Mapping, Sequence

from node.protocols.gradient.simplex import projected_step
from node.protocols.gradient_paper.power import PaperLink, PaperTransmitter
from node.protocols.gradient_paper.routing import FlowRouting, NextHop


class SeparateAdmission(FlowRouting):
    """Routing (32) over real links alone, and a step (33) of its own for the overflow."""

    def route(self, next_hops: Sequence[NextHop], curvature: float, ceiling: float) -> None:
        mean, _, hops, _ = self.marginal
        if math.isinf(mean):
            return
        self.reroute(next_hops, curvature, self.traffic)
        if self.weight:
            # 1 / κ is half the bound on d²E/dr², times the demand: one more Mbit/s adds to the
            # overflow link's curvature at most the network's greatest A on each hop.
            least_rate = self.least_rate(ceiling)
            step_size = 2 / (self.weight / least_rate**2 + hops * curvature)
            rate = self.rate + step_size * (self.weight / self.rate - mean)
            self.rate = min(max(rate, least_rate), self.asked)


def split_traffic(links: Sequence[PaperLink]) -> float:
    """One step of (34) on one link's bands, with T = F/2 diag(A).

    Returns what moving all of F to the cheapest band would save at the present slopes.
    """
    traffic = sum(link.traffic for link in links)
    cheapest = min(range(len(links)), key=lambda key: links[key].marginal)
    residual = sum(link.traffic * (link.marginal - links[cheapest].marginal) for link in links)
    splits = {cheapest: 1.0}  # without traffic T is the zero matrix
    if traffic > 1e-100:
        splits = projected_step(
            [(k, s.split, s.marginal, 2 / (traffic * s.curvature)) for k, s in enumerate(links)]
        )
    total = sum(splits.values())
    for key, link in enumerate(links):
        link.split = splits.get(key, 0.0) / total
    return residual


def control_powers(
    by_band: Mapping[int, PaperTransmitter],
    limit_w: float,
    indicators: Mapping[int, float],
    scales: Mapping[int, float],
) -> float:
    """One step of (31), given ρ δρ and ρ² V on each band.

    Returns how far conditions (26) and (27) were from holding, as a cost.
    """
    shares = {band: transmitter.power_w / limit_w for band, transmitter in by_band.items()}
    options = [(q, rho, indicators[q] / rho, rho**2 / scales[q]) for q, rho in shares.items()]
    moved = {band: rho - step_size * slope for band, rho, slope, step_size in options}
    if sum(moved.values()) > 1:
        moved = projected_step(options)
    if all(moved.get(band, 0.0) > 0 for band in shares):  # as the bound ensures: none goes silent
        for band, transmitter in by_band.items():
            transmitter.power_w = limit_w * moved[band] / max(1.0, sum(moved.values()))
    used, total = sum(shares.values()), sum(indicators.values())
    uneven = sum(abs(indicators[band] - total * rho / used) for band, rho in shares.items())
    return uneven + max(total, total * math.log(used))
