"""The two routing methods of the RPCD unicast paper, with the set-up and trials of `rpcd`."""

from node.protocols.rpcd.planner import Planner
from node.protocols.rpcd_baselines.dual import DualDecomposition
from node.protocols.rpcd_baselines.exchange import Cost, Traffic
from node.protocols.rpcd_baselines.power_iteration import IteratedPlan
from node.protocols.rpcd_baselines.subgradient import Subgradient


class PaperRpcd(Planner):
    """Routing and power control decomposition as published."""

    messages = (*Planner.messages, Traffic, Cost)
    router_type = Subgradient
    plan_type = IteratedPlan


class DualRpcd(Planner):
    """The dual decomposition that the paper compares with."""

    messages = (*Planner.messages, Traffic, Cost)
    router_type = DualDecomposition
