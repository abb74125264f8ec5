"""A bound on the convex problem at any size, by steps on the prices and with no convex solver.

At the prices 1/(C - F)^2 of an allocation, the bound falls short by what its flows would save on
their cheapest paths, which is of first order in its error. Each step balances the flows against a
model of how prices follow traffic, takes that model's prices, and lets the powers answer them.
"""

import math
from collections import defaultdict

import numpy as np

from hopwave.problems.gradient.audit import powers_and_traffic
from hopwave.problems.gradient.bounds import best_powers, dual_value, first_powers, overload
from hopwave.problems.gradient.demand import Commodities, OperatingPoint
from hopwave.problems.gradient.link_bands import LinkBands
from hopwave.problems.gradient.path_flows import PathFlows, decompose, gentle_exp
from hopwave.problems.problem import Allocation
from hopwave.problems.time_limit import out_of_time
from topologies.model.network import Floats
from topologies.model.power_feasibility import balanced_powers

_POWER_STEPS = 60  # for each step on the prices
_LONGEST_STEP = 1.5  # on the logarithm of a price
_FIRM = 0.1  # of its rate: how far a flow that has a fixed one gives way while it is balanced
_BOUND_STEPS = 30
_BOUND_GAP = 2e-4


def bound_from(link_bands: LinkBands, found: Allocation | None) -> float:
    """A bound on the least cost, from an allocation that has passed the audit or from nothing."""
    if not len(link_bands):
        return 0.0
    search = PriceSearch(Commodities(link_bands), found)
    search.run(_BOUND_STEPS, _BOUND_GAP)
    return search.bound


class PriceSearch:
    """`bound` is proven after any step. `best` is the best valid point that the steps passed."""

    def __init__(self, demand: Commodities, found: Allocation | None = None) -> None:
        """Start from an allocation that has passed the audit, or from nothing."""
        self._demand, self._link_bands = demand, demand.link_bands
        link_bands = demand.link_bands
        self._flows = PathFlows(len(demand.flows), len(link_bands))
        if found is None:
            self._power_w = first_powers(link_bands)
            balanced = balanced_powers(link_bands.network, link_bands.active)
            spare = np.maximum(*map(link_bands.capacity_mbps, (self._power_w, balanced)))
        else:
            self._power_w, traffic = powers_and_traffic(link_bands, found)
            self._add_routes(found, traffic)
            spare = link_bands.capacity_mbps(self._power_w) - traffic
        self._price = link_bands.nat_mbps / np.maximum(spare, 1e-9 * link_bands.nat_mbps) ** 2
        self._response = 1.0  # the nats of capacity that a price e times as high brings
        self._last: tuple[Floats, Floats] | None = None  # the last step's prices and capacities
        self.bound = 0.0
        self.best: OperatingPoint | None = None
        self.cost = math.inf  # of `best`
        self.overload: str | None = None  # a proof that there is no valid point

    def run(self, steps: int, gap: float) -> None:
        """Step until the bound is within a relative `gap` of `cost`."""
        demand, link_bands = self._demand, self._link_bands
        for step in range(steps + 1):
            tolerance = 0.1 * gap * min(self.cost, self._delay())
            value, self._power_w = best_powers(
                link_bands, self._price, self._power_w, _POWER_STEPS, tolerance
            )
            path_prices, paths = demand.cheapest_paths(self._price)
            now = dual_value(demand, self._price, path_prices, value)
            self.bound = max(self.bound, now)
            self._flows.add_cheapest(paths, demand.rates_at(path_prices))
            self._keep_if_best()
            if math.isinf(self.cost):
                self.overload = overload(demand, self._price, value)
            close = self.bound >= self.cost * (1 - gap)
            if close or self.overload or step == steps or out_of_time():
                return
            self._step()

    def _delay(self) -> float:
        """The links' cost at the spare capacities that the prices stand for."""
        return float(np.sqrt(self._price / self._link_bands.nat_mbps).sum())

    def _step(self) -> None:
        demand, price = self._demand, self._price
        capacity = np.log(self._link_bands.despread_sinr(self._power_w))
        self._measure_response(capacity)
        slack = 1 / np.sqrt(self._link_bands.nat_mbps * price)
        room = capacity - slack  # the traffic at which a price is right
        give = slack / 2 + self._response  # the further traffic that makes it e times as high
        traffic = np.zeros(len(price))
        if demand.flows:
            used = self._flows.used_arcs()

            def cost(amounts: Floats) -> tuple[float, Floats]:
                value, slope = gentle_exp((amounts - room[used]) / give[used])
                return float((price * give)[used] @ value), price[used] * slope

            worth = self._flows.mean_prices(price)
            rates = demand.rates_at(worth)
            yields = np.where(rates < demand.asked, 1.0, _FIRM) * rates
            self._flows.balance(cost, (price / give)[used], worth, rates, yields)
            traffic = self._flows.carried(self._flows.rates()).sum(axis=0)
        self._price = price * np.exp(((traffic - room) / give).clip(-_LONGEST_STEP, _LONGEST_STEP))

    def _measure_response(self, capacity: Floats) -> None:
        """Along the last step. Where links limit each other it is far above 1, and damps steps."""
        if self._last is not None:
            price, before = self._last
            change = np.log(self._price / price)
            if (size := price @ change**2) > 0:
                seen = (price * change) @ (capacity - before) / size
                self._response = max(seen, 0.7 * self._response)
        self._last = self._price, capacity

    def _keep_if_best(self) -> None:
        demand = self._demand
        rates = np.where(
            demand.elastic, np.minimum(self._flows.rates(), demand.asked), demand.asked
        )
        point = OperatingPoint(self._power_w, rates, self._flows.carried(rates).toarray())
        if (cost := demand.cost(point, kind="delay")) < self.cost:
            self.best, self.cost = point, cost

    def _add_routes(self, found: Allocation, traffic: Floats) -> None:
        """Each flow is split over a link's bands as the link's traffic is."""
        demand, link_bands = self._demand, self._link_bands
        on_link = np.bincount(link_bands.link, traffic)[link_bands.link]
        shares = defaultdict(list)
        for arc in np.flatnonzero(traffic).tolist():
            shares[link_bands.keys[arc][:2]].append((arc, traffic[arc] / on_link[arc]))
        amounts: dict[str, dict[int, float]] = defaultdict(dict)
        for route in found.routes:
            for arc, share in shares[route["from"], route["to"]] if route["rate_mbps"] else ():
                amounts[route["flow"]][arc] = share * route["rate_mbps"] / link_bands.nat_mbps
        for number, flow in enumerate(demand.flows):
            ends = int(demand.source[number]), int(demand.sink[demand.commodity[number]])
            self._flows.add(
                number, decompose(link_bands.sender, link_bands.receiver, amounts[flow.id], *ends)
            )
