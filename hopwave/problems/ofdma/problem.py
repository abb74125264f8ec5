"""Proportionally fair rates from a schedule over slots and subcarriers."""

from collections import defaultdict

from hopwave.problems.link_use import radios_of
from hopwave.problems.ofdma.description import DESCRIPTION, OfdmaOptions
from hopwave.problems.problem import AuditError
from hopwave.problems.scheduling.audit import OnAir
from hopwave.problems.scheduling.group_problem import (
    GroupProblem,
    TargetRateLinks,
    appearances,
    check_group,
)
from topologies.model.network import Network
from topologies.model.units import to_db


class SubcarrierLinks(TargetRateLinks):
    """A node may send at its limit on each subcarrier."""

    power_limit_per_transmission = True


class OfdmaProblem(GroupProblem):
    """One group on each subcarrier of a slot, within the nodes' radios."""

    description = DESCRIPTION
    link_model = SubcarrierLinks
    solver_module = "hopwave.problems.ofdma.solver"
    solve_methods = ("greedy", "inner-generation")

    def assumptions(self, network: Network) -> list[str]:
        """A table stands for a real radio, whose limit is on its total power."""
        most = max((radios_of(network, node_id) for node_id in network.ids), default=1)
        if not network.radio.rate_table or most == 1:
            return []
        return [
            f"A node's power limit holds on each subcarrier, so one that sends on {most} at once "
            f"can emit {to_db(most):.1f} dB more in all. Where a radio's limit is on its total, "
            "lower max_power_dbm by as much."
        ]

    def check_slot(self, network: Network, on_air: list[OnAir]) -> None:
        groups: dict[int, list[OnAir]] = defaultdict(list)
        for sent in on_air:
            groups[sent.band].append(sent)
        for group in groups.values():
            check_group(SubcarrierLinks(network), group)
        for place, used in appearances(on_air).items():
            radios = network.nodes[place].radios or OfdmaOptions.of(network).radios
            if radios is not None and used > radios:
                raise AuditError(
                    f"radios: {network.ids[place]} is on {used} subcarriers, "
                    f"but has {radios} radios"
                )


PROBLEM = OfdmaProblem()
