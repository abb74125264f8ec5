"""Column generation (thesis 3.2): prices from the master, columns and a bound from the region."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from hopwave.problems.problem import Entry
from hopwave.problems.scheduling.demand import Demand, path_prices
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.master import Master, RatePlan
from hopwave.problems.scheduling.region import Column, FixedColumns, PricedColumns, Region
from topologies.model.network import Floats

PROVE_BELOW = 0.1  # quick searches go on while they promise this part of the proven distance
ROUNDING = 1e-9  # a distance from the bound that is pursued only while it shrinks fast
CLOSE = 1e-4  # a distance from the bound within which its prices are the optimum's
PULL = 0.7  # toward the best prices so far
PATIENCE = 25  # steps that may pass with neither a better plan nor a better bound
LONG_STRIDE = 0.3  # the prices of a longer Newton step do not merit a search


@dataclass
class BoundedPlan:
    """The best plan found, and a level that no plan in the region exceeds."""

    plan: RatePlan
    ceiling: float
    prices: Floats | None = None  # those that prove the ceiling if it is close, or else the last

    @property
    def shortfall(self) -> float:
        return 1 - self.plan.level / self.ceiling


Solved = tuple[BoundedPlan, list[Entry]]
"""A plan, and its slots in the shape of the result."""

Solver = Callable[[Demand, str | None, Effort], Solved]
"""Finds the optimum, or the baseline of that name, for a demand that has flows."""


def optimise(
    demand: Demand, region: Region, effort: Effort, relaxed: BoundedPlan | None = None
) -> BoundedPlan:
    """The best plan in a region, given the ceiling of a `relaxed` one that holds it."""
    return _Generation(demand, region, effort, relaxed).run()


def time_share(demand: Demand, columns: list[Column], effort: Effort) -> BoundedPlan:
    """The best plan from a baseline's few columns, whose bound says nothing of the optimum."""
    return BoundedPlan(optimise(demand, FixedColumns(columns), effort).plan, math.inf)


class _Generation:
    def __init__(
        self, demand: Demand, region: Region, effort: Effort, relaxed: BoundedPlan | None
    ) -> None:
        self._demand, self._region, self._effort = demand, region, effort
        self._master = Master(demand, region.limits, region.opening(), effort)
        self._best = BoundedPlan(self._master.step(), math.inf)
        if relaxed:
            self._best.ceiling, self._best.prices = relaxed.ceiling, relaxed.prices
        # The prices and multipliers that have promised the lowest level so far, and that level.
        self._anchor: tuple[Floats, Floats] | None = None
        self._anchor_level = math.inf

    def run(self) -> BoundedPlan:
        master, best, aim = self._master, self._best, self._region.aim
        stalled = 0
        while best.shortfall > aim and stalled < PATIENCE and not self._effort.spent:
            shortfall = best.shortfall
            level, ceiling = best.plan.level, min(best.ceiling, self._anchor_level, 1e300)
            if master.stride < LONG_STRIDE and not self._extend():
                break
            best.plan = max(master.step(), best.plan, key=lambda plan: plan.level)
            if shortfall / 2 < best.shortfall < ROUNDING:
                break
            rose = best.plan.level > level * (1 + aim / 100)
            fell = min(best.ceiling, self._anchor_level) < ceiling * (1 - aim / 100)
            stalled = 0 if rose or fell else stalled + 1
        if math.isinf(best.ceiling):
            self._ask(*(self._anchor or (master.prices, master.multipliers)), insist=True)
        prices = best.prices if best.shortfall < CLOSE else master.prices
        return BoundedPlan(master.simplified(best.plan), best.ceiling, prices)

    def _extend(self) -> bool:
        """Add paths and columns. False once there is nothing to gain.

        The prices of links that are not in use yet are arbitrary, so it also asks at prices drawn
        toward the best so far (Wentges' smoothing).
        """
        master, anchor = self._master, self._anchor
        scale = max(float(master.multipliers @ self._region.limits), 1e-300)
        prices, multipliers = master.prices / scale, master.multipliers / scale
        promise = self._ask(prices, multipliers)
        if promise <= self._region.aim / 2:
            return False
        if anchor is not None and self._demand.free:
            self._ask(
                prices + PULL * (anchor[0] - prices), multipliers + PULL * (anchor[1] - multipliers)
            )
        return self._best.shortfall > self._region.aim

    def _ask(self, prices: Floats, multipliers: Floats, *, insist: bool = False) -> float:
        """Give the master what is best at these prices, and say what gain that promises."""
        region, best = self._region, self._best
        paths = self._demand.cheapest_paths(prices)
        level_per_value = self._demand.metric.ceiling(path_prices(prices, paths), 1.0)
        if self._demand.free and self._demand.network.radio.rate_table:
            prices = self._demand.least_prices(prices)

        def promised(offer: PricedColumns) -> float:
            return (
                level_per_value * max(offer.found, float(multipliers @ region.limits)) or math.inf
            )

        offer = region.offer(prices, multipliers)
        enough = max(region.aim, PROVE_BELOW * min(best.shortfall, 0.05))
        exhausted = 1 - best.plan.level / promised(offer) < enough
        if offer.proven > offer.found and (exhausted or insist):
            proof = region.prove(prices, multipliers)
            offer = PricedColumns(
                offer.columns + proof.columns, max(offer.found, proof.found), proof.proven
            )
        if offer.proven > 0 and level_per_value * offer.proven < best.ceiling:
            best.ceiling, best.prices = level_per_value * offer.proven, prices
        if promised(offer) < self._anchor_level:
            self._anchor, self._anchor_level = (prices, multipliers), promised(offer)
        self._master.add(offer.columns, paths)
        return 1 - best.plan.level / promised(offer)
