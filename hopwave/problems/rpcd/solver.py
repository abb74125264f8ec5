"""The least-power plan: exact without interference, a local search with it."""

import math

import numpy as np

from hopwave.problems.problem import Solution
from hopwave.problems.rpcd.advice import explain_shortfall
from hopwave.problems.rpcd.description import RpcdOptions
from hopwave.problems.rpcd.graph import TimeGraph
from hopwave.problems.rpcd.price_search import least_power_bound
from hopwave.problems.rpcd.program import FEASIBILITY, Program, RelaxedPlan
from hopwave.problems.rpcd.search import Search
from hopwave.problems.time_limit import out_of_time, seconds_left, time_limit

TARGET_GAP = 1e-6
EARLY_SHARE = 0.25  # of a time limit
EXACT_GAP = 5e-5  # the most by which a plan that is called optimal may pass its bound


def solve(graph: TimeGraph) -> Solution:
    """Solve a problem that has no structural obstacle."""
    if not len(graph.slot):
        return Solution("converged", graph.allocation([], np.zeros(0)), bound=0.0)
    known_w = _early_bound(graph)
    program = Program(graph)
    plan = program.minimise(graph.unit_power_w, TARGET_GAP)
    if plan is None and out_of_time():
        return Solution("not-converged", bound=known_w, exact=False)
    if plan is None:
        reach = program.reach(1e-4)
        if reach.bound < 1 - FEASIBILITY:
            return Solution("infeasible", reason=explain_shortfall(graph, reach))
        plan = program.minimise(graph.unit_power_w, TARGET_GAP)
    if plan is None:
        return Solution(
            "not-converged",
            reason="the messages are within rounding of the most that the limits allow, so "
            "neither a plan nor a proof that there is none was found",
        )
    plan = plan._replace(bound=max(plan.bound, known_w))
    if RpcdOptions.of(graph.network).interference != "none":
        return _with_interference(program, plan)
    allocation = graph.allocation(plan.amounts, graph.quiet_powers(plan.loads))
    gap = 1 - plan.bound / plan.cost
    if gap > EXACT_GAP:
        reason = f"the plan is valid, but proven only to within {gap:.2%} of the least power"
        return Solution("not-converged", allocation, plan.bound, reason, exact=False)
    return Solution("converged", allocation, plan.bound)


def _early_bound(graph: TimeGraph) -> float:
    """A linear program that a time limit cuts short has no bound, so steps on prices go first."""
    if math.isinf(seconds_left()):
        return 0.0
    with time_limit(seconds_left() * EARLY_SHARE):
        return least_power_bound(graph)


def _with_interference(program: Program, quiet: RelaxedPlan) -> Solution:
    """Interference only adds power, so the bound without it holds with it too."""
    best = Search(program, quiet).run()
    if best is None:
        reason = (
            "the search found no plan that overcomes the interference, though without it there "
            "is one, so none is ruled out; more slots or smaller messages may help"
        )
        return Solution("not-converged", None, quiet.bound, reason, exact=False)
    allocation = program.graph.allocation(best.amounts, best.powers.watts)
    return Solution("converged", allocation, quiet.bound, exact=False)
