"""The least total power at which K SINR reaches `sinr_target` on every link at once."""

from collections import defaultdict

import numpy as np

from hopwave.problems.budgets import LinkBudgets, Sent
from hopwave.problems.foschini_miljanic.description import DESCRIPTION
from hopwave.problems.gradient.problem import invented_processing_gain
from hopwave.problems.link_model import LinkModel
from hopwave.problems.problem import (
    POWER_TOLERANCE,
    RATE_TOLERANCE,
    Allocation,
    AuditError,
    Problem,
    Reports,
    Solution,
    is_amount,
    transmission_entry,
)
from topologies.model.network import Floats, Link, Network
from topologies.model.power_feasibility import least_powers, least_processing_gain, on_one_band

_ROUNDING = 1e-9  # so that an optimum which is just at a node's limit counts


class DespreadLinks(LinkModel):
    """With K the processing gain, a link offers log2(1 + K SINR) per hertz."""

    def capacity_mbps(self, sinr: Floats) -> Floats:
        return self.shannon_mbps(self.network.radio.processing_gain * sinr)

    @property
    def formula(self) -> str:
        return f"{self.width_mhz:.4g} MHz x log2(1 + {self.network.radio.processing_gain:g} x SINR)"


class LeastPowerProblem(Problem):
    """One band and one slot. It sets no routes and no rates."""

    description = DESCRIPTION
    objective_label = "total power, W"
    link_model = DespreadLinks

    def assumptions(self, network: Network) -> list[str]:
        unused = ["The flows play no part: every link gets the target SINR, and no traffic."]
        return [*invented_processing_gain(network), *unused * bool(network.scenario.flows)]

    def obstacle(self, network: Network) -> str | None:
        if _least_powers(network) is not None:
            return None
        best = network.radio.processing_gain / least_processing_gain(network)
        return (
            f"no powers within the limits give every link {_measure(network)} of "
            f"{network.radio.sinr_target:.7g}; the most that all can have at once is {best:.6g}"
        )

    def assemble(self, network: Network, reports: Reports) -> Allocation:
        """A node reports `powers`, in watts by receiver."""
        powers = {
            (sender, receiver): power_w
            for sender in network.ids
            for receiver, power_w in reports.get(sender, {}).get("powers", {}).items()
        }
        return _allocation(network, powers)

    def audit(self, network: Network, allocation: Allocation) -> float:
        powers, radio = _stated_powers(network, allocation), network.radio
        used: dict[str, float] = defaultdict(float)
        for (sender, _), power_w in powers.items():
            used[sender] += power_w
        for node_id, limit_w in zip(network.ids, network.max_power_w, strict=True):
            if used[node_id] > limit_w * (1 + POWER_TOLERANCE):
                raise AuditError(
                    f"power limit: node {node_id} sends {used[node_id]:.7g} W, "
                    f"above its {limit_w:.7g} W"
                )
        sent = [Sent(link, 0, 0, 1.0, power_w, 0.0) for link, power_w in powers.items()]
        budgets = LinkBudgets(DespreadLinks(network), sent)
        reached = dict.fromkeys(network.links, 0.0)
        reached |= zip(budgets.by_link, radio.processing_gain * budgets.sinr, strict=True)
        worst = min(reached, key=reached.__getitem__, default=None)
        if worst and reached[worst] < radio.sinr_target * (1 - RATE_TOLERANCE):
            raise AuditError(
                f"target: {worst[0]} -> {worst[1]} has {_measure(network)} of "
                f"{reached[worst]:.6g}, below {radio.sinr_target:.6g}"
            )
        return float(np.sum(budgets.power_w))

    def solve(self, network: Network, method: str | None = None) -> Solution:
        """Every link is just at the target, and no valid powers are lower on any link."""
        if (power := _least_powers(network)) is None:
            return Solution("infeasible", reason=self.obstacle(network))
        powers = dict(zip(network.links, power.tolist(), strict=True))
        return Solution("converged", _allocation(network, powers), bound=float(power.sum()))


def _least_powers(network: Network) -> Floats | None:
    ratio = network.radio.processing_gain / network.radio.sinr_target
    links = on_one_band(network)
    power = least_powers(network, ratio, links)
    return least_powers(network, ratio * (1 + _ROUNDING), links) if power is None else power


def _measure(network: Network) -> str:
    return "an SINR" if network.radio.processing_gain == 1 else "a K SINR"


def _allocation(network: Network, powers: dict[Link, float]) -> Allocation:
    sent = [transmission_entry(link, 0, power, 0.0) for link, power in powers.items() if power]
    nodes = [{"id": node_id} for node_id in network.ids]
    return Allocation(nodes, slots=[{"share": 1.0, "transmissions": sent}])


def _stated_powers(network: Network, allocation: Allocation) -> dict[Link, float]:
    if len(allocation.slots) != 1 or not abs(allocation.slots[0]["share"] - 1) <= POWER_TOLERANCE:
        raise AuditError("slots: there must be one slot, with all of the time")
    entries = allocation.slots[0]["transmissions"]
    if any(entry.get("rate_mbps") for entry in (*allocation.flows, *allocation.routes, *entries)):
        raise AuditError("traffic: this problem has none, so it cannot vouch for a rate")
    links, powers = set(network.links), {}
    for entry in entries:
        link, power_w = (entry["from"], entry["to"]), entry["power_w"]
        name = f"{link[0]} -> {link[1]}"
        if not is_amount(power_w):
            raise AuditError(f"numbers: the power of {name} is {power_w!r:.40}")
        if link in powers:
            raise AuditError(f"links: {name} is listed twice")
        if power_w and (link not in links or entry["band"] != 0):
            raise AuditError(f"links: {name} is not a link between live nodes on band 0")
        if link in links:
            powers[link] = float(power_w)
    return powers


PROBLEM = LeastPowerProblem()
