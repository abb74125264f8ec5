"""The central solver: column generation over groups, and the thesis's baselines."""

import math
from collections import Counter

import numpy as np

from hopwave.problems.scheduling.demand import Demand, path_prices
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.generation import BoundedPlan, Solved, optimise, time_share
from hopwave.problems.scheduling.master import Master
from hopwave.problems.scheduling.region import Column, FixedColumns, offers_of
from hopwave.problems.scheduling.reuse import SpatialReuse
from hopwave.problems.stdma.description import StdmaOptions

SLOTS_PER_LINK = 10  # the thesis's 360 slots for 36 links
SETTLED_STRIDE = 0.02  # Newton's method leaves about the square of its last stride
MOST_STEPS = 30


def solve(demand: Demand, method: str | None, effort: Effort) -> Solved:
    reuse = SpatialReuse(
        demand, effort, fixed_power=StdmaOptions.of(demand.network).power == "fixed"
    )
    if method is None:
        outcome = optimise(demand, reuse, effort)
    elif method == "tdma":
        outcome = time_share(demand, reuse.opening(), effort)
    else:
        outcome = cross_decomposition(reuse, effort, mean_prices=method == "mean-value-cross")
    return outcome, [reuse.slot(share, [group]) for group, share in outcome.plan.mixture.items()]


def cross_decomposition(reuse: SpatialReuse, effort: Effort, *, mean_prices: bool) -> BoundedPlan:
    """A frame of equal slots that grows by the best group (thesis 4.1.1, Algorithm 1).

    Groups are priced at the last equilibrium prices, or at the mean of all so far.
    """
    demand = reuse.demand
    frame = Counter(reuse.opening())
    master = Master(demand, reuse.limits, [_mean_slot(frame, len(demand.links))], effort)
    prices, ceiling = np.zeros(len(demand.links)), math.inf
    while frame.total() < SLOTS_PER_LINK * len(demand.links) and not effort.spent:
        for _ in range(MOST_STEPS):
            master.columns = {_mean_slot(frame, len(prices)): 0}
            master.step()
            master.add([], demand.cheapest_paths(master.prices))
            if master.stride < SETTLED_STRIDE:
                break
        prices = prices + master.prices if mean_prices else master.prices
        offer = reuse.offer(prices, master.multipliers)
        frame.update(offer.columns[:1])
        route_prices = path_prices(prices, demand.cheapest_paths(prices))
        ceiling = min(ceiling, demand.metric.ceiling(route_prices, offer.proven))
    whole_frame = FixedColumns([_mean_slot(frame, len(prices))])
    plan = optimise(demand, whole_frame, Effort(math.inf)).plan
    plan.mixture = {group: count / frame.total() for group, count in frame.items()}
    return BoundedPlan(plan, ceiling)


def _mean_slot(frame: Counter[Column], links: int) -> Column:
    rates = offers_of(list(frame), links) @ np.array(list(frame.values())) / frame.total()
    return Column(tuple(range(links)), tuple(rates.tolist()))
