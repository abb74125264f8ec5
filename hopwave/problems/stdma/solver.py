"""The central solver: column generation over groups, and the thesis's baselines."""

from hopwave.problems.scheduling.demand import Demand
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.generation import Solved, optimise, time_share
from hopwave.problems.scheduling.reuse import SpatialReuse
from hopwave.problems.stdma.cross import CrossDecomposition
from hopwave.problems.stdma.description import StdmaOptions


def region_of(demand: Demand, effort: Effort) -> SpatialReuse:
    fixed_power = StdmaOptions.of(demand.network).power == "fixed"
    return SpatialReuse(demand, effort, fixed_power=fixed_power)


def solve(demand: Demand, method: str | None, effort: Effort) -> Solved:
    reuse = region_of(demand, effort)
    if method is None:
        outcome = optimise(demand, reuse, effort)
    elif method == "tdma":
        outcome = time_share(demand, reuse.opening(), effort)
    else:
        outcome = CrossDecomposition(reuse, effort, method).run()
    return outcome, [reuse.slot(share, [group]) for group, share in outcome.plan.mixture.items()]
