"""Dual flow control at one node (section 3.3.1): its flows' rates and incoming links' prices.

Weights are fractions of their total, and rates are fractions of what a link offers on one band, so
no constant depends on a scenario's units.
"""

import numpy as np

from node.protocols.stdma.discovery import ComponentView, incidence
from node.protocols.stdma.messages import Floats, Singles

LEAST_PRICE = 1e-3  # of a link's initial price, so that a slack link can recover soon
LARGEST_STEP = 2.0  # the factor by which a price may change in one iteration


class LinkPrices:
    """Every node on a path computes the flow's rate itself, so link loads need no messages."""

    def __init__(self, view: ComponentView) -> None:
        me = view.config.id
        self.own = [index for index, link in enumerate(view.links) if link.receiver == me]
        self.bids: Floats = np.zeros(len(self.own))
        self.overloads: Floats = np.ones(len(self.own))
        self._weights = np.array([route.weight for route in view.routes]) / view.weight
        self._uses = incidence(view.routes, view.links)
        self._loads_own = np.ascontiguousarray(self._uses[:, self.own].T)
        self._demand = self._loads_own @ (self._weights / self._uses.sum(axis=1))
        self._sourced = [row for row, route in enumerate(view.routes) if route.path[0] == me]
        self.rates: Floats = np.zeros(len(view.routes))

    def step(self, prices: Singles | None, capacities: Floats) -> Floats:
        """Return the incoming links' next prices, and update `rates`, `overloads` and `bids`."""
        initial: Floats = self._demand / capacities
        if prices is None:
            return initial
        self.rates = self._weights / (self._uses @ prices)  # (3.10)
        self.overloads = self._loads_own @ self.rates / capacities
        change = np.minimum(np.maximum(self.overloads, 1 / LARGEST_STEP), LARGEST_STEP)
        moved: Floats = prices[self.own] * change
        # A bid is the price one more step ahead, which damps oscillation of prices and shares.
        self.bids = moved * change
        return np.maximum(moved, LEAST_PRICE * initial)

    def feasible_rates(self, rates: Floats, overloads: Singles) -> dict[int, float]:
        """By route, the rates of the flows that start here, each over its path's worst overload."""
        worst = (self._uses[self._sourced] * overloads).max(axis=1)
        return dict(zip(self._sourced, (rates[self._sourced] / worst).tolist(), strict=True))

    def utility(self, feasible_rates: dict[int, float]) -> float:
        return float(self._weights[list(feasible_rates)] @ np.log(list(feasible_rates.values())))
