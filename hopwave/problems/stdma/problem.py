"""Spatial-reuse TDMA: proportionally fair rates from a schedule on one band."""

from dataclasses import replace

from hopwave.problems.problem import POWER_TOLERANCE, Allocation, AuditError, Solution
from hopwave.problems.scheduling.audit import OnAir, link_name
from hopwave.problems.scheduling.group_problem import GroupProblem, TargetRateLinks, check_group
from hopwave.problems.stdma.description import DESCRIPTION, StdmaOptions
from topologies.model.network import Network


class StdmaLinks(TargetRateLinks):
    """Method `wimax` alone still uses a link that misses the target, unless a table forbids it."""

    @property
    def falls_back(self) -> bool:
        return self.network.options.method == "wimax" and not self.rate_table


class StdmaProblem(GroupProblem):
    """One group in each slot."""

    description = DESCRIPTION
    link_model = StdmaLinks
    solver_module = "hopwave.problems.stdma.solver"
    solve_methods = ("tdma", "cross", "mean-value-cross")

    def fixed_power(self, network: Network) -> bool:
        return StdmaOptions.of(network).power == "fixed"

    def check_slot(self, network: Network, on_air: list[OnAir]) -> None:
        if self.fixed_power(network):
            for sent in on_air:
                limit = network.max_power_w[sent.sender]
                if sent.power_w < limit * (1 - POWER_TOLERANCE):
                    raise AuditError(
                        f"fixed power: {link_name(network, sent)} sends {sent.power_w:.9g} W, "
                        f"not its limit of {limit:.9g} W"
                    )
        check_group(StdmaLinks(network), on_air)

    def reference(self, network: Network, found: Allocation) -> Solution | None:
        solution = super().reference(network, found)
        if solution and StdmaLinks(network).falls_back:  # a valid schedule can then pass the bound
            return replace(solution, bound=None)
        return solution

    def _held_fixed(self, network: Network) -> list[str]:
        held = super()._held_fixed(network)
        if self.fixed_power(network):
            held.append("senders at full power")
        if StdmaLinks(network).falls_back:
            held.append("slots in which every link reaches the SINR target")
        return held


PROBLEM = StdmaProblem()
