"""The central solution of a scenario, audited as a run's would be."""

from hopwave.auditing import checked_objective, fill
from hopwave.problems.problem import AuditError, Problem, Solution
from hopwave.problems.registry import problem_named
from hopwave.result import Result
from topologies.errors import InputError
from topologies.model.network import Network
from topologies.model.scenario import Scenario
from topologies.model.timeline import Timeline


def solve_scenario(scenario: Scenario, method: str | None) -> Result:
    name = scenario.protocol.name
    problem, network = problem_named(name), Timeline(scenario).final()
    if method is not None and method not in problem.solve_methods:
        offered = ", ".join(problem.solve_methods) or "no baselines"
        raise InputError(f"--method {method}: for {name}, solve has {offered}")
    problem.check(network, running=False)
    obstacle = problem.obstacle(network)
    solution = (
        Solution("infeasible", reason=obstacle) if obstacle else problem.solve(network, method)
    )
    return solution_result(problem, network, solution)


def solution_result(problem: Problem, network: Network, solution: Solution) -> Result:
    name = network.options.name
    result = Result(protocol=name, problem=name, status=solution.status, reason=solution.reason)
    fill(result, network, solution.allocation)
    result.bound = None if solution.bound is None else float(solution.bound)
    result.exact, result.maximise = solution.exact, problem.maximise
    result.assumptions = problem.assumptions(network)
    if solution.allocation is not None and solution.status != "infeasible":
        try:
            result.objective = checked_objective(problem, network, solution.allocation)
        except AuditError as error:
            result.status = "not-converged"
            result.reason = f"the solver's answer fails the audit: {error}"
    return result
