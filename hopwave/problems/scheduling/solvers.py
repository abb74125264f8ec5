"""Each problem's solver and baselines: which region is searched, and how its plan is written."""

import math
from collections.abc import Callable

from hopwave.problems.problem import Entry, Solution
from hopwave.problems.scheduling.cross import cross_decomposition
from hopwave.problems.scheduling.demand import Demand
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.generation import Outcome, optimise
from hopwave.problems.scheduling.multi_user import MultiUser
from hopwave.problems.scheduling.region import FixedColumns
from hopwave.problems.scheduling.reuse import SpatialReuse
from hopwave.problems.scheduling.subcarriers import GreedySlots, Slots
from hopwave.problems.scheduling.water_filling import SharedPower

SOLVED = 1e-4  # the most relative distance from the bound at which a plan is called the optimum
PART_FOR_SLOTS = 0.3  # of the effort for `ofdma`, which its relaxation must leave

Solver = Callable[[Demand, str | None, Effort], tuple[Outcome, list[Entry]]]


def solve(demand: Demand, method: str | None, effort: Effort) -> Solution:
    """The optimum or a baseline of the protocol that the demand's scenario names."""
    if not demand.flows:
        return Solution("converged", demand.allocation({}, []), 0.0, exact=method is None)
    outcome, slots = _SOLVERS[demand.network.options.name](demand, method, effort)
    allocation = demand.allocation(outcome.plan.carried, slots)
    if demand.blocked and demand.metric.name == "max-min":
        return Solution("converged", allocation, 0.0, exact=method is None)
    ceiling = max(outcome.ceiling, outcome.plan.level)  # they can cross by rounding
    bound = demand.metric.objective_at(ceiling) if math.isfinite(ceiling) else None
    if method is not None or outcome.shortfall <= SOLVED:
        return Solution("converged", allocation, bound, exact=method is None)
    reason = "the search ended before it proved a bound"
    if bound is not None:
        reason = f"the search ended with rates up to {outcome.shortfall:.2%} short of its bound"
    return Solution("not-converged", allocation, bound, reason, exact=False)


def _flow_control(demand: Demand, _: str | None, effort: Effort) -> tuple[Outcome, list[Entry]]:
    region = SharedPower(demand)
    outcome = optimise(demand, region, effort)
    return outcome, region.slots(outcome.plan.mixture)


def _mud(demand: Demand, method: str | None, effort: Effort) -> tuple[Outcome, list[Entry]]:
    region = MultiUser(demand)
    if method == "star":
        outcome = _unbounded(optimise(demand, FixedColumns(region.star_columns()), effort))
    elif demand.metric.name == "max-min" and not demand.free:
        outcome = region.common_rate()
    else:
        outcome = optimise(demand, region, effort)
    return outcome, region.slots(outcome.plan.mixture)


def _stdma(demand: Demand, method: str | None, effort: Effort) -> tuple[Outcome, list[Entry]]:
    reuse = SpatialReuse(demand, effort)
    if method is None:
        outcome = optimise(demand, reuse, effort)
    elif method == "tdma":
        outcome = _unbounded(optimise(demand, FixedColumns(reuse.opening()), effort))
    else:
        outcome = cross_decomposition(reuse, effort, mean_prices=method == "mean-value-cross")
    return outcome, [reuse.slot(share, [group]) for group, share in outcome.plan.mixture.items()]


def _ofdma(demand: Demand, method: str | None, effort: Effort) -> tuple[Outcome, list[Entry]]:
    reuse = SpatialReuse(demand, effort)
    region = (GreedySlots if method == "greedy" else Slots)(reuse, effort)
    ceiling = math.inf
    if method is None:
        # Radios that suffice on average mostly suffice in every slot, and are far easier to plan.
        kept = effort.left * PART_FOR_SLOTS
        effort.spend(kept)
        relaxed = optimise(demand, reuse, effort)
        effort.left = max(effort.left, 0.0) + kept
        region.start_from(relaxed.plan.mixture)
        ceiling = relaxed.ceiling
    outcome = optimise(demand, region, effort, ceiling)
    return outcome, region.slots(outcome.plan.mixture)


def _unbounded(outcome: Outcome) -> Outcome:
    """A bound on a baseline's few columns says nothing of the optimum."""
    return Outcome(outcome.plan, math.inf)


_SOLVERS: dict[str, Solver] = {
    "flow-control": _flow_control,
    "mud": _mud,
    "stdma": _stdma,
    "ofdma": _ofdma,
}
