"""Fair rates over orthogonal links that share their sender's power."""

import numpy as np

from hopwave.problems.flow_control.description import DESCRIPTION, FlowControlOptions
from hopwave.problems.link_model import LinkModel
from hopwave.problems.problem import POWER_TOLERANCE, Allocation, AuditError, Reports
from hopwave.problems.scheduling.assemble_rates import transmission, with_traffic
from hopwave.problems.scheduling.audit import OnAir, check_rate, snrs
from hopwave.problems.scheduling.problem import SchedulingProblem
from topologies.model.network import Network


class OrthogonalLinks(LinkModel):
    """Links do not disturb each other."""

    interference = "none"


class FlowControlProblem(SchedulingProblem):
    """One slot, in which every link may send."""

    description = DESCRIPTION
    link_model = OrthogonalLinks
    solver_module = "hopwave.problems.flow_control.solver"

    def alpha(self, network: Network) -> float:
        return FlowControlOptions.of(network).alpha

    def assemble(self, network: Network, reports: Reports) -> Allocation:
        """A sender also reports `offers`, the rate of each of its links by receiver."""
        on_air = [
            transmission(reports, sender, receiver, rate)
            for sender in network.ids
            for receiver, rate in reports.get(sender, {}).get("offers", {}).items()
        ]
        return with_traffic(network, reports, [{"share": 1.0, "transmissions": on_air}])

    def audit(self, network: Network, allocation: Allocation) -> float:
        if len(allocation.slots) > 1:
            raise AuditError(f"one slot: flow-control has one, not {len(allocation.slots)}")
        return super().audit(network, allocation)

    def check_slot(self, network: Network, on_air: list[OnAir]) -> None:
        spent = np.zeros(len(network.ids))
        capacities = OrthogonalLinks(network).capacity_mbps(snrs(network, on_air))
        for sent, most in zip(on_air, capacities, strict=True):
            spent[sent.sender] += sent.power_w
            check_rate(network, sent, most, "Shannon capacity")
        for node_id, power, limit in zip(network.ids, spent, network.max_power_w, strict=True):
            if power > limit * (1 + POWER_TOLERANCE):
                raise AuditError(
                    f"power limit: the links of {node_id} send {power:.9g} W together, "
                    f"above its limit of {limit:.9g} W"
                )


PROBLEM = FlowControlProblem()
