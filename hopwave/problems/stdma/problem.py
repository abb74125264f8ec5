"""Spatial-reuse TDMA: proportionally fair rates from a schedule on one band."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any

from hopwave.problems.problem import POWER_TOLERANCE, Allocation, AuditError, Reports, Solution
from hopwave.problems.scheduling.audit import OnAir, link_name
from hopwave.problems.scheduling.group_problem import GroupProblem, TargetRateLinks, check_group
from hopwave.problems.stdma import assemble_frames
from hopwave.problems.stdma.description import DESCRIPTION, THESIS_METHODS, StdmaOptions
from topologies.errors import InputError
from topologies.model.network import Network

SENSED_SNR = 2.0  # a carrier is sensed from 3 dB above the noise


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
    solve_methods = ("tdma", "cross", "mean-value-cross", "rolling", "two-step", "greedy-two-step")

    def constants(self, network: Network) -> dict[str, Any]:
        """The thesis's nodes share the frame's length, which starts at a slot for each link."""
        if network.options.chosen_method not in THESIS_METHODS:
            return {}
        links = {link for flow in network.flows for link in pairwise(network.path(flow))}
        return {"opening_slots": max(len(links), 1), "sensed_snr": _sensed_snr(network)}

    def clock_constants(self, network: Network, hop_rounds: int) -> dict[str, Any]:
        if network.options.chosen_method not in THESIS_METHODS:
            return {}
        return {"tick_rounds": StdmaOptions.of(network).tick_rounds or hop_rounds}

    def assemble(self, network: Network, reports: Reports) -> Allocation:
        # By the reports' shape, since stored runs of these methods can hold either.
        if any("opening" in report for report in reports.values()):
            return assemble_frames.assemble(network, reports)
        return super().assemble(network, reports)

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


def _sensed_snr(network: Network) -> float:
    """The SNR at `sensing_range` times the distance at which a link just reaches the target."""
    radio, reach = network.radio, StdmaOptions.of(network).sensing_range
    if reach is None or network.options.method != "contention-graph":
        return SENSED_SNR
    if radio.path_loss_exponent is None:
        raise InputError(
            "protocol.sensing_range: it needs radio.path_loss_exponent, "
            "to turn the range into a power that the nodes can sense"
        )
    return radio.sinr_target * math.pow(reach, -radio.path_loss_exponent)


PROBLEM = StdmaProblem()
