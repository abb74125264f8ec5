"""Cross decomposition (thesis 4.1.1): a frame of equal slots that grows by the best group."""

import math
from collections import Counter

import numpy as np

from hopwave.problems.scheduling.demand import path_prices
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.generation import Outcome, optimise
from hopwave.problems.scheduling.master import Master
from hopwave.problems.scheduling.region import Column, FixedColumns, offers_of
from hopwave.problems.scheduling.reuse import SpatialReuse

SLOTS_PER_LINK = 10  # the thesis's 360 slots for 36 links
SETTLED_STRIDE = 0.02  # Newton's method leaves about the square of its last stride
MOST_STEPS = 30


def cross_decomposition(reuse: SpatialReuse, effort: Effort, *, mean_prices: bool) -> Outcome:
    """Algorithm 1, at the last equilibrium prices or at the mean of all so far."""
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
        offer = reuse.offer(prices, master.rents)
        frame.update(offer.columns[:1])
        route_prices = path_prices(prices, demand.cheapest_paths(prices))
        ceiling = min(ceiling, demand.metric.ceiling(route_prices, offer.proven))
    whole_frame = FixedColumns([_mean_slot(frame, len(prices))])
    plan = optimise(demand, whole_frame, Effort(math.inf)).plan
    plan.mixture = {group: count / frame.total() for group, count in frame.items()}
    return Outcome(plan, ceiling)


def _mean_slot(frame: Counter[Column], links: int) -> Column:
    rates = offers_of(list(frame), links) @ np.array(list(frame.values())) / frame.total()
    return Column(tuple(range(links)), tuple(rates.tolist()))
