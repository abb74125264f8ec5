"""The central solver: column generation, priced by water-filling (thesis 3.3)."""

import numpy as np

from hopwave.problems.problem import Entry
from hopwave.problems.scheduling.demand import Demand
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.generation import Solved, optimise
from hopwave.problems.scheduling.region import Column, PricedColumns, Region
from topologies.model.network import Floats


def solve(demand: Demand, method: str | None, effort: Effort) -> Solved:
    region = SharedPower(demand)
    outcome = optimise(demand, region, effort)
    return outcome, region.slots(outcome.plan.mixture)


class SharedPower(Region):
    """A column is a point on one link's curve of rate against power; its plan is that power.

    The resources are each link's unit of mixture, then each node's power.
    """

    aim = 1e-11  # on a curved boundary the rates are only as exact as about its square root

    def __init__(self, demand: Demand) -> None:
        self._demand = demand
        self._links_by_node = [
            np.flatnonzero(demand.senders == node) for node in np.unique(demand.senders)
        ]
        self.limits = np.ones(len(demand.links) + len(demand.network.ids))

    def opening(self) -> list[Column]:
        senders = self._demand.senders
        return self._points(np.ones(len(senders))) + self._points(1 / np.bincount(senders)[senders])

    def offer(self, prices: Floats, multipliers: Floats) -> PricedColumns:
        powers = np.zeros(len(prices))
        for links in self._links_by_node:
            priced = links[prices[links] > 0]
            if len(priced):
                powers[priced] = _water_fill(prices[priced], 1 / self._demand.snr[priced])
        value = float(prices @ self._demand.shannon(self._demand.snr * powers))
        return PricedColumns(self._points(powers), value, value)

    def slots(self, mixture: dict[Column, float]) -> list[Entry]:
        """Each link sends at its mean power, which offers no less, since the curve is concave."""
        demand = self._demand
        powers = np.zeros(len(demand.links))
        for column, amount in mixture.items():
            powers[column.links[0]] += amount * column.plan
        rates = demand.shannon(demand.snr * powers)
        on_air = [
            demand.transmission(k, powers[k], rates[k]) for k in map(int, powers.nonzero()[0])
        ]
        return [{"share": 1.0, "transmissions": on_air}]

    def _points(self, powers: Floats) -> list[Column]:
        demand = self._demand
        rates = demand.shannon(demand.snr * powers).tolist()
        power_limits = (len(powers) + demand.senders).tolist()
        return [
            Column((link,), (rates[link],), (link, power_limits[link]), (1.0, power), power)
            for link, power in enumerate(powers.tolist())
            if power > 0
        ]


def _water_fill(prices: Floats, floors: Floats) -> Floats:
    """The split of one unit that maximises the sum of price * ln(floor + part)."""
    order = np.argsort(floors / prices)
    levels = (1 + floors[order].cumsum()) / prices[order].cumsum()
    parts = np.maximum(prices * levels.min() - floors, 0.0)
    if not parts.any():  # floors so high that the unit is lost in their rounding
        parts[order[0]] = 1.0
    return np.asarray(parts / parts.sum())
