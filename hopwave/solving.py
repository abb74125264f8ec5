"""The central solution of a scenario, audited as a run's would be."""

import math
from numbers import Real
from typing import Any

from hopwave.auditing import allocation_in, checked_objective, describe_objective, fill
from hopwave.planning.plan import add_plan
from hopwave.problems.problem import AuditError, Problem, Solution
from hopwave.problems.registry import PACKAGES, problem_named
from hopwave.problems.time_limit import time_limit
from hopwave.result import Result
from topologies.errors import InputError
from topologies.model.network import Network
from topologies.model.scenario import Scenario
from topologies.model.timeline import Timeline
from topologies.radio.validity import channel_assumptions


def solve_scenario(
    scenario: Scenario,
    method: str | None,
    seconds: float | None = None,
    own: Problem | None = None,
) -> Result:
    """After `seconds`, the solver returns the best that it has. `own` is a user's problem."""
    check_time_limit(seconds)
    name = scenario.protocol.name
    if own is not None and method is not None and name in PACKAGES:
        baseline = solve_scenario(scenario, method, seconds)
        return _judged(baseline, own, Timeline(scenario).final())
    problem, network = own or problem_named(name), Timeline(scenario).final()
    if method is not None and method not in problem.solve_methods:
        offered = ", ".join(problem.solve_methods) or "no baselines"
        raise InputError(f"--method {method}: for {problem.name}, solve has {offered}")
    problem.check(network, running=False)
    result, solution = solve_network(problem, network, method, seconds)
    add_plan(problem, result, network, solution)
    return result


def check_time_limit(seconds: float | None) -> None:
    is_number = isinstance(seconds, Real) and not isinstance(seconds, bool)
    if seconds is not None and not (is_number and seconds > 0):
        raise InputError(f"--time-limit: must be a number of seconds above 0, not {seconds!r:.40}")


def solve_network(
    problem: Problem, network: Network, method: str | None, seconds: float | None
) -> tuple[Result, Solution]:
    """Of a network that has passed the problem's `check`."""
    with time_limit(math.inf if seconds is None else float(seconds)) as limit:
        obstacle = problem.obstacle(network)
        solution = (
            Solution("infeasible", reason=obstacle) if obstacle else problem.solve(network, method)
        )
    result = solution_result(problem, network, solution)
    result.method = method
    if result.status == "infeasible":
        return result, solution
    if limit.reached and not (result.status == "converged" and result.exact):
        result.status, result.exact = "not-converged", False
        outcome = "this is the best valid answer that it had found"
        if result.objective is None:
            outcome = "it had found no valid answer yet"
        result.reason = f"the time limit of {seconds:g} s stopped the solver; {outcome}"
    if result.bound is not None or (method is None and result.objective is not None):
        result.optimum_of = problem.optimum_of(network, None)
    return result, solution


def _judged(baseline: Result, own: Problem, network: Network) -> Result:
    """A built-in problem's baseline, audited against a user's problem."""
    baseline.extra.pop("plan", None)
    found = None if baseline.objective is None else allocation_in(baseline, network)
    status: Any = "converged" if baseline.status == "converged" else "not-converged"
    result = solution_result(own, network, Solution(status, found, None, baseline.reason, False))
    result.protocol, result.method = baseline.protocol, baseline.method
    result.assumptions = list(dict.fromkeys([*result.assumptions, *baseline.assumptions]))
    return result


def solution_result(problem: Problem, network: Network, solution: Solution) -> Result:
    result = Result(protocol=problem.name, status=solution.status, reason=solution.reason)
    fill(result, network, solution.allocation)
    describe_objective(result, network, problem)
    result.exact, result.objective = solution.exact, solution.objective
    result.assumptions = [*problem.assumptions(network), *channel_assumptions(network)]
    if solution.allocation is not None and solution.status != "infeasible":
        try:
            result.objective = checked_objective(problem, network, solution.allocation)
        except AuditError as error:
            result.status = "not-converged"
            result.reason = f"the solver's answer fails the audit: {error}"
    add_bound(problem, result, network, solution.bound)
    return result


def add_bound(problem: Problem, result: Result, network: Network, bound: float | None) -> None:
    """Keep the tighter of this bound and the result's own, with the gap that it proves."""
    if bound is None or not math.isfinite(bound):
        return
    if result.bound is not None:
        bound = min(bound, result.bound) if problem.maximise else max(bound, result.bound)
    result.bound = float(bound)
    if result.objective is not None:
        gap = problem.proven_gap(network, result.objective, result.bound)
        result.proven_gap = float(gap) if gap is not None and math.isfinite(gap) else None
