"""Column generation (thesis 3.2): prices from the master, columns and a bound from the region."""

import math
from dataclasses import dataclass

from hopwave.problems.scheduling.demand import Demand, path_prices
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.master import Master, Plan
from hopwave.problems.scheduling.region import Offer, Region
from topologies.model.network import Floats

PROVE_BELOW = 0.1  # quick searches go on while they promise this part of the proven distance
ROUNDING = 1e-9  # a distance from the bound that is pursued only while it shrinks fast
PULL = 0.7  # toward the best prices so far
PATIENCE = 25  # steps that may pass with neither a better plan nor a better bound
LONG_STRIDE = 0.3  # the prices of a longer Newton step are not worth a search


@dataclass
class Outcome:
    """The best plan found, and a level that no plan in the region exceeds."""

    plan: Plan
    ceiling: float

    @property
    def shortfall(self) -> float:
        return 1 - self.plan.level / self.ceiling


def optimise(demand: Demand, region: Region, effort: Effort, ceiling: float = math.inf) -> Outcome:
    """The best plan in a region, given a `ceiling` that is already proven."""
    return _Generation(demand, region, effort, ceiling).run()


class _Generation:
    def __init__(self, demand: Demand, region: Region, effort: Effort, ceiling: float) -> None:
        self._demand, self._region, self._effort = demand, region, effort
        self._master = Master(demand, region.limits, region.opening(), effort)
        self._best = Outcome(self._master.step(), ceiling)
        # The prices and rents that have promised least so far, and the level that they promised.
        self._anchor: tuple[Floats, Floats] | None = None
        self._anchor_level = math.inf

    def run(self) -> Outcome:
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
            self._ask(*(self._anchor or (master.prices, master.rents)), insist=True)
        return Outcome(master.simplified(best.plan), best.ceiling)

    def _extend(self) -> bool:
        """Add paths and columns. False once there is nothing to gain.

        The prices of links that are not in use yet are arbitrary, so it also asks at prices drawn
        toward the best so far (Wentges' smoothing).
        """
        master, anchor = self._master, self._anchor
        worth = max(float(master.rents @ self._region.limits), 1e-300)
        prices, rents = master.prices / worth, master.rents / worth
        promise = self._ask(prices, rents)
        if promise <= self._region.aim / 2:
            return False
        if anchor is not None and self._demand.free:
            self._ask(prices + PULL * (anchor[0] - prices), rents + PULL * (anchor[1] - rents))
        return self._best.shortfall > self._region.aim

    def _ask(self, prices: Floats, rents: Floats, *, insist: bool = False) -> float:
        """Give the master what is best at these prices, and say what gain that promises."""
        region, best = self._region, self._best
        paths = self._demand.cheapest_paths(prices)
        level_per_worth = self._demand.metric.ceiling(path_prices(prices, paths), 1.0)

        def promised(offer: Offer) -> float:
            return level_per_worth * max(offer.found, float(rents @ region.limits)) or math.inf

        offer = region.offer(prices, rents)
        enough = max(region.aim, PROVE_BELOW * min(best.shortfall, 0.05))
        exhausted = 1 - best.plan.level / promised(offer) < enough
        if offer.proven > offer.found and (exhausted or insist):
            proof = region.prove(prices, rents)
            offer = Offer(
                offer.columns + proof.columns, max(offer.found, proof.found), proof.proven
            )
        if offer.proven > 0:
            best.ceiling = min(best.ceiling, level_per_worth * offer.proven)
        if promised(offer) < self._anchor_level:
            self._anchor, self._anchor_level = (prices, rents), promised(offer)
        self._master.add(offer.columns, paths)
        return 1 - best.plan.level / promised(offer)
