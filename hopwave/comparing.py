"""Sets a run's result beside a proven bound and the central optimum."""

from threadpoolctl import threadpool_limits

from hopwave.figures import TOLERATED
from hopwave.problems.problem import Allocation, Problem, Solution
from hopwave.result import Result
from hopwave.solving import add_bound, solution_result
from topologies.model.network import Network


def compare(
    problem: Problem, result: Result, network: Network, found: Allocation
) -> Solution | None:
    """Add the bound, then the central optimum or the central solver's proof that there is none.

    Each step writes to the result at once, so what it found outlasts a later step that fails or
    is interrupted. Returns the central solution, if there is one.
    """
    if result.status == "infeasible":
        return None
    try:
        prove(problem, result, network, found)
    except Exception:
        # It does not depend on the bound.
        _add_optimum(problem, result, network, found, problem.reference(network, found))
        raise
    solution = problem.reference(network, found)
    _add_optimum(problem, result, network, found, solution)
    _add_alternative(problem, result, network, found)
    return solution


def prove(problem: Problem, result: Result, network: Network, found: Allocation) -> None:
    """Add the bound that needs no central solver."""
    start = None if result.objective is None else found
    if problem.optimum_of(network, start) != problem.optimum_of(network, found):
        return  # a bound from nothing is for the solver's choices, and the nodes made others
    with threadpool_limits(1):  # its sums can depend on the number of threads
        bound = problem.bound(network, start)
    add_bound(problem, result, network, bound)
    if result.bound is not None:
        result.optimum_of = problem.optimum_of(network, found)


def _add_optimum(
    problem: Problem, result: Result, network: Network, found: Allocation, solution: Solution | None
) -> None:
    if solution is None:
        return
    central = solution_result(problem, network, solution)
    if central.status == "infeasible" and result.objective is None:
        if result.status == "completed":
            result.reason = f"{result.reason}; no allocation is valid then: {central.reason}"
            result.bound = result.optimum_of = None
            return
        ended = result.reason  # it has the words of a user's audit
        result.status, result.reason = "infeasible", central.reason
        result.bound = result.optimum_of = None
        if problem.is_own and ended:
            result.reason = f"{central.reason}; {ended}"
        elif found.trouble and found.trouble not in (central.reason or ""):
            result.reason = f"{central.reason}; as the nodes left it, {found.trouble}"
        return
    if problem.is_own and (doubt := _contradiction(problem, network, result, central)):
        result.assumptions.append(doubt)
    add_bound(problem, result, network, central.bound)
    if central.objective is not None:
        if central.exact and central.status == "converged":
            result.optimum = central.objective
            if result.objective is not None:
                result.gap = float(problem.gap(network, result.objective, central.objective))
        else:
            _add_best_known(problem, result, network, central.objective)
    if result.bound is not None or result.optimum is not None:
        result.optimum_of = problem.optimum_of(network, found)


def _contradiction(
    problem: Problem, network: Network, result: Result, central: Result
) -> str | None:
    """A user's optimum comes with no allocation, so only a valid answer can show it wrong."""
    if result.objective is None:
        return None
    fault = f"{problem.name}.audit accepts this answer"
    if central.status == "infeasible":
        return f"{fault}, though its optimum says that none is valid; one of the two is wrong."
    best = central.objective
    if (
        best is not None
        and gap_to_best_known(problem, network, result.objective, best) < -TOLERATED
    ):
        return f"{fault}, which is better than its optimum; one of the two is wrong."
    return None


def _add_alternative(problem: Problem, result: Result, network: Network, found: Allocation) -> None:
    if result.status != "infeasible" and (other := problem.alternative(network, found)):
        central = solution_result(problem, network, other)
        if central.objective is not None:
            _add_best_known(problem, result, network, central.objective)


def _add_best_known(problem: Problem, result: Result, network: Network, value: float) -> None:
    known = [v for v in (value, result.optimum, result.best_known) if v is not None]
    result.best_known = best = max(known) if problem.maximise else min(known)
    if result.objective is not None:
        result.gap_to_best_known = gap_to_best_known(problem, network, result.objective, best)


def gap_to_best_known(problem: Problem, network: Network, objective: float, best: float) -> float:
    """Negative where the objective is the better: the nodes can beat a search."""
    gap = float(problem.gap(network, objective, best))
    return -abs(gap) if gap and (objective > best) == problem.maximise else gap
