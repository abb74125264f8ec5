"""Problems whose slots hold groups of links that reach the SINR target together (thesis 2)."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from hopwave.problems.bottleneck import Limits
from hopwave.problems.link_model import LinkModel
from hopwave.problems.problem import RATE_TOLERANCE, Allocation, AuditError, Reports, Solution
from hopwave.problems.scheduling import assemble_schedule
from hopwave.problems.scheduling.audit import OnAir, check_rate, link_name
from hopwave.problems.scheduling.modes import FULL_POWER, least_powers
from hopwave.problems.scheduling.problem import SchedulingProblem
from hopwave.problems.scheduling.radio_bound import radio_ceiling
from topologies.model.network import Floats, Link, Network
from topologies.model.units import to_db


class TargetRateLinks(LinkModel):
    """A link that reaches the SINR target offers the target's Shannon rate.

    With a rate table it offers the highest rate that it reaches, and the lowest is its target.
    """

    scheduled = True

    @property
    def falls_back(self) -> bool:
        """Whether a link that misses the target offers its own Shannon rate, and not 0."""
        return False

    def reaches_target(self, sinr: Floats) -> NDArray[np.bool_]:
        return sinr >= self.network.radio.sinr_target * (1 - RATE_TOLERANCE)

    def capacity_mbps(self, sinr: Floats) -> Floats:
        if self.rate_table:
            return super().capacity_mbps(sinr)
        missed = sinr if self.falls_back else 0.0
        target = self.network.radio.sinr_target
        return self.shannon_mbps(np.where(self.reaches_target(sinr), target, missed))

    @property
    def formula(self) -> str:
        if self.rate_table:
            return super().formula
        missed = "the Shannon rate" if self.falls_back else "0"
        target = f"{self.network.radio.sinr_target:.4g}"
        rate = f"{self.width_mhz:.4g} MHz x log2(1 + {target})"
        return f"{rate} at an SINR of {target} or more, else {missed}"


class GroupProblem(SchedulingProblem):
    """Proportionally fair rates from groups of links that reach the SINR target together."""

    most_reference_links = 200

    def assemble(self, network: Network, reports: Reports) -> Allocation:
        return assemble_schedule.assemble(network, reports)

    def fixed_power(self, network: Network) -> bool:
        return False

    def bound(self, network: Network, found: Allocation | None) -> float | None:
        if not network.radio.rate_table:
            return None
        demand = self._demand(network)
        if demand.blocked or not demand.flows:
            return None
        return demand.metric.objective_at(radio_ceiling(demand))

    def limits(
        self, network: Network, found: Allocation, central: Solution | None
    ) -> Limits | None:
        from hopwave.problems.scheduling.limits import limits_of

        demand = self._demand(network)
        return limits_of(demand, found, central, fixed_power=self.fixed_power(network))

    def _working_links(self, network: Network) -> list[Link]:
        needed = _least_powers(network, network.links)
        return [link for link, p in zip(network.links, needed, strict=True) if p <= FULL_POWER]

    def _defect(self, network: Network, link: Link) -> str:
        target = network.radio.sinr_target
        sinr = target / _least_powers(network, [link])[0]
        if network.radio.rate_table and sinr > 0:
            return (
                f"reaches an SNR of {to_db(sinr):.1f} dB alone at full power, "
                f"{to_db(target / sinr):.2g} dB short of the lowest rate"
            )
        return (
            f"reaches an SINR of {sinr:.6g} alone at full power, below the target of {target:.6g}"
        )


def check_group(links: TargetRateLinks, group: list[OnAir]) -> None:
    """Raise AuditError unless these transmissions of one slot and band can offer their rates."""
    if not group:
        return
    network = links.network
    band, target = group[0].band, network.radio.sinr_target
    for place, count in appearances(group).items():
        if count > 1:
            raise AuditError(
                f"no node twice: {network.ids[place]} is in {count} links on band {band}"
            )
    senders, receivers = [sent.sender for sent in group], [sent.receiver for sent in group]
    powers = np.array([sent.power_w for sent in group])
    heard = network.gain(band)[np.ix_(senders, receivers)] * powers[:, None]
    signals = heard.diagonal().copy()
    np.fill_diagonal(heard, 0.0)
    sinrs = signals / (heard.sum(axis=0) + network.noise_w[receivers] / network.bands)
    offers = zip(group, sinrs, links.reaches_target(sinrs), links.capacity_mbps(sinrs), strict=True)
    for sent, sinr, reached, most in offers:
        if links.rate_table and sent.rate_mbps > most * (1 + RATE_TOLERANCE):
            raise AuditError(
                f"rate table: {link_name(network, sent)} states {sent.rate_mbps:.6g} Mbit/s on "
                f"band {band}, but its SINR of {sinr:.6g} gives {most:.6g}"
            )
        if reached or links.falls_back:
            check_rate(network, sent, most, "target rate" if reached else "Shannon capacity")
        elif sent.rate_mbps:
            raise AuditError(
                f"SINR target: {link_name(network, sent)} states {sent.rate_mbps:.6g} Mbit/s on "
                f"band {band}, but its SINR of {sinr:.6g} misses the target of {target:.6g}"
            )


def appearances(on_air: list[OnAir]) -> Counter[int]:
    """How many of the transmissions each node sends or receives."""
    return Counter(place for sent in on_air for place in (sent.sender, sent.receiver))


def _least_powers(network: Network, links: list[Link]) -> Floats:
    """The fraction of its limit that each link needs alone, on its best band."""
    ends = np.array([[network.index[end] for end in link] for link in links], dtype=np.intp)
    senders, receivers = ends.reshape(-1, 2).T
    return least_powers(network, senders, receivers, network.radio.sinr_target)
