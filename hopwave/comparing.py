"""Sets a run's result beside the central optimum."""

from hopwave.problems.problem import Allocation, Problem
from hopwave.result import Result
from hopwave.solving import solution_result
from topologies.model.network import Network


def compare(problem: Problem, result: Result, network: Network, found: Allocation) -> None:
    """Add the central optimum, or the central solver's proof that there is none."""
    if result.status == "infeasible":
        return
    solution = problem.reference(network, found)
    if solution is None:
        return
    central = solution_result(problem, network, solution)
    result.bound = central.bound
    if central.status == "infeasible" and result.objective is None:
        result.status, result.reason = "infeasible", central.reason
        if found.trouble and found.trouble not in (central.reason or ""):
            result.reason = f"{central.reason}; as the nodes left it, {found.trouble}"
    elif central.objective is not None:
        gap = None
        if result.objective is not None:
            gap = float(problem.gap(network, result.objective, central.objective))
        if central.exact and central.status == "converged":
            result.optimum, result.gap = central.objective, gap
        else:
            if gap and result.objective is not None:
                ahead = (result.objective > central.objective) == problem.maximise
                gap = -abs(gap) if ahead else gap  # the nodes can beat a local search
            result.best_known, result.gap_to_best_known = central.objective, gap
