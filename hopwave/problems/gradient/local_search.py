"""Descent for the costs and capacities that are not convex: a convex model, then a line search."""

import numpy as np
from numpy.typing import NDArray

from hopwave.problems.gradient.demand import Commodities, OperatingPoint
from hopwave.problems.gradient.description import GradientOptions
from hopwave.problems.gradient.program import least_cost
from hopwave.problems.time_limit import out_of_time
from topologies.model.network import Floats

_MOST_STEPS = 60
_ENOUGH = 2e-5  # a step's relative gain, below which the search ends
# Under `queue` an idle link-band costs nothing, so it would be starved at once and never be tried
# again. Each is charged for some traffic that is not there, and that charge fades step by step.
_IDLE_START, _IDLE_FADE, _IDLE_END = 0.05, 0.35, 1e-7  # of the median capacity


def search(demand: Commodities, point: OperatingPoint) -> OperatingPoint:
    """The best local optimum that descent finds from a valid point."""
    starts = [point]
    if GradientOptions.of(demand.link_bands.network).cost == "queue" and demand.flows:
        starts.append(_concentrated(demand, point))
    return min((descend(demand, start) for start in starts), key=demand.cost)


def _concentrated(demand: Commodities, point: OperatingPoint) -> OperatingPoint:
    """As near to single paths as stays valid. Descent never leaves an even split."""
    link_bands, price = demand.link_bands, 1 / demand.slack(point) ** 2
    onward = np.where(
        demand.usable, price + demand.distances(price)[:, link_bands.receiver], np.inf
    )
    chosen = np.zeros(onward.shape)
    for commodity, cost in enumerate(onward):
        order = np.argsort(cost, kind="stable")
        best = order[np.unique(link_bands.sender[order], return_index=True)[1]]
        chosen[commodity, best] = np.isfinite(cost[best])
    single = demand.routed(point.power_w, point.rates, chosen)
    trials = (point.toward(single, 0.7**shrink) for shrink in range(16))
    return next((trial for trial in trials if demand.cost(trial) < np.inf), point)


def descend(demand: Commodities, point: OperatingPoint) -> OperatingPoint:
    """A local optimum near a valid point, and never a worse one."""
    queue = GradientOptions.of(demand.link_bands.network).cost == "queue"
    typical = float(np.median(demand.slack(point) + point.traffic))
    idle = _IDLE_START * typical if queue else 0.0
    best = point
    for _ in range(_MOST_STEPS):
        if out_of_time():
            break
        slack, before = demand.slack(point), demand.cost(point, idle)
        marginal = (slack + point.traffic + idle if queue else 1.0) / slack**2
        answer = least_cost(
            demand,
            point.power_w,
            slack,
            queue=point.traffic if queue else None,
            idle_traffic=idle,
            usable=_candidates(demand, point, marginal),
        )
        if answer is not None:
            trials = [point.toward(answer.point, 0.7**shrink) for shrink in range(16)]
            point = min([point, *trials], key=lambda trial: demand.cost(trial, idle))
        best = min(best, point, key=demand.cost)
        if idle > _IDLE_END * typical:
            idle *= _IDLE_FADE
        elif before - demand.cost(point, idle) <= _ENOUGH * before:
            break
    return best


def _candidates(demand: Commodities, point: OperatingPoint, marginal: Floats) -> NDArray[np.bool_]:
    """[commodity, link-band]: those in use, and those on a cheapest way to the sink."""
    link_bands, distance = demand.link_bands, demand.distances(marginal)
    wanted = marginal + distance[:, link_bands.receiver] <= distance[:, link_bands.sender] * (
        1 + 1e-3
    )
    np.logical_or.at(wanted, demand.commodity, point.carried > 0)
    usable: NDArray[np.bool_] = wanted & demand.usable
    return usable
