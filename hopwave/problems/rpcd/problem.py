"""Deliver every message by a deadline at least power."""

import contextlib
import math
from typing import TYPE_CHECKING

from hopwave.problems.problem import Allocation, AuditError, Problem, Reports, Solution
from hopwave.problems.rpcd import model
from hopwave.problems.rpcd.audit import audit, stated_colours
from hopwave.problems.rpcd.description import DESCRIPTION
from hopwave.problems.rpcd.obstacles import structural_obstacle
from topologies.errors import InputError
from topologies.model.network import Network

if TYPE_CHECKING:
    from hopwave.problems.rpcd.graph import TimeGraph

LARGEST_REFERENCE = 10_000  # amounts in a plan; a larger one would outlast the run itself
LARGEST_GRAPH = 20_000_000  # streams times arcs, before pruning


class RpcdProblem(Problem):
    """Routes over time, buffers and powers, for unicast and multicast messages."""

    description = DESCRIPTION
    objective_label = "sum of powers, W"
    link_model = model.DeadlineLinks
    solve_methods = ("descent",)

    def check(self, network: Network, *, running: bool) -> None:
        model.deadline(network)
        for flow in network.scenario.flows:
            model.size_of(flow)
            if flow.source in flow.targets or len(set(flow.targets)) < len(flow.targets):
                raise InputError(
                    f"flow {flow.id}: its destinations must differ from each other "
                    "and from its source"
                )
        pins = {node.id: node.colour for node in network.nodes}
        for sender, receiver in network.links:
            if pins[sender] is not None and pins[sender] == pins[receiver]:
                raise InputError(
                    f"nodes {sender} and {receiver} are linked and both have colour "
                    f"{pins[sender]}, so neither could hear the other; change or remove one colour"
                )

    def obstacle(self, network: Network) -> str | None:
        return structural_obstacle(network, model.greedy_colours(network))

    def assemble(self, network: Network, reports: Reports) -> Allocation:
        from hopwave.problems.rpcd.assemble import assemble

        return assemble(network, reports)

    def audit(self, network: Network, allocation: Allocation) -> float:
        return audit(network, allocation)

    def solve(self, network: Network, method: str | None = None) -> Solution:
        if method not in (None, *self.solve_methods):
            raise InputError(f"rpcd has no central baseline named {method}; it has descent")
        solution = _solve(network, model.greedy_colours(network), math.inf, method)
        if solution is None:
            raise InputError(
                f"{len(network.links)} links over {model.deadline(network)[0]} slots are too many "
                "to solve for these flows; use fewer, longer slots"
            )
        return solution

    def reference(self, network: Network, found: Allocation) -> Solution | None:
        colours, greedy = _colours_of(network, found), model.greedy_colours(network)
        solution = _solve(network, colours, LARGEST_REFERENCE)
        if solution and solution.status == "infeasible" and colours != greedy:
            return None  # that only another colouring fails proves nothing
        return solution

    def alternative(self, network: Network, found: Allocation) -> Solution | None:
        greedy = model.greedy_colours(network)
        same = _colours_of(network, found) == greedy
        return None if same else _solve(network, greedy, LARGEST_REFERENCE)

    def optimum_of(self, network: Network, found: Allocation | None) -> str | None:
        if all(node.colour is not None for node in network.nodes):
            return None
        if _colours_of(network, found) == model.greedy_colours(network):
            return "the greedy colouring"
        return "the colouring that the nodes chose"

    def bound(self, network: Network, found: Allocation | None) -> float | None:
        from hopwave.problems.rpcd.price_search import least_power_bound

        colours = _colours_of(network, found)
        if structural_obstacle(network, colours) or not (graph := _time_graph(network, colours)):
            return None
        if found is None:
            return least_power_bound(graph)
        return least_power_bound(graph, found.routes, audit(network, found))


def _colours_of(network: Network, found: Allocation | None) -> dict[str, int]:
    """The nodes' own colouring if that is valid, and else the solver's."""
    with contextlib.suppress(AuditError):
        if found is not None:
            return stated_colours(network, found.nodes)
    return model.greedy_colours(network)


def _solve(
    network: Network, colours: dict[str, int], most_amounts: float, method: str | None = None
) -> Solution | None:
    from hopwave.problems.rpcd.descent import descend
    from hopwave.problems.rpcd.solver import solve

    if reason := structural_obstacle(network, colours):
        return Solution("infeasible", reason=reason)
    graph = _time_graph(network, colours)
    if graph is None or graph.size > most_amounts:
        return None
    return descend(graph) if method == "descent" else solve(graph)


def _time_graph(network: Network, colours: dict[str, int]) -> "TimeGraph | None":
    """None if it would not fit in memory."""
    from hopwave.problems.rpcd.graph import TimeGraph

    streams = sum(len(flow.targets) for flow in network.flows)
    turns = model.deadline(network)[0] / model.colour_count(colours)
    if streams * (len(network.links) + len(network.ids)) * turns > LARGEST_GRAPH:
        return None
    return TimeGraph(network, colours)


PROBLEM = RpcdProblem()
