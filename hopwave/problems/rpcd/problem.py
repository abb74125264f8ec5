"""Deliver every message by a deadline at least power."""

from hopwave.problems.problem import Allocation, Problem, Reports, Solution
from hopwave.problems.rpcd import model
from hopwave.problems.rpcd.audit import audit
from hopwave.problems.rpcd.description import DESCRIPTION
from hopwave.problems.rpcd.obstacles import structural_obstacle
from topologies.errors import InputError
from topologies.model.network import Network

LARGEST_REFERENCE = 10_000  # amounts in a plan; a larger one would outlast the run itself
LARGEST_GRAPH = 20_000_000  # streams times arcs, before pruning


class RpcdProblem(Problem):
    """Routes over time, buffers and powers, for unicast and multicast messages."""

    description = DESCRIPTION
    objective_label = "sum of powers, W"
    link_model = model.DeadlineLinks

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
        if method is not None:
            raise InputError(f"rpcd has no central baseline named {method}; leave --method out")
        solution = self._solve(network, None)
        if solution is None:
            raise InputError(
                f"{len(network.links)} links over {model.deadline(network)[0]} slots are too many "
                "to solve for these flows; use fewer, longer slots"
            )
        return solution

    def reference(self, network: Network, found: Allocation) -> Solution | None:
        return self._solve(network, LARGEST_REFERENCE)

    def _solve(self, network: Network, most_amounts: int | None) -> Solution | None:
        from hopwave.problems.rpcd.graph import TimeGraph
        from hopwave.problems.rpcd.solver import solve

        colours = model.greedy_colours(network)
        if reason := structural_obstacle(network, colours):
            return Solution("infeasible", reason=reason)
        streams = sum(len(flow.targets) for flow in network.flows)
        turns = model.deadline(network)[0] / model.colour_count(colours)
        if streams * (len(network.links) + len(network.ids)) * turns > LARGEST_GRAPH:
            return None
        graph = TimeGraph(network, colours)
        return None if most_amounts is not None and graph.size > most_amounts else solve(graph)


PROBLEM = RpcdProblem()
