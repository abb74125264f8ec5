"""The four problems. They differ in what a slot may hold, and in what a node reports."""

import math
from itertools import pairwise
from typing import ClassVar

import networkx as nx
import numpy as np

from hopwave.problems.problem import Allocation, AuditError, Problem, Reports, Solution
from hopwave.problems.scheduling import assemble_rates, assemble_schedule, slot_rules
from hopwave.problems.scheduling.audit import audit
from hopwave.problems.scheduling.demand import Demand
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.groups import FULL_POWER, alike_bands, lone_powers
from hopwave.problems.scheduling.metric import Metric
from topologies.errors import InputError
from topologies.model.network import Floats, Link, Network
from topologies.model.timeline import Timeline

SOLVE_EFFORT = 300.0
REFERENCE_EFFORT = 45.0


class SchedulingProblem(Problem):
    """Rates for flows, over links whose capacities come from slots."""

    maximise = True
    most_reference_links: ClassVar[float] = math.inf
    """With more links in use than this, a run's optimum is not even tried."""

    def check(self, network: Network, *, running: bool) -> None:
        options = network.options
        if running and options.routing == "free":
            raise InputError(
                f"protocol.routing: the nodes of {options.name} keep to fixed routes; "
                "only `hopwave solve` takes `routing: free`"
            )
        if running and options.metric is not None:
            raise InputError(
                f"protocol.metric: the nodes of {options.name} maximise its own objective; "
                "only `hopwave solve` takes `metric`"
            )

    def obstacle(self, network: Network) -> str | None:
        if not Metric.of(network).needs_every_flow:
            return None
        working = self._working_links(network)
        for flow in Demand(network, working).blocked:
            link = next(link for link in pairwise(network.path(flow)) if link not in working)
            needs = "has no way around" if network.options.routing == "free" else "needs"
            return (
                f"flow {flow.id} {needs} the link {link[0]} -> {link[1]}, "
                f"which {self._defect(network, link)}"
            )
        return None

    def solve(self, network: Network, method: str | None = None) -> Solution:
        if method is not None and method not in self.solve_methods:
            choices = ", ".join(self.solve_methods) or "none"
            raise InputError(f"{network.options.name} has no baseline {method}; it has {choices}")
        return self._solve(network, method, SOLVE_EFFORT)

    def reference(self, network: Network, found: Allocation) -> Solution | None:
        used = {link for flow in network.flows for link in pairwise(network.path(flow))}
        if len(used) > self.most_reference_links:
            return None
        solution = self._solve(network, None, REFERENCE_EFFORT)
        return None if solution.status == "not-converged" else solution

    def gap(self, network: Network, objective: float, optimum: float) -> float:
        metric = Metric.of(network)
        if metric.logarithmic and network.flows:
            return -math.expm1((objective - optimum) / metric.weights.sum())
        return super().gap(network, objective, optimum)

    def _solve(self, network: Network, method: str | None, effort: float) -> Solution:
        from threadpoolctl import threadpool_limits

        from hopwave.problems.scheduling.solvers import solve

        if reason := self.obstacle(network):
            return Solution("infeasible", reason=reason)
        with threadpool_limits(1):  # the matrices are small, and threads would only spin
            return solve(Demand(network, self._working_links(network)), method, Effort(effort))

    def _working_links(self, network: Network) -> list[Link]:
        """The links that can carry something."""
        gain, index = network.gain(), network.index
        return [(a, b) for a, b in network.links if gain[index[a], index[b]] > 0]

    def _defect(self, network: Network, link: Link) -> str:
        return "has a gain of 0"


class FlowControlProblem(SchedulingProblem):
    """Fair rates over orthogonal links that share their sender's power."""

    def assemble(self, network: Network, reports: Reports) -> Allocation:
        return assemble_rates.flow_control(network, reports)

    def audit(self, network: Network, allocation: Allocation) -> float:
        if len(allocation.slots) > 1:
            raise AuditError(f"one slot: flow-control has one, not {len(allocation.slots)}")
        return audit(network, allocation, slot_rules.orthogonal_links)


class MudProblem(SchedulingProblem):
    """The highest common rate when receivers take turns, and each decodes all its senders."""

    solve_methods = ("star",)

    def check(self, network: Network, *, running: bool) -> None:
        super().check(network, running=running)
        if not running:
            return
        final = Timeline(network.scenario).final()
        sources = {flow.source for flow in final.flows}
        parts = [part & sources for part in nx.weakly_connected_components(final.graph)]
        apart = [min(part, key=final.index.__getitem__) for part in parts if part]
        if len(apart) > 1:
            raise InputError(
                f"{'events' if final.scenario.events else 'links'}: no chain of links is left "
                f"between {apart[0]} and {apart[1]}, which both have flows, but mud's receivers "
                "must all agree whose turn it is; `hopwave solve` still takes this network"
            )

    def assemble(self, network: Network, reports: Reports) -> Allocation:
        return assemble_rates.mud(network, reports)

    def audit(self, network: Network, allocation: Allocation) -> float:
        return audit(network, allocation, slot_rules.one_receiver)


class GroupProblem(SchedulingProblem):
    """Proportionally fair rates from groups of links that reach the SINR target together."""

    most_reference_links = 200

    def assemble(self, network: Network, reports: Reports) -> Allocation:
        return assemble_schedule.assemble(network, reports)

    def _working_links(self, network: Network) -> list[Link]:
        needed = _least_powers(network, network.links)
        return [link for link, p in zip(network.links, needed, strict=True) if p <= FULL_POWER]

    def _defect(self, network: Network, link: Link) -> str:
        target = network.radio.sinr_target
        sinr = target / _least_powers(network, [link])[0]
        return (
            f"reaches an SINR of {sinr:.6g} alone at full power, below the target of {target:.6g}"
        )


class StdmaProblem(GroupProblem):
    """One group in each slot."""

    solve_methods = ("tdma", "cross", "mean-value-cross")

    def audit(self, network: Network, allocation: Allocation) -> float:
        return audit(network, allocation, slot_rules.one_group)


class OfdmaProblem(GroupProblem):
    """One group on each subcarrier of a slot, within the nodes' radios."""

    solve_methods = ("greedy",)

    def audit(self, network: Network, allocation: Allocation) -> float:
        return audit(network, allocation, slot_rules.group_per_subcarrier)


def _least_powers(network: Network, links: list[Link]) -> Floats:
    """The fraction of its limit that each link needs alone, on its best band."""
    ends = np.array([[network.index[end] for end in link] for link in links], dtype=np.intp)
    senders, receivers = ends.reshape(-1, 2).T
    by_band = [lone_powers(network, bands[0], senders, receivers) for bands in alike_bands(network)]
    return np.asarray(np.min(by_band, axis=0))
